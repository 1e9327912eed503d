import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from assessment.catch_at_age.tables import fit_tables
from assessment.catch_at_age.terminal import stock_state
from assessment.diagnostics.trials import mean_rah
from assessment.errors import AssessmentError, ModelError
from assessment.harvest.reference_points import reference_points

SERIES, YEAR, AGE = pl.col("series"), pl.col("year"), pl.col("age")
FLEETS = ["ontario_commercial", "ohio_sport", "michigan_sport"]


def message(fit, name):
    return next(check.message for check in fit.checklist if check.name == name and check.status != "pass")


def close(stock, where):
    return stock.put("totals", where, total=0.0, effort=0.0).put("at_age", where, value=0.0)


def test_a_closed_year_has_no_f_and_needs_no_warning(plan):
    fit = close(plan, SERIES.is_in(FLEETS) & (YEAR == 2000)).fit()
    assert all(check.status == "pass" for check in fit.checklist)
    assert fit_tables(fit)["stock_summary"].filter(year=2000)["f_max"].item() == 0


def test_a_closed_last_year_falls_back_on_the_latest_fished(plan):
    state = stock_state(close(plan, SERIES.is_in(FLEETS) & (YEAR == 2025)).fit())
    assert state.selectivity_years.tolist() == [2024]
    assert state.split(state.terminal)[1].min() > 0


def test_the_trace_of_f_that_an_added_constant_leaves_is_not_fishing(plan):
    free = {"catchability": {"form": "free"}, "total.add_constant": 1}
    stock = plan.set({f"fleets.{name}.{key}": value for name in FLEETS for key, value in free.items()})
    state = stock_state(close(stock, SERIES.is_in(FLEETS) & (YEAR == 2025)).fit())
    assert state.selectivity_years.tolist() == [2024]


@pytest.mark.parametrize("series", ["ohio_sport", "ohio_gillnet", "age0_trawl"])
def test_a_zero_total_is_left_out_by_name_or_kept_by_a_constant(plan, series):
    stock = plan.put("totals", (series == SERIES) & (YEAR == 2005), total=0.0)
    fit = stock.fit()
    assert series in message(fit, "zero_left_out") and "2005" in message(fit, "zero_left_out")
    assert fit_tables(fit)["fitted_values"].filter(series=series, year=2005, kind="total").is_empty()
    group = next(group for group in ("fleets", "surveys", "recruit_surveys") if series in stock.toml[group])
    kept = stock.set({f"{group}.{series}.total.add_constant": 1e5 if group == "fleets" else 1.0}).fit()
    assert (
        fit_tables(kept)["fitted_values"].filter(series=series, year=2005, kind="total")["observed"].item()
        == 0
    )


def test_a_year_class_that_no_survey_saw_is_left_to_the_harvest_rule(plan):
    state = stock_state(
        plan.with_records(totals=lambda frame: frame.filter((SERIES != "age0_trawl") | (YEAR != 2024))).fit()
    )
    numbers, _, later_recruits = state.split(state.terminal)
    assert np.isnan(numbers[0, 0]) and np.isfinite(numbers[0, 1:]).all() and np.isfinite(later_recruits).all()


def test_an_earlier_year_sees_nothing_later(plan):
    def cut(frame):
        return frame.filter(YEAR <= 2002)  # before the selectivity change of 2004

    peel, fresh = plan.fit(2002), plan.with_records(totals=cut, at_age=cut, biology=cut).fit()
    assert peel.passed
    np.testing.assert_array_equal(peel.estimates.terminal, fresh.estimates.terminal)


def test_older_records_join_the_plus_group_and_row_order_is_nothing(plan):
    def split(frame):
        halved = frame.with_columns(value=pl.when(AGE == 7).then(pl.col("value") / 2).otherwise("value"))
        return pl.concat([halved, halved.filter(age=7).with_columns(age=AGE + 5)]).sample(
            fraction=1, shuffle=True, seed=1
        )

    assert plan.with_records(at_age=split).fit().objective == pytest.approx(plan.fit().objective, abs=1e-8)


@pytest.mark.parametrize(("unit", "mean_kg"), [("fish", (2 + 4) / 2), ("kg", 2 / (1 / 2 + 1 / 4))])
def test_older_records_bring_their_weight_to_the_plus_group(plan, unit, mean_kg):
    def with_age_12(frame):
        return pl.concat([frame, frame.filter(age=7).with_columns(age=AGE + 5, weight_kg=4.0)])

    stock = plan.set({"fleets.ohio_sport.at_age.unit": unit}).put("at_age", AGE == 7, weight_kg=2.0)
    records = stock.with_records(at_age=with_age_12).model().data.series["ohio_sport"]
    assert records.weight_kg[-1, -1] == pytest.approx(mean_kg)


def test_a_change_of_units_changes_only_units(plan):
    thousands = plan.put(
        "totals", SERIES.is_in(FLEETS), total=pl.col("total") / 1000, effort=pl.col("effort") * 7
    )
    np.testing.assert_allclose(
        thousands.fit().estimates.yearly["ssb_kg"] * 1000, plan.fit().estimates.yearly["ssb_kg"], rtol=1e-6
    )


def test_an_age_that_a_gear_never_catches_sits_on_its_bound(plan):
    fit = plan.put("at_age", (SERIES == "ontario_commercial") & (AGE == 2), value=0.0).fit()
    assert fit.passed
    assert "selectivity of ontario_commercial at age 2" in message(fit, "bounds")


