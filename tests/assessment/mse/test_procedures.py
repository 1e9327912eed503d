from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from assessment.catch_at_age import refit
from assessment.catch_at_age.fit import fit_data
from assessment.catch_at_age.refit import TOTAL, unstack
from assessment.catch_at_age.terminal import stock_state
from assessment.errors import AssessmentError, ModelError
from assessment.harvest.advice import advise
from assessment.harvest.projection import Outlook
from assessment.harvest.tac import Quota
from assessment.mse import manager, refitting
from assessment.mse.loop import QUANTITIES
from assessment.mse.manager import Manager
from assessment.mse.operating_model import Stock, deviates_of
from assessment.mse.unused import unused_settings

SLIDING = {"rule": {"form": "sliding"}}
PLAN = {"rule": {"form": "probabilistic"}, "max_change": 0.2}


def cold_fit(loop):
    """A refresh's fit of the records that the run's last assessment saw."""
    fishery, years = loop.stock.fishery, int(loop.assessed.state.years[-1] - loop.stock.truth.state.years[-1])
    records = loop.observer.records()[: fishery.past_rows + years]
    return fit_data(fishery.model.settings, unstack(records, fishery.data_after(years)))


def tacs_at(simulation, abundances):
    """What the first procedure does with these abundances in turn, all ages being fully selected."""
    own, state = (
        Manager(simulation.study.procedures["0"], simulation.study, simulation.outset),
        simulation.outset.state,
    )
    for abundance in abundances:
        terminal = np.concatenate([np.full(6, abundance / 6), np.ones(7)])
        own.adopt(
            own.advise(Outlook(replace(state, terminal=terminal, covariance=None), "fish"), lambda: None)
        )
        yield own.f, own.last_tac


