"""Gaps in the catch, changing plus groups, indices of SSB and later surveys, in a stock without noise."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from assessment.catch_at_age.terminal import spawners_of, stock_state
from assessment.diagnostics.hindcast import hindcasts
from assessment.diagnostics.self_test import self_test
from assessment.diagnostics.suite import diagnose
from assessment.diagnostics.trials import mean_rah
from assessment.errors import AssessmentError
from assessment.harvest.advice import advise
from assessment.harvest.projection import Outlook
from assessment.harvest.reference_points import reference_points
from assessment.posterior.posterior import sample_posterior
from assessment.posterior.tables import posterior_tables
from assessment.records import AnnualRecords
from assessment.settings.posterior import PosteriorSettings

YEAR, AGE, SERIES = pl.col("year"), pl.col("age"), pl.col("series")
YEARS, AGES, M = np.arange(2000, 2022), np.arange(1, 7), 0.3  # the catch ends in 2020
WEIGHT, MATURITY = 0.3 * AGES, np.array([0, 0.4, 0.9, 1, 1, 1])
F_SHARE = 0.1 * AGES + 0.01 * (np.minimum(YEARS, 2020) - 2000)[:, None]
M_SHARE = 0.9 - F_SHARE
LEVEL = 0.3 + 0.15 * np.sin(np.minimum(YEARS, 2020))
LEVEL[8:10] = np.geomspace(LEVEL[7], LEVEL[10], 4)[1:3]  # as the fit would guess them
F = LEVEL[:, None] * np.array([0.2, 0.6, 1, 0.9, 0.8, 0.8])
N = np.outer(1e6 * np.exp(np.cos(3 * YEARS)), 0.6 ** (AGES - 1))
for _year in range(1, len(YEARS)):
    _alive = N[_year - 1] * np.exp(-M - F[_year - 1])
    N[_year, 1:] = _alive[:-1]
    N[_year, -1] += _alive[-1]
CATCH = N * F / (F + M) * (1 - np.exp(-F - M))
INDEX = 1e-4 * N * np.exp(-0.4 * (F + M))
SSB = (N * np.exp(-F_SHARE * F - M_SHARE * M)) @ (WEIGHT * MATURITY)

AGED = {
    "total": {"sd": 0.1},
    "at_age": {"form": "multinomial", "sample_size": 200},
    "selectivity": {"form": "free", "reference_age": 3, "flat_from": 5},
}
STOCK_FILE = {
    "first_year": 2000,
    "ages": [1, 6],
    "natural_mortality": M,
    "spawning_time": "biology",
    "fleets": {"nets": AGED | {"catchability": {"form": "free"}}},
    "surveys": {"trawl": AGED | {"timing": 0.4}, "eggs": {"index_of": "ssb", "total": {"sd": 0.1}}},
    "harvest": {"unit": "fish", "rule": {"form": "spr", "fraction": 0.4}},
}


def cells(**values):
    grid = {"year": np.repeat(YEARS, len(AGES)), "age": np.tile(AGES, len(YEARS))}
    return pl.DataFrame(
        grid | {name: np.broadcast_to(each, N.shape).ravel() for name, each in values.items()}
    )


@pytest.fixture(scope="module")
def exact(plan):
    totals = pl.concat(
        pl.DataFrame({"series": name, "year": YEARS, "total": total, "effort": 100 * LEVEL})
        for name, total in (("nets", CATCH.sum(axis=1)), ("trawl", INDEX.sum(axis=1)), ("eggs", 0.02 * SSB))
    )
    at_age = pl.concat(
        cells(value=value).with_columns(series=pl.lit(name))
        for name, value in (("nets", CATCH), ("trawl", INDEX))
    )
    biology = cells(weight_kg=WEIGHT, maturity=MATURITY, f_before_spawning=F_SHARE, m_before_spawning=M_SHARE)
    kept = (SERIES != "nets") | (YEAR <= 2020)
    records = AnnualRecords(totals.filter(kept), at_age.filter(kept), biology.filter(YEAR <= 2020))
    return replace(plan, toml=STOCK_FILE, records=records)


def without(stock, where):
    return stock.with_records(
        totals=lambda rows: rows.filter(~where), at_age=lambda rows: rows.filter(~where)
    )


def folded(stock, first_year, plus_age):
    """Every series' ages from `first_year` on, with `plus_age` as their plus group."""
    age = pl.when(first_year <= YEAR).then(AGE.clip(None, plus_age)).otherwise(AGE)
    return stock.with_records(
        at_age=lambda rows: rows.group_by("series", "year", age.alias("age")).agg(pl.col("value").sum())
    )


def error_of(stock):
    """The largest relative error in any year's SSB, or in the quota year's older fish."""
    state = stock_state(stock.fit())
    older = state.split(state.terminal)[0][0, 1:]
    return np.abs(np.append(state.ssb_kg[0] / SSB[:-1], older / N[-1, 1:]) - 1).max()