def test_unidentified_parameters_are_named_and_fail_the_fit(plan):
    fit = (
        plan.set({"surveys.ohio_gillnet.selectivity.changes": [{"year": 2025, "ages": [2, 3]}]})
        .with_records(at_age=lambda frame: frame.filter((SERIES != "ohio_gillnet") | (YEAR < 2025)))
        .fit()
    )
    assert not fit.passed
    assert "selectivity of ohio_gillnet at age" in " ".join(
        c.message for c in fit.checklist if c.status == "fail"
    )


def test_missing_biology_is_refused_or_filled_on_request(plan):
    stock = plan.with_records(biology=lambda frame: frame.filter((YEAR != 2025) | (AGE != 3)))
    with pytest.raises(AssessmentError, match="no weight_kg for age 3 in 2025"):
        stock.fit()
    fit = stock.set({"fill_biology": True}).fit()
    assert "age 3 in 2025" in message(fit, "filled_biology")
    assert (
        fit.model.data.weight_kg[0, 1, -1]
        == plan.records.biology.filter(year=2024, age=3)["weight_kg"].item()
    )


def test_the_nearest_year_of_biology_may_be_before_the_first(plan):
    stock = plan.set({"fill_biology": True, "first_year": 1980}).put(
        "biology", AGE == 3, weight_kg=YEAR / 1e3
    )
    data = stock.with_records(biology=lambda frame: frame.filter(~YEAR.is_between(1980, 1983))).model().data
    assert data.weight_kg[0, 1, :5] == pytest.approx([1.979, 1.979, 1.984, 1.984, 1.984])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fleets.ohio_sport.selectivity.changes": [{"year": 1904, "ages": [2]}]}, "to change in 1904"),
        ({"surveys.ohio_gillnet.catchability": {"form": "constant", "blocks": [1999, 2040]}}, "in 2040,"),
        ({"surveys.ohio_gillnet.total": None}, "its catchability plays no part"),
        ({"fleets.ohio_sport.ages": [2, 5], "fleets.ohio_sport.plus_group": False}, "fish of age 6, 7"),
    ],
)
def test_a_setting_that_does_less_than_it_seems_to_is_named(plan, changes, words):
    [note] = plan.set(changes).model().notes
    assert note.status == "warning" and words in note.message


def test_catch_with_no_effort_and_repeated_records_are_refused(plan):
    with pytest.raises(AssessmentError, match="ohio_sport has catch but no effort in 1990"):
        plan.put("totals", (SERIES == "ohio_sport") & (YEAR == 1990), effort=None).fit()
    with pytest.raises(AssessmentError, match="more than one record"):
        plan.with_records(totals=lambda frame: pl.concat([frame, frame.head(1)])).fit()


@pytest.mark.parametrize("fixed", ["catchability", "total"])
def test_a_shared_sd_that_could_fall_to_nothing_is_refused(plan, fixed):
    paths = [
        f"{group}.{name}.{fixed}"
        for group in ("fleets", "surveys", "recruit_surveys")
        for name in plan.toml[group]
    ]
    stock = plan.set({f"{path}.weight": None for path in paths} | {f"{path}.sd": 0.1 for path in paths})
    with pytest.raises(ModelError, match="has no minimum"):
        stock.fit()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fleets.ohio_sport.selectivity.reference_age": 9}, "age 9 is outside ages 2 to 7"),
        ({"fleets.ohio_sport.selectivity.changes": [{"year": 2004, "ages": [4]}]}, "cannot change"),
        ({"fleets.ohio_sport.total": None}, "catch would be ignored"),
        ({"fleets.ohio_sport.total.sd": 0.1}, "only one of"),
        ({"fleets.ohio_sport.area": "west"}, "must be one of all"),
        ({"fleets.ohio_sport.catchability": {"form": "shared", "series": "ohio_gillnet"}}, "of this kind"),
        ({"surveys.ohio_gillnet.catchability": {"form": "free"}}, "only a fleet"),
        ({"recruit_surveys.age0_trawl.age": 3}, "older than the recruits"),
        ({"natural_mortality": [0.3, 0.3]}, "each of the 6 ages"),
        ({"surveys.ohio_gillnet.plus_group": False}, "end below the stock's plus group"),
        ({"initial_abundance": {"log_expected_weight": 1}}, "needs a weight or an sd"),
        ({"fleets.ohio_sport.catchability": {"form": "free", "largest_step": 5}}, "needs total.add_constant"),
        ({"movement": [[0.9]]}, "sums to 0.9"),
        ({"ages": [0, 150]}, "from 2 to 80 ages"),
    ],
)
def test_settings_that_disagree_never_reach_the_kernel(plan, changes, words):
    with pytest.raises(ValidationError, match=words):
        plan.set(changes).fit()


@pytest.mark.parametrize("rule", [{}, {"harvest.rule": {"form": "constant_f", "f": 0.2}}])
def test_a_year_class_that_no_record_shows_never_enters_the_advice(plan, rule):
    stock = plan.set(rule | {"recruit_surveys": None}).put("at_age", (YEAR == 2025) & (AGE == 2), value=0.0)
    fit = stock.fit()
    assert "recruits (2025)" in message(fit, "year_classes")
    with pytest.raises(AssessmentError, match="estimated as none"):
        mean_rah(stock_state(fit), stock.settings.harvest)
    assert reference_points(stock_state(fit))[0].f_msy is None
    mended = stock.set({"recruitment": {"form": "mean", "sd": 2}}).fit()
    assert reference_points(stock_state(mended))[0].f_msy > 0
    assert np.isfinite(mean_rah(stock_state(mended), stock.settings.harvest)).all()
