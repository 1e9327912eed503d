from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from assessment.catch_at_age.terminal import stock_state
from assessment.errors import AssessmentError
from assessment.harvest.curve_posterior import SpawnersAndRecruits
from assessment.harvest.reference_points import msy_points, points_for, reference_points
from assessment.settings.harvest import HarvestSettings

PLAN = {"form": "probabilistic"}


@pytest.fixture(scope="module")
def walleye(plan):
    return stock_state(plan.fit())


def points(state, **keys):
    return points_for(state, HarvestSettings(unit="fish", rule=PLAN, **keys))[0]


@pytest.mark.parametrize(
    ("prior", "known"),
    [(None, (168_302_381, 0.2419, 0.3405)), ({"median": 8.2, "sd": 0.78}, (161_541_527, 0.2057, 0.3405))],
)
def test_known_answers(walleye, prior, known):
    found = points(walleye, stock_recruit="averaged", compensation=prior)
    assert (found.ssb0_kg, found.ssb0_log_se, found.f_msy) == approx(known, rel=1e-3)


@pytest.mark.parametrize("noise", [0.1, 0.003])
def test_beverton_holt_finds_a_known_curve_even_between_the_grids_steps(stock, noise):
    phi0, ssb_kg = points(stock).per_recruit.ssb_kg(0), stock.ssb_kg
    recruits = 6 * ssb_kg / phi0 / (1 + 5 * ssb_kg / 4e6)
    recruits *= np.random.default_rng(2).lognormal(0, noise, 40)
    found = points(replace(stock, recruits=np.roll(recruits, 2)), stock_recruit="beverton_holt")
    assert abs(np.log(found.ssb0_kg / 4e6)) < 2 * found.ssb0_log_se < 0.08
    assert np.diff(found.posteriors[0].u)[0] <= found.ssb0_log_se


def test_a_stock_with_no_ricker_points_gets_averaged_ones_and_a_warning_of_the_edge(stock, walleye, publish):
    rising = replace(stock, recruits=np.roll(stock.ssb_kg**1.1 / 40, 2))
    assert points(rising).f_msy is None
    assert "stock_recruit_on_edge" in publish(rising, PLAN, stock_recruit="averaged").warnings
    assert "stock_recruit_on_edge" not in publish(walleye, PLAN, stock_recruit="averaged").warnings


def test_the_error_of_ssb_msy_is_that_of_drawn_curves(stock):
    (found,) = reference_points(stock)
    ricker, random = found.ricker, np.random.default_rng(1)
    drawn = random.multivariate_normal(
        [np.log(ricker.alpha), ricker.beta], ricker.covariance, 1000, method="cholesky"
    )
    curves = (replace(ricker, alpha=np.exp(log_alpha), beta=beta) for log_alpha, beta in drawn)
    logs = np.log([msy_points(found.per_recruit, curve, True).ssb_msy_kg for curve in curves])
    assert found.ssb_msy_log_se == approx(logs.std(), rel=0.07)


def test_each_limit_has_its_own_error(stock, publish):
    on_msy = publish(stock, PLAN | {"ssb_msy_limit_fraction": 0.8})
    known = on_msy.reference_points
    assert on_msy.rah["ssb_limit_kg"] == approx(0.8 * known["ssb_msy_kg"])
    assert on_msy.rah["ssb_limit_log_se"] == known["ssb_msy_log_se"] != known["ssb0_log_se"]
    same = {"ssb_limit_kg": on_msy.rah["ssb_limit_kg"], "ssb_limit_log_se": known["ssb_msy_log_se"]}
    fixed = publish(stock, PLAN | same)
    assert (fixed.rah["risk"], fixed.rah["rah_mean"]) == approx((on_msy.rah["risk"], on_msy.rah["rah_mean"]))
    assert fixed.rah["risk_averaged"] is None
    with pytest.raises(AssessmentError, match="in kg, not in tonnes"):
        publish(stock, PLAN | {"ssb_limit_kg": 1500})


