from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pytest import approx

from assessment.errors import AssessmentError
from assessment.harvest.forecast import forecast
from assessment.harvest.projection import Limit
from warehouse.tables.advice import TABLES


def plan(limit):
    return {"form": "probabilistic", "ssb0_limit_fraction": limit}


@pytest.mark.parametrize(
    ("millions", "f"), [(5, 0.1), (15, 0.1), (18, 0.16), (30, 0.275), (40, 0.35), (90, 0.35)]
)
def test_the_2005_sliding_rule(stock, publish, millions, f):
    terminal = stock.terminal.copy()
    terminal[:3] *= millions / 2
    assert publish(replace(stock, terminal=terminal), {"form": "sliding"}).rah["f_applied"] == approx(f)


def test_a_sliding_rule_with_a_step(stock, publish):
    def f_with_step_at(abundance):
        points = [{"abundance": abundance, "f": 0}, {"abundance": abundance, "f": 0.175}]
        return publish(stock, {"form": "sliding", "points": points}).rah["f_applied"]

    assert [f_with_step_at(abundance) for abundance in (1.9e6, 2e6, 2.1e6)] == [0.175, 0.175, 0]


def test_a_sliding_rule_written_in_millions_gives_no_advice(stock, publish):
    points = [{"abundance": 15, "f": 0.1}, {"abundance": 40, "f": 0.35}]
    with pytest.raises(AssessmentError, match="not in thousands or millions"):
        publish(stock, {"form": "sliding", "points": points})


def test_a_closure_that_the_limit_on_change_undoes_is_flagged(stock, publish):
    result = publish(stock, {"form": "constant_f", "f": 0}, [{"year": 2025, "tac": 3e5}], max_change=0.2)
    assert (result.rah["rah_mean"], result.tac["tac"]) == (0, 2.4e5)
    assert set(result.warnings) == {"closure_overridden"}


def test_p_star_cuts_f_and_lifts_the_limit_on_change(stock, publish):
    result = publish(stock, plan(0.32), [{"year": 2025, "tac": 9e5}], max_change=0.2)
    rah, tac = result.rah, result.tac
    assert rah["risk"] > 0.05 and 0 < rah["f_applied"] < rah["f_target"]
    assert rah["under_p_star"] and rah["rah_at_target"] > rah["rah_mean"]
    assert tac["risk_at_tac"] == approx(0.05) and tac["risk_at_tac"] < 0.05
    assert tac["basis"] == "p_star" and tac["tac"] == rah["rah_mean"] < tac["lower_bound"]
    same_f = publish(stock, {"form": "constant_f", "f": rah["f_applied"]}).rah
    assert (rah["rah_min"], rah["rah_max"]) == approx((same_f["rah_min"], same_f["rah_max"]))
    assert not result.warnings


def test_the_fishery_closes_when_no_f_is_safe(stock, publish):
    result = publish(stock, plan(0.6))
    assert result.rah["f_applied"] == result.rah["rah_max"] == result.tac["tac"] == 0
    assert "fishery_closed" in result.warnings


def test_p_star_from_draws(stock, publish):
    draws = np.random.default_rng(3).multivariate_normal(
        stock.terminal, stock.covariance, 400, method="cholesky"
    )
    result = publish(replace(stock, draws=draws), plan(0.34))
    assert result.rah["uncertainty"] == "posterior_draws"
    assert 0 < result.rah["f_applied"] < result.rah["f_target"]
    assert result.tac["risk_at_tac"] == approx(0.05)
    ssb_kg, limit = result.advice.at_tac.ssb_kg_draws, Limit(result.rah["ssb_limit_kg"], 0.3)
    limits = limit.ssb_kg * np.random.default_rng(1).lognormal(0, 0.3, (400, 2000))
    assert result.advice.at_tac.risk(0, limit) == approx(np.mean(ssb_kg < limits), abs=0.002)
    assert result.advice.at_tac.risk(0, Limit(limit.ssb_kg)) == np.mean(ssb_kg < limit.ssb_kg)


def test_areas_under_p_star_are_solved_together(two_areas, publish):
    result = publish(two_areas, plan(0.32), area_rules={"east": plan(0.34)})
    rah = result.tables["rah"]
    assert ((rah["f_applied"] > 0) & (rah["f_applied"] < rah["f_target"])).all()
    assert result.tables["tac"]["risk_at_tac"].to_list() == approx([0.05, 0.05])


def test_areas_that_do_not_mix_are_advised_as_if_alone(stock, two_areas, publish):
    west = [0, 1, 2, 6, 7, 8, 12]
    alone = replace(
        stock,
        spawning_time=two_areas.spawning_time,
        landed_share=two_areas.landed_share[:1],
        covariance=two_areas.covariance[np.ix_(west, west)],
    )
    together = publish(replace(two_areas, movement=np.eye(2)), plan(0.32))
    assert together.rah["under_p_star"]
    assert together.rah == approx(publish(alone, plan(0.32)).rah | {"area": "west"})


def test_f_of_zero(stock, publish):
    result = publish(stock, {"form": "constant_f", "f": 0})
    assert result.rah["rah_min"] == result.rah["rah_max"] == result.tac["f_at_tac"] == 0
    assert result.tables["projection"]["abundance"][1] == approx(8e5 + 2e6 * np.exp(-0.2))


def test_no_fishing_in_the_last_year_or_ever(stock, publish):
    result = publish(replace(stock, selectivity_years=np.array([2023])), plan(0.1))
    assert "selectivity of 2023" in result.warnings["selectivity_from_earlier_year"]
    unfished = replace(stock, terminal=stock.terminal * [1, 1, 1, 0, 0, 0, 1])
    with pytest.raises(AssessmentError, match="no selectivity"):
        publish(unfished, {"form": "constant_f", "f": 0.2})
    assert publish(unfished, {"form": "constant_f", "f": 0}).tac["tac"] == 0


@pytest.mark.parametrize("bare", [False, True])
def test_tables_are_as_declared(stock, two_areas, publish, bare):
    if bare:
        short = {
            "years": stock.years[-2:],
            "ssb_kg": stock.ssb_kg[:, -2:],
            "recruits": stock.recruits[:, -2:],
        }
        result = publish(replace(stock, covariance=None, **short), {"form": "sliding"})
    else:
        quotas = [{"year": 2025, "tac": 3e5, "area": "west"}]
        result = publish(two_areas, plan(0.1), quotas, max_change=0.2, shares={"a": 0.25, "b": 0.75})
    types = {"text": pl.String, "integer": pl.Int64, "number": pl.Float64, "boolean": pl.Boolean}
    result.tables["forecast"] = forecast(result.advice).table
    result.tables["tac"] = result.tables["tac"].with_columns(
        standing=pl.lit("complete")
    )  # added on publishing
    assert list(result.tables) == [table.name for table in TABLES]
    for table in TABLES:
        frame = result.tables[table.name]
        assert list(frame.schema.items()) == [(column.name, types[column.type]) for column in table.columns]
        assert not frame.select(table.key).is_duplicated().any()
        for column in table.columns:
            assert not (column.required and frame[column.name].has_nulls())
            assert not column.allowed or set(frame[column.name].drop_nulls()) <= set(column.allowed)
    assert result.tables["rah_at_age"]["rah"].sum() == approx(result.tables["rah"]["rah_mean"].sum())