@pytest.mark.parametrize("case", ["plan_fit", "basins_fit"])
@pytest.mark.parametrize("every", [1, 3])
def test_a_warm_refit_in_the_loop_equals_a_cold_fit(simulate, played, request, case, every):
    simulation = simulate(
        {"rule": {"form": "constant_f", "f": 0.7}, "every": every},
        fit=request.getfixturevalue(case),
        years=10,
    )
    loop = played(simulation)
    warm, cold = loop.assessed.state, stock_state(cold_fit(loop))
    assert (loop.refits, loop.retried) == (9 // every, 0)
    for name in ("terminal", "ssb_kg", "recruits"):
        np.testing.assert_allclose(getattr(warm, name), getattr(cold, name), rtol=1e-3)


@pytest.mark.parametrize("limit", [0.2, 0.5])
def test_the_plans_tac_is_the_one_a_refresh_would_advise(simulate, played, plan_fit, limit):
    rule = {"form": "probabilistic", "ssb0_limit_fraction": limit}
    loop = played(simulate(PLAN | {"rule": rule}, years=5, quotas={2025: Quota(7e6)}))
    settings = plan_fit.model.settings.harvest.model_copy(update={"rule": loop.procedure.rule})
    quotas = pl.DataFrame([{"year": year, **vars(quota)} for year, quota in loop.manager.quotas.items()])
    for fit, tac in ((plan_fit, loop.tac[0]), (cold_fit(loop), loop.tac[-1])):
        assert advise(stock_state(fit), settings, quotas).decision.tacs[0] == pytest.approx(tac, rel=1e-3)
    assert loop.under_p_star.any() == (limit == 0.5)


def test_a_closure_stops_all_fishing_and_the_refit_after_it_equals_a_cold_fit(simulate, played):
    rule = {"form": "python", "file": "rule.py", "function": "f"}
    source = "def f(status): return 0 if status.year == 2027 else 0.3"
    loop = played(simulate({"rule": rule}, years=4, sources={"rule.py": source}))
    assert loop.stock.catch.any(axis=(1, 2)).tolist() == [True, False, True, True]
    assert (loop.refits, loop.retried, loop.failed) == (3, 0, 0)
    np.testing.assert_allclose(loop.assessed.state.terminal, stock_state(cold_fit(loop)).terminal, rtol=1e-3)


def test_a_marginal_fits_sds_stay_fixed_in_refits(simulate, played, plan):
    fit = plan.set({"fit.method": "marginal"}).fit()
    loop = played(simulate(SLIDING, fit=fit, years=2))
    assert (
        loop.assessed.parameters[loop.assessed.model.is_sd]
        == fit.estimates.optimum.parameters[fit.model.is_sd]
    )
    assert (loop.refits, loop.retried) == (1, 0)


def test_a_refit_that_fails_is_retried_and_then_leaves_last_years_tac(simulate, played, monkeypatch):
    simulation = simulate(SLIDING, years=3)
    usual = played(simulation)
    monkeypatch.setattr(refit, "MAX_STEPS", 1)
    retried = played(simulation)
    assert (retried.refits, retried.retried, retried.failed) == (2, 2, 0)
    np.testing.assert_allclose(retried.tac, usual.tac, rtol=1e-3)
    monkeypatch.setattr(
        refitting,
        "minimize",
        lambda model, *_, **__: refitting.differentiate_at(
            model, simulation.refits._refitter(1, len(model.data.years) - 48).work, model.start, model.is_sd
        ),
    )
    result = simulation(0)
    assert result["counts"].tolist() == [[2, 2, 2, 0, 0]]
    assert (result["yearly"][0, QUANTITIES.index("tac")] == usual.tac[0]).all()


def test_an_assessment_without_msy_points_uses_the_latest_found(simulate, played, monkeypatch):
    simulation = simulate({"rule": {"form": "f_msy", "f_msy_fraction": 0.5}}, years=3, quick=True)
    points = simulation.outset.points
    monkeypatch.setattr(manager, "points_for", lambda *_: [replace(points, f_msy=None)])
    loop = played(simulation)
    assert (loop.manager.stale_points, loop.manager.f) == (3, 0.5 * points.f_msy)


def test_a_year_without_advice_keeps_last_years_tac(simulate, played, monkeypatch):
    simulation, decide = simulate(SLIDING | {"assessment": "perfect"}, years=3), manager.decide

    def fail_once(outlook, *rest):
        if outlook.state.years[-1] == 2026:
            raise AssessmentError("No F was found.")
        return decide(outlook, *rest)

    monkeypatch.setattr(manager, "decide", fail_once)
    loop = played(simulation)
    assert loop.tac[0] == loop.tac[1] != loop.tac[2]
    assert loop.rules_failed == 1


def test_three_yearly_procedures_survey_and_set_the_tac_every_third_year(simulate, played):
    simulation = simulate(SLIDING | {"every": 3}, SLIDING | {"every": 3, "interim": "constant_f"}, years=6)
    same_tac, same_f = played(simulation), played(simulation, 1)
    assert (np.diff(same_tac.tac) != 0).tolist() == [False, False, True, False, False]
    assert np.diff(same_f.tac).all()
    seen = same_tac.observer.records()[-6:, :, TOTAL] > 0
    assert seen[:, :3].all()
    assert (seen[:, 3:].T == [False, False, True] * 2).all()


def test_the_feedback_rule_gives_bergers_survey_index_tacs_at_his_break_points(simulate):
    # Equation 4.2.32 at indices of 3.29, 6.58 and 23.35, with the third line's sign corrected.
    bergers = [0.373 * 3.29, 0.576 * 6.58 - 0.67, 0.422 * 23.35 + 0.342]
    found = [
        tac / 1e6
        for _, tac in tacs_at(simulate(SLIDING | {"assessment": "survey_index"}), [15e6, 20e6, 40e6])
    ]
    assert found == pytest.approx(bergers, rel=0.005)


@pytest.mark.parametrize(
    ("procedure", "fs"),
    [
        (SLIDING, [0.35, 0.1, 0.1, 0.2]),
        (SLIDING | {"max_f_change": 0.2}, [0.35, 0.28, 0.224, 0.2]),
        (SLIDING | {"f_average_of": 3}, [0.35, 0.225, 0.55 / 3, 0.4 / 3]),
    ],
)
def test_feedback_and_its_limited_and_averaged_forms(simulate, procedure, fs):
    abundances = np.array([50e6, 10e6, 10e6, 20e6])
    found_fs, tacs = np.array(list(tacs_at(simulate(procedure), abundances))).T
    np.testing.assert_allclose(found_fs, fs)
    np.testing.assert_allclose(tacs, abundances * found_fs / (found_fs + 0.32) * -np.expm1(-found_fs - 0.32))


def test_conditional_catch_and_multiples_of_the_last_f(simulate, plan_fit):
    rule = {"form": "conditional_catch", "commercial_catch": 5e6, "abundance": 15e6, "f": 0.1}
    (_, tac), (f, _) = tacs_at(simulate({"rule": rule}), [30e6, 14e6])
    assert (0.431 * tac, f) == pytest.approx((5e6, 0.1))
    rule = {
        "form": "sliding_multiple",
        "points": [{"abundance": 15e6, "f": 0.5}, {"abundance": 15e6, "f": 2}],
    }
    fs = [f for f, _ in tacs_at(simulate({"rule": rule}), [14e6, 16e6])]
    assert fs == pytest.approx(plan_fit.estimates.yearly["f_max"][0, -1] * np.array([0.5, 2]))


def test_with_no_error_the_survey_index_reads_a_steady_stocks_abundance(simulate, played, no_errors):
    loop = played(simulate(SLIDING | {"assessment": "survey_index"}, years=40, errors=no_errors))
    assert loop.assessed_abundance[-1] == pytest.approx(loop.stock.numbers[-2].sum(), rel=0.05)


def test_unseen_recruits_are_forecast_with_bergers_error(simulate, played, basins_fit):
    loop = played(simulate(SLIDING, fit=basins_fit, years=1 + 1, errors={"recruit_forecast_sd": 0.38}))
    forecast = loop.assessed_abundance[1] - loop.assessed.state.terminal[1:6].sum()
    assert forecast == pytest.approx(
        loop.stock.recruits[1] * np.exp(0.38 * loop.stock.deviates.recruit_forecast[1])
    )


def test_quick_mode_makes_no_refit_and_errs_as_it_is_told(simulate):
    simulation = simulate(SLIDING, years=200, quick=True, errors={"quick_sd": 0.3, "quick_correlation": 0.6})
    results = [simulation(run) for run in range(5)]
    yearly = np.array([result["yearly"][0] for result in results])
    errors = np.log(yearly[:, QUANTITIES.index("assessed_abundance")] / yearly[:, 0])
    assert errors.std() == pytest.approx(0.3, rel=0.1)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.08)
    assert not results[0]["counts"].any()


