from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from assessment.errors import AssessmentError
from assessment.harvest.biology import selectivity_of
from assessment.harvest.equilibrium import peak_of_yield
from assessment.harvest.reference_points import reference_points
from assessment.population import catch_at_age, next_numbers, spawning_biomass


def test_ricker_and_ssb0_match_statsmodels(stock):
    from statsmodels.regression.linear_model import OLS

    ssb = stock.ssb_kg[0, :-2]
    line = OLS(np.log(stock.recruits[0, 2:] / ssb), np.column_stack([np.ones(38), -ssb / 1e6])).fit()
    (points,) = reference_points(stock)
    assert [np.log(points.ricker.alpha), points.ricker.beta * 1e6] == approx(line.params)
    assert points.ricker.recruit_sd**2 == approx(line.scale)

    phi = 0.05 + 0.5 * np.exp(-0.2) + 2 * np.exp(-0.4) / (1 - np.exp(-0.2))
    top = line.params[0] + line.scale / 2 + np.log(phi)
    assert points.ssb0_kg == approx(1e6 * top / line.params[1])
    assert points.ssb0_log_se == approx(line.t_test([1 / top, -1 / line.params[1]]).sd.item())
    (median,) = reference_points(stock, bias_correction=False)
    assert median.ssb0_kg == approx(1e6 * (top - line.scale / 2) / line.params[1])
    assert median.f_msy < points.f_msy


def settle(state, home, ricker, f):
    """SSB and yield of one home's fish after 400 years at `f` in every area."""
    fishing, mortality = f * selectivity_of(state), state.natural_mortality
    own = np.eye(len(state.areas))[home]
    numbers, spawned = np.outer(own, [1e6, 1e6, 1e6]), 1e6
    for _ in range(400):
        ssb = spawning_biomass(
            numbers, fishing, mortality, state.movement, state.spawning_output_kg, state.spawning_time
        )[home]
        recruits = ricker.median_recruits(spawned) * np.exp(ricker.recruit_sd**2 / 2)
        numbers, spawned = next_numbers(numbers, fishing, mortality, state.movement, own * recruits), ssb
    caught = catch_at_age(numbers, fishing, mortality, state.movement)
    return ssb, (caught * state.landed_share * state.catch_weight_kg).sum()


@pytest.mark.parametrize(("fixture", "home"), [("stock", 0), ("two_areas", 0), ("two_areas", 1)])
def test_a_projected_stock_settles_on_its_reference_points(request, fixture, home):
    state = request.getfixturevalue(fixture)
    points = reference_points(state)[home]
    assert settle(state, home, points.ricker, 0.0)[0] == approx(points.ssb0_kg, rel=1e-4)
    assert settle(state, home, points.ricker, points.f_msy) == approx((points.ssb_msy_kg, points.msy_kg))
    for nudge in (0.999, 1.001):
        assert settle(state, home, points.ricker, nudge * points.f_msy)[1] < points.msy_kg


def test_spr_rule_leaves_its_fraction(stock, publish):
    def phi(f):
        z = 0.2 + f * np.array([0.5, 0.9, 1])
        return 0.05 + 0.5 * np.exp(-z[0]) + 2 * np.exp(-z[0] - z[1]) / (1 - np.exp(-z[2]))

    result = publish(stock, {"form": "spr", "fraction": 0.4})
    assert phi(result.rah["f_target"]) / phi(0) == approx(0.4)
    assert phi(result.reference_points["f_spr30"]) / phi(0) == approx(0.3)
    assert result.rah["risk"] is None
    with pytest.raises(AssessmentError, match="larger fraction"):
        publish(stock, {"form": "spr", "fraction": 0.001})


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda s: {"recruits": np.roll(s.ssb_kg, 2) ** 2 / 1e6}, "not positive"),
        (lambda s: {"recruits": s.recruits / 100}, "does not replace itself"),
        (lambda s: {"ssb_kg": np.full_like(s.ssb_kg, 1e6)}, "differing SSB"),
        (
            lambda s: {"years": s.years[-4:], "ssb_kg": s.ssb_kg[:, -4:], "recruits": s.recruits[:, -4:]},
            "3 or",
        ),
        (
            lambda s: {"spawning_output_kg": np.full((1, 3), 2.0), "catch_weight_kg": np.ones((1, 3))},
            "no peak",
        ),
    ],
)
def test_without_msy_points_only_the_rule_that_needs_them_fails(stock, publish, change, problem):
    state = replace(stock, **change(stock))
    with pytest.raises(AssessmentError, match=f"{problem}.*SPR"):
        publish(state, {"form": "probabilistic"})
    result = publish(state, {"form": "spr", "fraction": 0.4})
    assert result.reference_points["f_msy"] is None
    assert problem in result.warnings["no_msy_reference_points"]
    assert result.tac["tac"] > 0


def test_another_years_points_can_be_used(stock, publish):
    earlier = reference_points(replace(stock, recruits=stock.recruits * 0.8))
    result = publish(stock, {"form": "probabilistic"}, points=earlier)
    assert result.rah["f_target"] == approx(0.6 * earlier[0].f_msy)
    assert result.rah["ssb_limit_kg"] == approx(0.2 * earlier[0].ssb0_kg)
    assert earlier[0].f_msy < reference_points(stock)[0].f_msy


def test_the_search_for_fmsy_finds_the_higher_of_two_humps():
    def yield_at(f, first, second):
        return first * np.exp(-8 * np.log(f / 0.05) ** 2) + second * np.exp(-8 * np.log(f / 1.3) ** 2)

    assert peak_of_yield(yield_at, 5.0, (1.0, 2.0)) == pytest.approx(1.3, rel=1e-6)
    assert peak_of_yield(yield_at, 5.0, (2.0, 1.0)) == pytest.approx(0.05, rel=1e-6)
