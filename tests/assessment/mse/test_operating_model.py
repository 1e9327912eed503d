import numpy as np
import polars as pl
import pytest

from assessment.catch_at_age.design.model import build_model
from assessment.catch_at_age.refit import EFFORT, FIRST_AGE, TOTAL, carry_over, unstack
from assessment.catch_at_age.terminal import stock_state
from assessment.catch_at_age.values import evaluated
from assessment.errors import ModelError
from assessment.harvest.equilibrium import ricker_equilibrium
from assessment.harvest.reference_points import reference_points
from assessment.mse.fishery import unsupported
from assessment.mse.loop import QUANTITIES

EGGS = {
    "ages": [2, 3, 4, 5, 6, 7],
    "maturity": [0.32, 0.88, 0.99, 1, 1, 1],
    "per_female": [7e3, 57e3, 106e3, 155e3, 204e3, 328e3],
}
ALL_BY_QUOTA = {"commercial": ["*"], "sport": [], "commercial_share": 1, "allocation_years": 1}
VARIED = {
    "spawning_time": 0.3,
    "fleets.ontario_commercial.total": {"weight": 0.91, "unit": "kg"},
    "fleets.ontario_commercial.catchability": {"form": "free"},
    "surveys.ohio_gillnet.ages": [2, 5],
    "surveys.ohio_gillnet.timing": "average",
    "surveys.michigan_gillnet.total": None,
    "surveys.michigan_gillnet.at_age": {"form": "lognormal", "weight": 0.1},
    "surveys.ontario_gillnet.at_age.ageing_error": (0.88 * np.eye(6) + 0.02).tolist(),
}


def at_f(f, assessment="perfect"):
    return {"assessment": assessment, "rule": {"form": "constant_f", "f": f}}


def yearly(loop):
    return dict(zip(QUANTITIES, loop.yearly(), strict=True))


@pytest.mark.parametrize("share_of_f_msy", [0, 0.6, 1])
def test_with_no_error_the_loop_settles_on_the_reference_points_equilibrium(
    simulate, played, plan_fit, no_errors, share_of_f_msy
):
    [points] = reference_points(stock_state(plan_fit), bias_correction=False)
    f, life, ricker = share_of_f_msy * points.f_msy, points.per_recruit, points.ricker
    ssb_kg, yield_kg = ricker_equilibrium(
        f, np.log(ricker.alpha), ricker.beta, 0, life.selectivity, life.biology
    )
    found = yearly(played(simulate(at_f(f), years=200, errors=no_errors, **ALL_BY_QUOTA)))
    assert found["f_max"][-1] == pytest.approx(f, abs=1e-9)
    assert found["ssb_kg"][-1] == pytest.approx(ssb_kg, rel=1e-4)
    assert found["commercial_yield_kg"][-1] == pytest.approx(yield_kg, rel=1e-4)
    assert found["spawning_share"][-1] == pytest.approx(ssb_kg / points.ssb0_kg, rel=1e-4)


@pytest.mark.parametrize("changes", [{}, VARIED])
def test_with_no_error_the_records_are_what_the_fitting_kernel_predicts(
    simulate, played, plan, no_errors, changes
):
    fit = plan.set(changes).fit()
    simulation = simulate(at_f(0.3), fit=fit, errors=no_errors)
    loop, years = played(simulation), simulation.study.years
    model = build_model(
        fit.model.settings, unstack(loop.observer.records(), simulation.fishery.data_after(years))
    )
    # The fit's own parameters, with catchability going on as it was, and the simulated recruits and F.
    parameters, quota_year = (
        fit.estimates.optimum.parameters[carry_over(fit.model, model)],
        fit.model.data.years[-1] + 1,
    )
    for place, (group, member) in enumerate(model.members):
        quantity, _, year, _ = group.label.key(member)
        if quantity in ("recruits", "F") and year >= quota_year:
            simulated = loop.stock.recruits if quantity == "recruits" else loop.stock.level[:, 0]
            parameters[place] = np.log(simulated[year - quota_year])
    _, work = next(evaluated(model, parameters[None]))
    np.testing.assert_allclose(work.numbers[0, :, -years - 1 :].T, loop.stock.numbers[:, 0], rtol=1e-9)
    future = [
        work.residual[at][label.years >= quota_year] for label, is_data, at in model.term_slices() if is_data
    ]
    assert all(len(each) >= years for each in future)
    np.testing.assert_allclose(np.concatenate(future), 0, atol=1e-9)
    np.testing.assert_allclose(work.composition_nll[:, -years:], 0, atol=1e-8)


def test_recruits_follow_each_draws_own_ricker_curve_of_eggs_up_to_the_cap(simulate, played, basins_fit):
    simulation = simulate(at_f(0.2), fit=basins_fit, years=40, eggs=EGGS, most_recruits=30e6)
    per_fish, slopes = 0.5 * np.array(EGGS["maturity"]) * EGGS["per_female"], []
    for run in range(2):
        stock = played(simulation, run=run).stock
        numbers = np.concatenate([stock.truth.numbers.T[:-1], stock.numbers[:-1, 0]])
        eggs, past = numbers @ per_fish, len(numbers) - 40
        survival = np.log(numbers[2:past, 0] / eggs[: past - 2])
        slope, intercept = np.polyfit(eggs[: past - 2], survival, 1)
        sd = np.std(survival - intercept - slope * eggs[: past - 2], ddof=2)
        parents = eggs[past - 2 : -2]
        expected = parents * np.exp(intercept + slope * parents + sd * stock.deviates.recruitment[:40])
        assert expected.max() > 30e6
        np.testing.assert_allclose(numbers[past:, 0], np.minimum(expected, 30e6), rtol=1e-8)
        slopes.append(slope)
    assert slopes[0] != slopes[1]