def test_a_python_rule_can_equal_a_built_in_one_and_remembers_nothing_between_runs(simulate):
    source = (
        "years = []\ndef f(status, low):\n    years.append(status.year)\n    return low * (len(years) <= 3)"
    )
    rule = {"form": "python", "file": "rule.py", "function": "f", "arguments": {"low": 0.2}}
    simulation = simulate(
        {"rule": rule}, {"rule": {"form": "constant_f", "f": 0.2}}, years=3, sources={"rule.py": source}
    )
    for run in range(2):
        np.testing.assert_array_equal(*simulation(run)["yearly"])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def f(status):\n    return 1 / 0", "rule.py, line 2: ZeroDivisionError"),
        ("\ndef f(status)", "rule.py, line 2: SyntaxError"),
        ("def g(status): ...", "no function named 'f'"),
        ("def f(status): return 4e6", "must return an F from 0 to 5"),
        ("def f(status): ...", "gave None"),
    ],
)
def test_a_faulty_python_rule_is_explained(simulate, source, message):
    with pytest.raises(ModelError, match=message):
        simulate(
            {"rule": {"form": "python", "file": "rule.py", "function": "f"}}, sources={"rule.py": source}
        )


ALL_COMMERCIAL = {"commercial": ["*"], "sport": [], "commercial_share": 1}
EGGS = {"ages": [2, 3, 4, 5, 6, 7], "maturity": [0.3, 1, 1, 1, 1, 1], "per_female": [1, 2, 3, 4, 5, 6]}


