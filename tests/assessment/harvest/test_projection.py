from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from assessment.errors import AssessmentError
from assessment.harvest.projection import Limit, Outlook

F_04 = {"form": "constant_f", "f": 0.4}


def test_advice_in_kg_by_hand(stock, publish):
    # F is 0.2, 0.36 and 0.4. Age 2: 1,000,000 * 0.2 / 0.4 * (1 - exp(-0.4)) = 164,840 fish of 0.5 kg.
    result = publish(stock, F_04, unit="kg")
    at_age = result.tables["rah_at_age"]
    assert at_age["rah_fish"].to_list() == approx([164_840, 165_391, 120_317], abs=1)
    assert at_age["rah"].to_list() == approx([82_420, 165_391, 240_634], abs=1)
    assert result.rah["rah_mean"] == result.tac["tac"] == approx(488_445, abs=1)
    assert publish(stock, F_04).rah["rah_mean"] == approx(450_548, abs=1)
    # The plus group: 600,000 * exp(-0.56) + 400,000 * exp(-0.6).
    assert result.tables["projection_at_age"]["abundance"][3:].to_list() == approx(
        [8e5, 670_320, 562_250], abs=1
    )
    assert result.tables["projection"]["ssb_kg"].to_list() == approx([1_150_000, 1_499_660], abs=1)


def test_movement_spawning_time_and_discards(two_areas):
    state = two_areas
    numbers, fishing, recruits = state.split(state.terminal)
    fishing = fishing * [[0.4 / 0.2], [0.1 / 0.3]]
    z = 0.2 + fishing
    killed = (state.movement.T @ numbers) * fishing / z * (1 - np.exp(-z))
    alive = numbers * (state.movement @ np.exp(-z))
    later = np.column_stack([recruits, alive[:, 0], alive[:, 1] + alive[:, 2]])
    projection = Outlook(state, "kg").at_f([0.4, 0.1])
    assert projection.catch == approx((killed * state.landed_share * state.catch_weight_kg).sum(axis=1))
    spawners = later * (state.movement @ np.exp(-z / 3))
    assert projection.ssb_kg == approx((spawners * state.spawning_output_kg).sum(axis=1))


@pytest.mark.parametrize("unseen", [[0, 6], [6]])
def test_recruits_with_no_survey(stock, publish, unseen):
    terminal, covariance = stock.terminal.copy(), np.zeros((7, 7))
    terminal[unseen] = np.nan
    recruits = stock.recruits.copy()
    # A geometric mean of 1,000,000, and a log SD of log(2) * sqrt(10 / 9) = 0.73064.
    recruits[0, -10:] = [5e5, 2e6] * 5
    result = publish(replace(stock, terminal=terminal, covariance=covariance, recruits=recruits), F_04)
    projection = result.tables["projection"]
    assert projection["recruits"].to_list() == approx([1e6, 1e6])
    assert projection["recruits_assumed"].to_list() == [0 in unseen, True]
    assert result.rah["rah_mean"] == approx(450_548, abs=1)
    if 0 in unseen:
        assert result.rah["rah_se"] == approx(164_840 * 0.73064, rel=1e-5)
        assert "2026 and 2027" in result.warnings["recruits_assumed"]
    else:
        assert result.rah["rah_se"] == 0
        assert projection["ssb_kg_se"][1] == approx(0.05 * 1e6 * 0.73064, rel=1e-5)
    assert np.isnan(terminal[6]) and not covariance.any()


@pytest.mark.parametrize("fixture", ["stock", "two_areas"])
def test_delta_method_agrees_with_draws(request, fixture):
    state = request.getfixturevalue(fixture)
    draws = np.random.default_rng(2).multivariate_normal(
        state.terminal, state.covariance, 10_000, method="cholesky"
    )
    f = [0.4, 0.6][: len(state.areas)]
    delta, drawn = Outlook(state, "kg").at_f(f), Outlook(replace(state, draws=draws), "kg").at_f(f)
    assert drawn.catch_se == approx(delta.catch_se, rel=0.03)
    assert drawn.ssb_kg_se == approx(delta.ssb_kg_se, rel=0.03)
    limit = Limit(delta.ssb_kg[0] - delta.ssb_kg_se[0])
    assert drawn.risk(0, limit) == approx(delta.risk(0, limit), abs=0.02)


def test_draws_get_the_uncertainty_of_unseen_recruits(stock):
    terminal = stock.terminal.copy()
    terminal[[0, 6]] = np.nan
    outlook = Outlook(replace(stock, terminal=terminal, draws=np.tile(terminal, (2000, 1))), "fish")
    logs, recent = np.log(outlook.draws[:, [0, 6]]), np.log(stock.recruits[0, -10:])
    assert logs.mean(axis=0) == approx(recent.mean())
    assert logs.std(axis=0) == approx(recent.std(ddof=1), rel=0.01)
    assert abs(np.corrcoef(logs.T)[0, 1]) < 0.1


@given(st.lists(st.just(0.0) | st.floats(1e-9, 4.999), min_size=2, max_size=2))
def test_the_f_for_a_catch_is_the_f_that_gave_it(two_areas, f):
    outlook = Outlook(two_areas, "kg")
    assert outlook.at_catch(outlook.at_f(f).catch).f == approx(f, rel=1e-7)


def test_a_catch_larger_than_the_stock(two_areas):
    catch = np.array([1e9, 1e5])
    projection = Outlook(two_areas, "fish").at_catch(catch)
    assert projection.falls_short(catch).tolist() == [True, False]
    assert projection.f[0] == 5 and projection.catch[1] == approx(1e5)


def test_bad_arrays_never_reach_the_kernel(stock):
    with pytest.raises(ValueError, match="shape"):
        Outlook(replace(stock, natural_mortality=np.ones(2)), "fish")
    with pytest.raises(AssessmentError, match="covariance"):
        Outlook(replace(stock, covariance=stock.covariance * np.nan), "fish")
    with pytest.raises(AssessmentError, match="negative variance"):
        Outlook(replace(stock, covariance=-stock.covariance), "fish").at_f(0.2)
    for catch in ([1.0, 2.0], -1.0, np.nan):
        with pytest.raises(ValueError, match="for each area"):
            Outlook(stock, "fish").at_catch(catch)