@pytest.mark.parametrize(("unit", "quantity"), [("fish", "commercial_catch"), ("kg", "commercial_yield_kg")])
def test_the_commercial_share_is_taken_and_split_as_f_lately_was(
    simulate, played, basins_fit, unit, quantity
):
    loop = played(
        simulate(
            at_f(0.3), fit=basins_fit, unit=unit, errors={"parameters": "estimate", "implementation_sd": 0}
        )
    )
    found = yearly(loop)
    np.testing.assert_allclose(found[quantity], 0.431 * found["tac"], rtol=1e-9)
    west, central = basins_fit.estimates.optimum.work.rate[:2, :, -8:].max(axis=1).mean(axis=1)
    peaks = loop.stock.level[:, :2] * loop.stock.truth.selectivity[:2].max(axis=1)
    np.testing.assert_allclose(peaks[:, 0] / peaks[:, 1], west / central)


def test_sport_effort_follows_abundance_up_to_its_cap(simulate, played, plan_fit, no_errors):
    found = yearly(played(simulate(at_f(0.3), errors=no_errors)))
    effort = sum(plan_fit.model.data.series[name].effort for name in ("ohio_sport", "michigan_sport"))
    line = np.polyval(np.polyfit(plan_fit.estimates.yearly["abundance"][0], effort, 1), found["abundance"])
    np.testing.assert_allclose(found["sport_effort"], line)
    capped = yearly(played(simulate(at_f(0.3), errors=no_errors, most_sport_effort=1e6)))
    np.testing.assert_allclose(capped["sport_effort"], 1e6)


def test_errors_have_the_sizes_that_the_fit_and_the_study_give(simulate, played, plan_fit):
    loop = played(simulate(at_f(0.2), years=200, errors={"parameters": "estimate"}))
    stock, model, found = loop.stock, plan_fit.model, yearly(loop)
    shared_sd = plan_fit.estimates.optimum.work.exp_value[model.shared_sd_slot]
    records, catch = loop.observer.records()[-200:, 0], stock.catch[:, 0]
    assert np.log(records[:, TOTAL] / catch.sum(axis=1)).std() == pytest.approx(
        shared_sd / 0.91**0.5, rel=0.15
    )
    assert np.log(records[:, EFFORT] / stock.level[:, 0]).std() == pytest.approx(shared_sd / 2**0.5, rel=0.15)
    by_age = np.log(records[:, FIRST_AGE:] / catch)
    assert by_age.var(axis=1, ddof=1).mean() ** 0.5 == pytest.approx(0.2, rel=0.1)
    assert np.log(found["commercial_catch"] / found["tac"]).std() == pytest.approx(0.047, rel=0.15)


def test_every_procedure_meets_the_same_random_numbers(simulate):
    alone = simulate(at_f(0.3, "catch_at_age"))(1)["yearly"]
    among_others = simulate(at_f(0.5, "catch_at_age"), at_f(0.1), at_f(0.3, "catch_at_age"), runs=5)
    np.testing.assert_array_equal(among_others(1)["yearly"][2], alone[0])
    assert (among_others(0)["yearly"][2, 0] != alone[0, 0]).all()


def test_a_fleet_or_survey_that_has_ended_stays_ended(simulate, played, plan):
    ended = pl.col("series").is_in(["michigan_sport", "michigan_gillnet"]) & (pl.col("year") > 2010)
    edits = dict.fromkeys(("totals", "at_age"), lambda rows: rows.filter(~ended))
    fit = plan.set({"fleets.michigan_sport.last_year": 2010}).with_records(**edits).fit()
    loop = played(simulate(at_f(0.3, "catch_at_age"), fit=fit, years=3))
    assert not loop.stock.catch[:, 2].any()
    assert np.isnan(loop.observer.records()[-3:, [2, 5]]).all()
    assert (loop.refits, loop.retried) == (2, 0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sport": []}, "ohio_sport must be under exactly one"),
        ({"commercial": ["*"]}, "ohio_sport must be under exactly one"),
        ({"commercial": ["*commercial", "trap*"]}, r"no fleet matches 'trap\*'"),
        ({"eggs": EGGS | {"ages": [1, 2, 3, 4, 5, 6]}}, "the stock's ages, 2 to 7"),
    ],
)
def test_a_study_that_does_not_suit_the_stock_is_refused(simulate, settings, message):
    with pytest.raises(ModelError, match=message):
        simulate(at_f(0.3), **settings)


def test_what_cannot_be_simulated_is_named(perch, plan):
    assert "several areas" in next(unsupported(perch.settings))
    dependent = plan.set({"fleets.ohio_sport.catchability": {"form": "density_dependent"}})
    assert "ohio_sport's density-dependent" in next(unsupported(dependent.settings))


def test_surveys_past_the_last_catch_are_refused(plan):
    later = plan.set({"recruit_surveys.age0_trawl.years_after_catch": 1})
    assert "age0_trawl's years_after_catch" in next(unsupported(later.settings))
