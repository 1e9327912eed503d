"""The sampler, DIC and LOO on slices of the walleye model whose posteriors are known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from assessment.catch_at_age.kernel.layout import make_work
from assessment.catch_at_age.optimize import differentiate_at
from assessment.catch_at_age.values import evaluated
from assessment.comparison.criteria import dic_of, loo_of
from assessment.comparison.likelihood import DataTerms
from assessment.estimation.builder import VANISHED
from assessment.estimation.slots import indices
from assessment.posterior.density import nll_at
from assessment.posterior.positions import position_near, support_of
from assessment.posterior.posterior import Posterior
from assessment.posterior.sampling import draw
from assessment.settings.posterior import PosteriorSettings

pytestmark = pytest.mark.slow

SETTINGS = PosteriorSettings(warmup=100)


@pytest.fixture(scope="module")
def fit(plan):
    return plan.fit()


def named(fit, *starts):
    return np.array(
        [name.startswith(starts) for name in fit.model.names(np.ones(len(fit.model.start), bool))]
    )


def sliced(fit, chosen, **bounds):
    """The fit with all other parameters fixed at their estimates."""
    model, best = fit.model, fit.estimates.optimum.parameters
    slots, position = model.layout.slots, np.full(len(model.position), -1)
    constants = slots.constants.copy()
    constants[slots.parameters] = best
    position[slots.parameters[chosen]] = np.arange(chosen.sum())
    slots = slots._replace(
        constants=constants,
        parameters=indices(slots.parameters[chosen]),
        linear_count=int(chosen[: slots.linear_count].sum()),
    )
    vectors = {
        name: getattr(model, name)[chosen] for name in ("start", "lower", "upper", "may_vanish", "is_sd")
    }
    model = replace(model, layout=model.layout._replace(slots=slots), position=position, **vectors | bounds)
    optimum = differentiate_at(model, make_work(model.layout), best[chosen], np.zeros(chosen.sum(), bool))
    return replace(fit, model=model, estimates=replace(fit.estimates, optimum=optimum))


def trawl_regression(fit):
    """The trawl's log q as a regression: rows for its records and then its steps, each with an SD of 1."""
    work, model = fit.estimates.optimum.work, fit.model
    sd = np.exp(work.value[model.shared_sd_slot])
    index = model.data.series["age0_trawl"].total
    seen = np.flatnonzero(index > 0)
    years = np.arange(seen[0], seen[-1] + 1)
    recruits = work.value[model.layout.population.recruit_slot[0, seen]]
    scales = np.sqrt([0.4, 8.0]) / sd
    design = np.vstack(
        [scales[0] * (seen[:, None] == years), scales[1] * np.diff(np.eye(len(years)), axis=0)]
    )
    response = np.append(scales[0] * (np.log(index[seen]) - recruits), np.zeros(len(years) - 1))
    return design, response, len(seen), scales[0]


def sampled(fit, settings=SETTINGS):
    return draw(fit.model, fit.estimates.optimum, settings)


def test_a_random_walk_and_its_sd_follow_the_conjugate_posterior(fit):
    part = sliced(fit, named(fit, "catchability of age0_trawl", "shared SD"))
    draws = sampled(part).pooled
    design, response, _, _ = trawl_regression(fit)
    walk, terms, work = design.shape[1], fit.model.layout.terms, fit.estimates.optimum.work
    at_fit = np.exp(work.value[fit.model.shared_sd_slot])
    shape, scale = (len(terms.offset) - walk - 1) / 2, terms.weight @ work.residual**2 / 2
    assert stats.kstest(np.exp(2 * draws[:, -1]), stats.invgamma(shape, scale=scale).cdf).statistic < 0.035

    spread = np.linalg.inv(design.T @ design) * scale / (shape - 1) / at_fit**2
    centred = draws[:, :walk] - np.linalg.lstsq(design, response)[0]
    whitened = np.linalg.solve(np.linalg.cholesky(spread), centred.T)
    assert np.abs(whitened.mean(axis=1)).max() < 0.07
    assert (whitened**2).mean() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("case", ["pressed on its maximum", "may vanish"])