def test_an_index_of_ssb_and_spawning_shares_give_back_the_truth(exact):
    assert error_of(exact) < 1e-4
    fit = exact.fit()
    spawners = spawners_of(fit.model, fit.estimates.optimum.work)[0]
    np.testing.assert_allclose(WEIGHT * MATURITY @ spawners, SSB[:-1], rtol=1e-4)
    np.testing.assert_allclose(
        np.exp(fit.estimates.optimum.work.value[fit.model.series.catchability["eggs"].slots]), 0.02, rtol=1e-4
    )


def test_reference_points_and_the_projection_use_the_last_years_spawning_shares(exact):
    state, fishing = stock_state(exact.fit()), 0.5 * F[-1] / F[-1].max()
    output = WEIGHT * MATURITY * np.exp(-F_SHARE[-1] * fishing - M_SHARE[-1] * M)
    ages = np.minimum(np.arange(200), 5)
    per_recruit = np.exp(-np.append(0, (M + fishing)[ages[:-1]]).cumsum()) @ output[ages]
    assert reference_points(state)[0].per_recruit.ssb_kg(0.5) == pytest.approx(per_recruit, rel=1e-4)
    projection = Outlook(state, "fish").at_f(0.5)
    assert projection.ssb_kg[0] == pytest.approx(projection.numbers[0] @ output, rel=1e-4)


@pytest.mark.parametrize("form", ["free", "constant"])
def test_an_unrecorded_year_is_no_closure(exact, form):
    lost = without(exact, (SERIES == "nets") & YEAR.is_in([2008, 2009]))
    lost = lost.set({"fleets.nets.catchability": {"form": form}})
    assert error_of(lost) > 0.1
    assert error_of(lost.set({"fleets.nets.unrecorded_years": [2008, 2009]})) < 1e-4


def test_surveys_move_an_unrecorded_f_from_its_neighbours_toward_the_truth(exact):
    fit = (
        without(exact, (SERIES == "nets") & (YEAR == 2013))
        .set({"fleets.nets.unrecorded_years": [2013]})
        .fit()
    )
    guess = np.sqrt(LEVEL[12] * LEVEL[14])
    assert abs(fit.estimates.yearly["f_max"][0, 13] - LEVEL[13]) < 0.6 * abs(guess - LEVEL[13])


def test_a_year_cannot_be_both_recorded_and_unrecorded(exact):
    with pytest.raises(AssessmentError, match="nets has a catch or a closure on record for 2008"):
        exact.set({"fleets.nets.unrecorded_years": [2008]}).model()


@pytest.mark.parametrize("recorded_ages_only", [False, True])
def test_an_unknown_age_is_not_zero_fish(exact, recorded_ages_only):
    stock = exact.put("at_age", (SERIES == "nets") & (AGE == 2) & (YEAR % 3 == 1), value=None)
    if recorded_ages_only:
        lacking = YEAR.replace_strict(dict(zip(YEARS.tolist(), CATCH[:, 1].tolist(), strict=True)))
        stock = stock.put("totals", (SERIES == "nets") & (YEAR % 3 == 1), total=pl.col("total") - lacking)
    assert error_of(stock) > 0.1
    stock = stock.set(
        {
            "fleets.nets.at_age.missing_ages": "unknown",
            "fleets.nets.total.recorded_ages_only": recorded_ages_only,
        }
    )
    assert error_of(stock) < 1e-4
    [trial] = self_test(stock.fit(), count=1)
    assert np.isnan(trial.fit.model.data.series["nets"].at_age[1, 2])


def test_a_plus_group_may_change(exact):
    stock, change = folded(exact, 2014, 4), [{"year": 2014, "age": 4}]
    assert error_of(stock) > 0.1
    keys = {"fleets.nets.plus_groups": change, "surveys.trawl.plus_groups": change}
    assert error_of(stock.set(keys)) < 1e-4
    assert error_of(exact.set(keys)) < 1e-4  # older records are added to it


def test_a_younger_plus_groups_own_weight_stands_for_all_its_ages(exact):
    mean_kg = CATCH[:, 3:] @ WEIGHT[3:] / CATCH[:, 3:].sum(axis=1)
    by_year = [YEAR.replace_strict(YEARS.tolist(), each.tolist()) for each in (mean_kg, CATCH @ WEIGHT)]
    stock = folded(exact, 2014, 4).put("at_age", (AGE == 4) & (YEAR >= 2014), weight_kg=by_year[0])
    stock = stock.put("totals", SERIES == "nets", total=by_year[1]).set({"fleets.nets.total.unit": "kg"})
    change = [{"year": 2014, "age": 4}]
    assert (
        error_of(stock.set({"fleets.nets.plus_groups": change, "surveys.trawl.plus_groups": change})) < 1e-4
    )


def test_the_plan_with_its_late_ages_folded_keeps_its_rah(plan):
    names = [f"{group}.{name}" for group in ("fleets", "surveys") for name in plan.toml[group]]
    stock = folded(plan, 2018, 5).set({f"{name}.plus_groups": [{"year": 2018, "age": 5}] for name in names})
    fit = stock.fit()
    assert fit.passed
    assert mean_rah(stock_state(fit), stock.settings.harvest)[0] == pytest.approx(12_654_245, rel=0.05)