def test_the_limit_on_change_holds_between_assessments(simulate, played, no_errors):
    procedure = {"assessment": "perfect", "max_change": 0.1, "every": 3, "interim": "constant_f"}
    rules = [procedure | {"rule": {"form": "constant_f", "f": f}} for f in (0.4, 0.001)]
    simulation = simulate(
        *rules, years=4, errors=no_errors, quotas={2025: Quota(7_206_000)}, **ALL_COMMERCIAL
    )
    assert played(simulation).tac[:3] == pytest.approx([7_926_600, 8_719_260, 9_591_186])
    assert played(simulation, 1).tac == pytest.approx(7_206_000 * 0.9 ** np.arange(1, 5))


def test_a_cut_under_p_star_stays_in_force_between_assessments(simulate, played):
    rule = {"form": "probabilistic", "ssb0_limit_fraction": 0.9}
    procedure = {"rule": rule, "max_change": 0.1, "every": 3, "interim": "constant_f"}
    loop = played(simulate(procedure, years=3, quotas={2025: Quota(7e6)}))
    assert loop.under_p_star.all()
    assert loop.tac.max() < 0.9 * 7e6


@pytest.mark.parametrize("given_by", ["stock file", "procedure"])
def test_the_curve_the_limit_and_the_cap_are_honoured(simulate, played, plan, plan_fit, given_by):
    keys, rule = (
        {"stock_recruit": "averaged", "cap_under_p_star": True},
        {"form": "probabilistic", "ssb_msy_limit_fraction": 0.9},
    )
    stock = plan.set({f"harvest.{key}": value for key, value in (keys | {"rule": rule}).items()})
    fit, own = (stock.fit(), {}) if given_by == "stock file" else (plan_fit, keys)
    loop = played(simulate(PLAN | {"rule": rule} | own, fit=fit, years=2, quotas={2025: Quota(2e6)}))
    advice = advise(stock_state(fit), stock.settings.harvest, pl.DataFrame({"year": [2025], "tac": [2e6]}))
    assert loop.manager.quotas[2026].rah_at_target == pytest.approx(advice.decision.at_target.catch[0])
    assert loop.under_p_star[0] and loop.tac[0] == 2.4e6 < advice.areas[0].rah_mean


@pytest.mark.parametrize(
    "keys",
    [
        {"rule": {"form": "probabilistic"}, "assessment": "perfect", "stock_recruit": "averaged"},
        {"rule": {"form": "sliding"}, "stock_recruit": "averaged"},
        {"rule": {"form": "probabilistic"}, "cap_under_p_star": True},
    ],
)
def test_a_curve_or_cap_that_could_do_nothing_is_refused_by_name(simulate, keys):
    with pytest.raises(ValueError, match=f"Value error, .*{list(keys)[-1]}"):
        simulate(keys)


