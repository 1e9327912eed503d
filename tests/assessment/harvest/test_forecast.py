from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError
from pytest import approx

from assessment.errors import ModelError
from assessment.harvest.advice import advise
from assessment.harvest.forecast import forecast
from assessment.harvest.future_rule import FutureTacs
from assessment.harvest.tac import Quota, find_benchmark, set_tac
from assessment.settings.forecast import ForecastSettings

PLAN = {"form": "probabilistic"}
LAST_TAC = [{"year": 2025, "tac": 2e5}]


def rows(result, scenario="rule", area=None):
    table = forecast(result.advice).table.filter(scenario=scenario)
    return table.filter(area=area) if area else table


def test_the_first_year_is_the_advice(stock, publish):
    result = publish(stock, PLAN, LAST_TAC, max_change=0.2)
    by_rule, unlimited = (rows(result, name).row(0, named=True) for name in ("rule", "rah"))
    assert result.tac["basis"] == "upper_bound"
    assert (by_rule["catch"], by_rule["risk"]) == approx((result.tac["tac"], result.tac["risk_at_tac"]))
    assert (unlimited["catch"], unlimited["risk"]) == approx((result.rah["rah_mean"], result.rah["risk"]))
    assert rows(result)["year"].to_list() == [2026, 2027, 2028, 2029, 2030]
    assert (rows(result)["catch_high"] <= 2e5 * 1.2 ** np.arange(1, 6) * (1 + 1e-9)).all()


@pytest.mark.parametrize("curve", ["ricker", "beverton_holt", "averaged"])
@pytest.mark.parametrize(("first_age", "spawning_time"), [(0, 0.0), (1, 0.4), (2, 0.0), (3, 0.4)])
def test_with_no_error_it_settles_on_the_equilibrium(stock, publish, curve, first_age, spawning_time):
    state = replace(
        stock,
        ages=first_age + np.arange(3),
        spawning_time=spawning_time,
        recruits=np.roll(stock.recruits, first_age - 2),
        spawning_output_kg=stock.spawning_output_kg * [0, 1, 1],
    )
    result = publish(state, PLAN, unit="kg", stock_recruit=curve, forecast={"years": 100, "draws": 0})
    points, last = result.reference_points, forecast(result.advice).table.filter(year=2125)
    assert last.filter(scenario="no_fishing")["ssb_kg"].item() == approx(points["ssb0_kg"], rel=1e-3)
    at_f_msy = last.filter(scenario="f_msy").select("ssb_kg", "catch").row(0)
    assert at_f_msy == approx((points["ssb_msy_kg"], points["msy_kg"]), rel=2e-3)


def test_the_second_year_has_the_projections_error(two_areas, publish):
    state = replace(two_areas, spawning_time=0.0)  # so that the second year's own F plays no part
    result = publish(state, {"form": "constant_f", "f": 0.3}, forecast={"draws": 10_000, "years": 2})
    for area in two_areas.areas:
        drawn = rows(result, area=area).row(1, named=True)
        known = result.tables["projection"].filter(area=area).row(1, named=True)
        assert drawn["ssb_kg"] == approx(known["ssb_kg"], rel=0.005)
        assert drawn["ssb_kg_high"] - drawn["ssb_kg_low"] == approx(2 * 1.645 * known["ssb_kg_se"], rel=0.05)


@pytest.mark.parametrize(
    "rule", [PLAN | {"ssb0_limit_fraction": 0.42, "f_msy_fraction": 2}, {"form": "sliding"}]
)
def test_the_second_year_is_what_the_rule_would_advise_then(stock, publish, rule):
    """With no error in the stock, only the limit's is left, and the forecast's managers see it alike."""
    if rule["form"] == "sliding":
        rule = rule | {"points": [{"abundance": 1e6, "f": 0.0}, {"abundance": 3e6, "f": 0.5}]}
    state = replace(stock, covariance=None)
    result = publish(state, rule, forecast={"draws": 0})
    points, area = result.advice.areas[0].points, result.advice.areas[0]
    recruits = points.ricker.median_recruits(rows(result)["ssb_kg"][0])
    recruits *= np.exp(points.ricker.recruit_sd**2 / 2)
    terminal = np.concatenate([result.advice.at_tac.numbers[0], state.terminal[3:6], [recruits]])
    none = pl.DataFrame(schema={"year": pl.Int64, "tac": pl.Float64})
    then = advise(replace(state, terminal=terminal, years=state.years + 1), area.settings, none, [points])
    assert then.areas[0].rah_mean > 0
    assert then.areas[0].outcome.under_p_star == (rule["form"] == "probabilistic")
    assert rows(result)["catch"][1] == approx(then.areas[0].rah_mean, rel=1e-4)