def test_a_later_survey_tells_of_the_quota_years_fish(exact):
    stock = exact.set({"surveys.trawl.years_after_catch": 1, "surveys.eggs.years_after_catch": 1})
    before, after = (stock_state(each.fit()) for each in (exact, stock))
    assert after.years[-1] == 2020
    assert np.isnan(before.terminal[0])
    np.testing.assert_allclose(after.terminal[:6], N[-1], rtol=1e-4)
    assert (after.covariance.diagonal()[1:6] < before.covariance.diagonal()[1:6]).all()
    assert error_of(stock) < 1e-4


def test_recruits_that_a_later_survey_cannot_see_stay_assumed(exact):
    state = stock_state(exact.set({"surveys.eggs.years_after_catch": 1}).fit())
    assert np.isnan(state.terminal[0])
    assert not state.covariance[0].any()
    np.testing.assert_allclose(state.terminal[1:6], N[-1, 1:], rtol=1e-4)


def test_asking_for_later_years_that_have_no_records_changes_nothing(plan):
    later = plan.set(
        {"surveys.ohio_gillnet.years_after_catch": 2, "recruit_surveys.age0_trawl.years_after_catch": 1}
    )
    one, other = (stock_state(each.fit()) for each in (plan, later))
    np.testing.assert_allclose(other.terminal, one.terminal, rtol=1e-5)
    np.testing.assert_allclose(other.covariance.diagonal(), one.covariance.diagonal(), rtol=1e-3)


def test_each_peel_keeps_each_surveys_lead(exact):
    stock = exact.set({"surveys.trawl.years_after_catch": 1})
    fits = {year: stock.fit(year) for year in (2019, 2020)}
    series = fits[2019].model.data.series
    last = {name: each.years[each.total > 0][-1] for name, each in series.items()}
    assert last == {"nets": 2019, "trawl": 2020, "eggs": 2019}
    assert hindcasts(fits).select("series", "year").rows() == [("eggs", 2020), ("trawl", 2021)]
    tables = diagnose(fits[2020], stock.fit, is_full=False)
    assert tables["retrospective"]["year"].max() == 2020
    np.testing.assert_allclose(tables["retrospective"].filter(last_year=2020)["ssb_kg"], SSB[:-1], rtol=1e-4)
    assert tables["mohns_rho"]["peels"].to_list() == [5, 5, 5]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("surveys.eggs.timing", 0.5, "so leave `timing` out"),
        ("surveys.trawl.timing", None, "a survey needs `timing`"),
        ("surveys.trawl.selectivity", {"form": "shared", "series": "eggs"}, "no series with a selectivity"),
        ("fleets.nets.plus_groups", [{"year": 2010, "age": 9}], "age 9 is outside ages 1 to 6"),
        ("fleets.nets.total.recorded_ages_only", True, "needs at_age.missing_ages"),
        ("fleets.nets.total.detection_limit", "auto", "detection_limit"),
    ],
)
def test_keys_that_contradict_are_refused(exact, key, value, words):
    with pytest.raises(ValidationError, match=words):
        exact.set({key: value}).model()


def test_a_posterior_with_later_surveys_ends_with_the_assessment_year(exact):
    stock = exact.set({"surveys.trawl.years_after_catch": 1})
    posterior = sample_posterior(stock.fit(), PosteriorSettings(chains=2, draws=200, advice=False), threads=1)
    quotas = pl.DataFrame(schema={"year": pl.Int64, "tac": pl.Float64})
    tables = posterior_tables(posterior, advise(posterior.state(), stock.settings.harvest, quotas))
    summary = tables["posterior_summary"]
    last = dict(summary.group_by("quantity").agg(YEAR.max()).rows())
    assert (last["ssb_kg"], last["rah"], last["projected_ssb_kg"]) == (2020, 2021, 2022)
    mean = summary.filter(quantity="ssb_kg", year=2020)["mean"].item()
    assert tables["posterior_draws"]["ssb_kg"].mean() == pytest.approx(mean)


def test_settings_and_records_that_play_no_part_are_named(exact):
    stock = exact.put("at_age", SERIES == "nets", released_share=0.2).set(
        {
            "fleets.nets.unrecorded_years": [1999],
            "fleets.nets.plus_groups": [{"year": 2108, "age": 5}],
            "harvest.benchmark_after_p_star": "last_tac",
            "harvest.area_rules": {"all": {"form": "constant_f", "f": 0.2}},
        }
    )
    fit, quotas = stock.fit(), pl.DataFrame(schema={"year": pl.Int64, "tac": pl.Float64})
    warnings = [(check.name, check.message) for check in fit.checklist]
    warnings += advise(stock_state(fit), stock.settings.harvest, quotas).warnings
    assert [message.split()[0] for name, message in warnings if name == "unused_setting"] == [
        *("nets.plus_groups", "nets.unrecorded_years", "nets's"),
        *("harvest.rule", "harvest.benchmark_after_p_star"),
    ]