@pytest.mark.parametrize(
    "keys", [{"ssb0_limit_fraction": 0.2, "ssb_limit_kg": 1e6}, {"ssb_limit_log_se": 0.2}]
)
def test_a_rule_has_one_limit(keys):
    with pytest.raises(ValidationError, match="ssb_limit_kg"):
        HarvestSettings(unit="kg", rule=PLAN | keys)


@pytest.mark.parametrize(("fraction", "words"), [(0.2, None), (0.42, "The lack of a cut"), (0.7, None)])
def test_rickers_risk_is_checked_against_the_averaged_limit(walleye, publish, fraction, words):
    result = publish(walleye, PLAN | {"ssb0_limit_fraction": fraction})
    averaged = points(walleye, stock_recruit="averaged")
    limit = {"ssb_limit_kg": fraction * averaged.ssb0_kg, "ssb_limit_log_se": averaged.ssb0_log_se}
    assert result.rah["risk_averaged"] == approx(publish(walleye, PLAN | limit).rah["risk"])
    message = result.warnings.get("reference_points_in_doubt")
    assert bool(message) == bool(words)
    if words:
        assert words in message
        assert (
            f"{result.rah['risk']:.3f} by the Ricker curve, but {result.rah['risk_averaged']:.3f}" in message
        )


def test_a_closure_from_a_vague_ricker_fit_is_in_doubt(walleye, publish):
    vague = replace(points(walleye), ssb0_log_se=2.0)
    result = publish(walleye, PLAN, points=[vague])
    assert result.tac["tac"] == 0
    assert result.warnings["reference_points_in_doubt"].startswith("The closure is in doubt")


def test_p_star_that_lifts_the_tac_is_warned_of_and_can_be_capped(stock, publish):
    rule, last = PLAN | {"ssb0_limit_fraction": 0.34}, [{"year": 2025, "tac": 5e4}]
    lifted, capped = (
        publish(stock, rule, last, max_change=0.2, cap_under_p_star=cap) for cap in (False, True)
    )
    assert lifted.tac["tac"] > 6e4 and "60,000 fish" in lifted.warnings["p_star_lifts_tac"]
    assert (capped.tac["tac"], capped.tac["basis"], capped.rah["under_p_star"]) == (6e4, "upper_bound", True)
    assert "p_star_lifts_tac" not in capped.warnings and "cap_under_p_star" in capped.tac["reason"]
    cut = publish(stock, rule, [{"year": 2025, "tac": 5e6}], max_change=0.2, cap_under_p_star=True)
    assert cut.tac["tac"] == lifted.tac["tac"]
    with pytest.raises(AssessmentError, match="not in thousands"):
        publish(stock, rule, [{"year": 2025, "tac": 50}], max_change=0.2, cap_under_p_star=True)


@pytest.mark.parametrize("form", ["ricker", "beverton_holt"])
def test_the_likelihood_is_that_of_the_curve_written_out_in_each_cell(form):
    random = np.random.default_rng(3)
    ssb_kg, recruits = random.lognormal(17, 0.7, 80), random.lognormal(16, 1, 80)
    year_classes = SpawnersAndRecruits(ssb_kg, recruits, phi0=4.0, recruit_sd=0.3, correction=0.045)
    a, u = np.linspace(0.025, 5, 30), np.linspace(-3, 3, 31)
    ratio, depletion = np.exp(a)[:, None, None], ssb_kg / year_classes.ssb0_kg(u)[:, None]
    survival = ratio**-depletion if form == "ricker" else 1 / (1 + (ratio - 1) * depletion)
    residuals = np.log(recruits) + 0.045 - np.log(ratio * ssb_kg / 4.0 * survival)
    expected = -(residuals**2).sum(axis=2) / (2 * 0.3**2)
    assert year_classes.log_likelihood(form, a, u) == approx(expected, rel=1e-12, abs=1e-5)