@pytest.mark.parametrize("cap", [False, True])
def test_each_draws_tacs_follow_its_own_history_of_p_star(stock, publish, cap):
    result = publish(stock, PLAN, LAST_TAC, max_change=0.2, cap_under_p_star=cap)
    settings, random = result.advice.areas[0].settings, np.random.default_rng(1)
    tacs = FutureTacs(result.advice, 50)
    histories = [{2025: Quota(2e5), 2026: Quota(result.tac["tac"])} for _ in range(50)]
    for year in range(2027, 2034):
        at_target, is_cut = random.uniform(1e5, 5e5, (50, 1)), random.random((50, 1)) < 0.6
        rah = np.where(is_cut, 0.7, 1) * at_target
        for draw, tac in enumerate(tacs.set(rah, is_cut, at_target)[:, 0]):
            benchmark = find_benchmark(histories[draw], year, settings).tac
            assert tac == set_tac(rah[draw, 0], benchmark, 0.2, is_cut[draw, 0], cap).tac
            histories[draw][year] = Quota(tac, is_cut[draw, 0], at_target[draw, 0])


def test_a_closed_fishery_gets_its_year_of_recovery(stock, publish):
    result = publish(stock, PLAN | {"ssb0_limit_fraction": 0.55}, forecast={"years": 10})
    table = rows(result)
    year = table["recovery_year"][0]
    assert result.tac["tac"] == 0 and year > 2026
    assert (table.filter(pl.col("year") < year)["catch"] == 0).all() and table.filter(year=year)["catch"][
        0
    ] > 0
    assert f"open again in {year}" in forecast(result.advice).warnings[0][1]


def test_listed_catches(stock, two_areas, publish):
    catches = [{"name": "ours", "catch": [1e5, 2e5]}, {"name": "far too many", "catch": 1e9}]
    result = publish(stock, PLAN, forecast={"catches": catches})
    assert rows(result, "ours")["catch"].to_list() == approx([1e5, 2e5, 2e5, 2e5, 2e5])
    assert "'far too many' lists for 2026 cannot be taken" in forecast(result.advice).warnings[0][1]
    with pytest.raises(ModelError, match="one entry for each `area`: west, east"):
        publish(two_areas, PLAN, forecast={"catches": catches})
    by_area = [{"name": "ours", "area": "east", "catch": 2e5}, {"name": "ours", "area": "west", "catch": 1e5}]
    both = rows(publish(two_areas, PLAN, forecast={"catches": by_area, "years": 1}), "ours")
    assert dict(both.select("area", "catch").rows()) == approx({"west": 1e5, "east": 2e5})


def test_it_is_seeded_and_a_shorter_one_is_its_beginning(stock, publish):
    whole, again, short, other, none = (
        forecast(publish(stock, PLAN, forecast=keys).advice).table
        for keys in ({}, {}, {"years": 3}, {"seed": 2}, {"years": 0})
    )
    assert whole.equals(again) and not whole.equals(other)
    assert short.equals(whole.filter(pl.col("year") < 2029))
    assert none.is_empty() and none.schema == whole.schema


def test_a_vague_curve_and_a_short_history_give_finite_figures(stock, publish):
    kept = {name: getattr(stock, name)[..., -5:] for name in ("years", "ssb_kg", "recruits")}
    result = publish(
        replace(stock, **kept), {"form": "constant_f", "f": 0.1}, forecast={"years": 100, "draws": 100}
    )
    assert np.isfinite(rows(result).select("catch_high", "ssb_kg_low", "ssb_kg_high").to_numpy()).all()


def test_a_forecast_that_cannot_be_made_leaves_the_advice(stock, publish):
    vanished = replace(stock, recruits=stock.recruits * np.append(np.ones(39), 1e-9))
    result = publish(vanished, {"form": "constant_f", "f": 0.1})
    ahead = forecast(result.advice)
    assert result.tac["tac"] > 0 and ahead.table.is_empty()
    assert ahead.warnings[0][1].startswith("There is no forecast. A recent year class is estimated as none")


def test_without_a_curve_recruits_are_the_recent_mean(stock, publish):
    rising = replace(stock, recruits=np.roll(stock.ssb_kg**2 / 1e7, 2))
    result = publish(rising, {"form": "spr", "fraction": 0.4}, forecast={"years": 100, "draws": 0})
    mean = np.exp(np.log(rising.recruits[0, -10:]).mean())
    per_recruit = result.reference_points["unfished_ssb_per_recruit_kg"]
    assert rows(result)["ssb_kg"][-1] == approx(0.4 * per_recruit * mean)
    assert rows(result, "f_msy").is_empty() and rows(result)["risk"].is_null().all()


@pytest.mark.parametrize(
    "keys",
    [{"draws": 5}, {"years": 101}, {"years": 100, "draws": 5000}]
    + [{"catches": [{"name": name, "catch": catch}]} for name, catch in (("rule", 1), ("a", -1), ("a", []))],
)
def test_bad_settings_are_refused(keys):
    with pytest.raises(ValidationError):
        ForecastSettings(**keys)