@pytest.mark.parametrize("eggs", [None, EGGS])
def test_a_perfect_assessment_knows_the_true_reference_points(simulate, played, no_errors, eggs):
    """Against the simulated stock itself, fished for ever with no error."""

    def settled(f):
        stock = Stock(simulation.fishery, truth, deviates_of(simulation.fishery, 0))
        stock.settings = stock.settings.model_copy(update={"highest_commercial_f": f})
        for _ in range(simulation.study.years):
            stock.fish(1e12 * (f > 0))
        return (stock.catch[-1] * simulation.fishery.catch_weight_kg).sum(), stock.ssb_kg[-1]

    procedure = {"rule": {"form": "f_msy", "f_msy_fraction": 1}, "assessment": "perfect"}
    simulation = simulate(
        procedure, years=150, errors=no_errors, eggs=eggs, allocation_years=1, **ALL_COMMERCIAL
    )
    truth, own = simulation.estimate, played(simulation).manager
    [f_msy] = set(own.rule_fs)
    assert settled(f_msy)[0] > max(settled(0.98 * f_msy)[0], settled(1.02 * f_msy)[0])
    assert own.points.ssb0_kg == pytest.approx(settled(0)[1], rel=1e-4)
    assert (own.points.ssb_msy_kg, own.points.ssb_msy_log_se) == pytest.approx(
        (settled(f_msy)[1], 0), rel=1e-4
    )


def test_a_perfect_assessment_serves_the_plans_rule_with_each_runs_own_points(simulate, played):
    rule = {"form": "probabilistic", "ssb0_limit_fraction": 0.6}
    simulation = simulate({"rule": rule, "assessment": "perfect"}, years=15)
    loops = [played(simulation, run=run) for run in range(2)]
    assert [loop.manager.points.f_msy for loop in loops] == [loop.stock.truth.points.f_msy for loop in loops]
    assert loops[0].manager.points.f_msy != loops[1].manager.points.f_msy
    assert any(loop.under_p_star.any() for loop in loops)
    assert not any(loop.rules_failed for loop in loops)


def test_in_quick_mode_a_rule_sees_ssb_with_the_error_of_the_numbers(simulate, played):
    simulation = simulate(SLIDING, years=2, quick=True, errors={"quick_sd": 0.3})
    stock = played(simulation).stock
    seen = simulation.quick_error.state(stock)
    assert seen.ssb_kg[0, -1] / stock.ssb_kg[-1] == pytest.approx(seen.terminal[1] / stock.numbers[-1, 0, 1])


def test_settings_that_can_change_nothing_are_named(simulate):
    def named(*procedures, **more):
        return [sentence.split()[0] for sentence in unused_settings(simulate(*procedures, **more))]

    errors = {"ages_sd": 0.3, "quick_sd": 0.2, "recruit_forecast_sd": 0.3}
    perfect = SLIDING | {"assessment": "perfect", "max_change": 0.1, "every": 8}
    assert named(perfect, errors=errors, most_sport_effort=5, **ALL_COMMERCIAL) == [
        "operating_model.most_sport_effort",
        *(f"errors.{key}" for key in ("quick_sd", "ages_sd", "recruit_forecast_sd")),
        "max_change",
        "procedures.0",
    ]
    assert not named(PLAN, errors={"ages_sd": 0.3}, most_sport_effort=5, quotas={2025: Quota(7e6)})


def test_spawning_shares_in_biology_give_the_study_of_the_same_spawning_time(simulate, plan):
    shares = dict.fromkeys(("f_before_spawning", "m_before_spawning"), 0.3)
    from_biology = plan.set({"spawning_time": "biology"}).put("biology", pl.lit(True), **shares)
    one, other = (
        simulate(PLAN, fit=stock.fit(), years=3, errors={"parameters": "estimate"})(0)["yearly"]
        for stock in (plan.set({"spawning_time": 0.3}), from_biology)
    )
    np.testing.assert_allclose(one, other, rtol=1e-5)


def test_a_refit_follows_a_plus_group_that_changed(simulate, played, plan, no_errors):
    name = next(iter(plan.settings.fleets))
    fit = plan.set({f"fleets.{name}.plus_groups": [{"year": 2018, "age": 5}]}).fit()
    loop = played(simulate(SLIDING, fit=fit, years=6, errors=no_errors))
    assert loop.assessed_abundance == pytest.approx(loop.stock.numbers[:-1].sum(axis=(1, 2)), rel=0.02)