def test_a_bounded_parameter_follows_quadrature(fit, case):
    chosen = named(fit, f"recruits ({fit.model.data.years[-1] + 2})")
    [best] = fit.estimates.optimum.parameters[chosen]
    # With its lower bound here, a hundredth of its usual size lies just above the estimate.
    vanishes, knee = case == "may vanish", best + 1
    lower, upper = (knee + np.log(100) + VANISHED, best + 5) if vanishes else (best - 0.6, best + 0.1)
    part = sliced(
        fit, chosen, lower=np.array([lower]), upper=np.array([upper]), may_vanish=np.array([vanishes])
    )
    draws = sampled(part, PosteriorSettings(warmup=100, thin=3)).pooled[:, 0]

    grid = np.linspace(max(lower, best - 2), min(upper, best + 2), 1500)
    nlls = np.array([nll for nll, _ in evaluated(part.model, grid[:, None])])
    density = np.exp(nlls.min() - nlls) * (np.exp(grid) / (np.exp(grid) + np.exp(knee)) if vanishes else 1)
    assert lower < draws.min() and draws.max() < upper
    assert (
        stats.kstest(draws, lambda x: np.interp(x, grid, density.cumsum() / density.sum())).statistic < 0.03
    )


def test_dic_and_loo_equal_the_trace_formula_and_exact_refits(fit):
    part = sliced(fit, named(fit, "catchability of age0_trawl"))
    posterior = Posterior(part, SETTINGS, sampled(part), np.zeros((4, 1000)), None, None)
    design, response, records, scale = trawl_regression(fit)

    dic = dic_of(posterior)
    leverage = np.trace(design[:records] @ np.linalg.solve(design.T @ design, design[:records].T))
    assert dic.p_d == pytest.approx(leverage, abs=2 * dic.mcse)
    assert dic.p_d_at_mean == pytest.approx(leverage, abs=2 * dic.mcse)
    assert dic.mcse < 0.25

    refits = []
    for left_out, row in enumerate(design[:records]):
        rest = np.delete(design, left_out, axis=0)
        mean = row @ np.linalg.lstsq(rest, np.delete(response, left_out))[0]
        sd = np.sqrt(1 + row @ np.linalg.solve(rest.T @ rest, row))
        refits.append(stats.norm.logpdf(response[left_out], mean, sd) + np.log(scale))
    of_trawl = [key[1] == "age0_trawl" for key in DataTerms(part.model).observed]
    assert loo_of(posterior).elpd[of_trawl] == pytest.approx(refits, abs=0.05)


def test_the_gradient_by_positions_matches_differences(fit):
    model, optimum = fit.model, fit.estimates.optimum
    support, work, random = support_of(model), make_work(model.layout), np.random.default_rng(1)
    support = support._replace(knee=support.knee + 4)  # where it matters
    position = position_near(support, optimum.parameters, optimum.gradient)
    position += random.normal(0, 0.01, len(position))
    scratch, gradient, direction = random.normal(size=(3, len(position)))
    ahead, behind, _ = (
        nll_at(model.layout, work, support, position + step * direction, scratch, gradient)
        for step in (1e-6, -1e-6, 0)
    )
    assert gradient @ direction == pytest.approx((ahead - behind) / 2e-6, rel=1e-6)


def test_the_seed_alone_decides_the_draws(fit):
    part = sliced(fit, named(fit, "catchability of age0_trawl", "shared SD"))
    one, three, reseeded = (
        draw(part.model, part.estimates.optimum, PosteriorSettings(draws=50, warmup=100, seed=seed), threads)
        for seed, threads in ((1, 1), (1, 3), (2, 1))
    )
    assert np.array_equal(one.parameters, three.parameters)
    assert not np.allclose(one.parameters, reseeded.parameters)
    assert not np.allclose(one.parameters[0], one.parameters[1])
