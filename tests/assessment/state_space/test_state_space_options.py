"""Each option's objective beside the equations written plainly, and its derivatives beside differences."""

import numpy as np
import pytest

from assessment.state_space import model as names
from assessment.state_space.fit import rough_start
from assessment.state_space.laplace import Laplace
from assessment.state_space.model import build_model


def _index(kind, **more):
    return {"surveys": {"index": {"index_of": kind, **more}}}


OPTIONS = {
    "plain": {},
    "independent F": {"state_space": {"f_correlation": "none", "f_sd_by_age": [1, "2-5"]}},
    "equally correlated F": {"state_space": {"f_correlation": "equal", "f_by_age": [3, "1, 5", 2, 4]}},
    "an unfished age": {"state_space": {"f_by_age": [2, 3, "4-5"]}} | _index("fishable_biomass"),
    "no plus group": {"state_space": {"plus_group": False, "numbers_sd_by_age": "each"}},
    "Ricker": {"state_space": {"recruitment": "ricker"}},
    "Beverton-Holt": {"state_space": {"recruitment": "beverton_holt"}},
    "Ricker at age 0": {"ages": [0, 4], "state_space": {"recruitment": "ricker", "f_by_age": "each"}},
    "Beverton-Holt at age 3": {
        "ages": [3, 7],
        "reported_f": {"ages": [4, 6]},
        "state_space": {"recruitment": "beverton_holt", "f_by_age": "each"},
    },
    "correlated catch": {"fleets": {"catch": {"correlation_by_age": [1, "2-4"], "sd_by_age": [1, "2-5"]}}},
    "scaled catch": {"fleets": {"catch": {"catch_scaling": [{"years": [1953, 1954], "ages": "2-3"}]}}},
    "correlated survey": {"surveys": {"trawl": {"ages": [2, 5], "correlation_by_age": "each"}}},
    "a survey's plus group and power": {"surveys": {"trawl": {"ages": [1, 3], "power_by_age": [1, 3]}}},
    "a survey with no plus group": {"surveys": {"trawl": {"ages": [1, 4], "plus_group": False}}},
    "shared values": {
        "surveys": {
            name: {
                "timing": 0.2,
                "sd_by_age": [{"name": "both"}],
                "catchability_by_age": [{"ages": "2-5", "name": "q"}],
            }
            for name in ("trawl", "net")
        }
    },
    "SSB": _index("ssb", power_by_age="all"),
    "catch weight": _index("catch_weight"),
    "fishable biomass": _index("fishable_biomass", power_by_age="all"),
    "biomass": _index("biomass", timing=0.3),
    "numbers": _index("numbers", timing=0.7),
    "mean F": _index("f_mean"),
}


def _normal(misses, covariance):
    quadratic = (misses @ np.linalg.inv(covariance) * misses).sum(axis=-1)
    return (quadratic + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2


def joint_nll(model, parameters, states):
    """For many vectors of states (m, n) at once."""
    settings, data, process = model.settings, model.data, model.process
    m, ages = data.natural_mortality, np.arange(5)
    log_n, log_f = np.split(states.reshape(-1, *model.shape), [5], axis=2)
    n, f = np.exp(log_n), np.exp(log_f)[..., np.maximum(model.f_state - 5, 0)] * (model.f_state >= 0)
    z = f + m
    ssb = (
        n * np.exp(-data.f_before_spawning * f - data.m_before_spawning * m) * data.spawning_output_kg
    ).sum(-1)
    catch = n * f / z * (1 - np.exp(-z))

    def by_age(quantity, owner=""):
        return np.append(parameters, 0.0)[model.by_age.get((quantity, owner), np.full(5, -1))]

    def one(quantity):
        return parameters[model.are(quantity)].sum()

    places = np.arange(log_f.shape[2])
    lags, rho = np.abs(places - places[:, None]), np.tanh(one(names.F_CORRELATION))
    sds = np.exp([by_age(names.F_SD)[model.f_state == 5 + place][0] for place in places])
    correlation = rho ** (lags if process.f_correlation == "ar1" else lags > 0)
    nll = _normal(np.diff(log_f, axis=1), np.outer(sds, sds) * correlation).sum(axis=1)

    expected = np.roll((n * np.exp(-z))[:, :-1], 1, axis=2)
    expected[..., -1] += process.plus_group * expected[..., 0]
    parents = ssb[:, np.maximum(np.arange(1, len(m)) - settings.ages[0], 0)]
    most, crowding = np.exp(one(names.SLOPE)) * parents, np.exp(one(names.DENSITY_DEPENDENCE)) * parents
    if process.recruitment == "random_walk":
        expected[..., 0] = n[:, :-1, 0]
    else:
        expected[..., 0] = (
            most * np.exp(-crowding) if process.recruitment == "ricker" else most / (1 + crowding)
        )
    nll += _normal(log_n[:, 1:] - np.log(expected), np.diag(np.exp(2 * by_age(names.NUMBERS_SD)))).sum(axis=1)

    for name, series in settings.aged_series.items():
        if name == "catch":
            seen = catch.copy()
            for group in series.catch_scaling:
                seen[:, 3:5, 1:3] /= np.exp(one(names.SCALING))
                assert (group.years, group.ages) == ((1953, 1954), "2-3")
        else:
            seen, oldest = n * np.exp(-(series.timing or 0) * z), settings.ages_of(name)[1] - settings.ages[0]
            if series.index_of:
                seen[..., 0] = {
                    "ssb": ssb,
                    "catch_weight": (catch * data.catch_weight_kg).sum(-1),
                    "fishable_biomass": (f * n * np.exp(-z / 2) * data.catch_weight_kg).sum(-1) / f.sum(-1),
                    "biomass": (seen * data.weight_kg).sum(-1),
                    "numbers": seen.sum(-1),
                    "f_mean": f[..., 1:4].mean(-1),
                }[series.index_of]
            elif series.plus_group:
                seen[..., oldest] = seen[..., oldest:].sum(-1)
            seen = np.exp(by_age(names.CATCHABILITY, name)) * seen ** (1 + by_age(names.POWER, name))
        gaps = np.exp(by_age(names.DISTANCE, name)) if series.correlation_by_age else np.full(5, 1e3)
        along, sds = np.append(0, gaps[:-1].cumsum()), np.exp(by_age(names.ERROR_SD, name))
        covariance = np.outer(sds, sds) * 0.5 ** np.abs(along - along[:, None])
        for year, values in enumerate(data.observed[name]):
            kept = ages[(values > 0) & (seen[0, year] > 0)]
            nll += _normal(np.log(values[kept] / seen[:, year, kept]), covariance[np.ix_(kept, kept)])
    return nll


@pytest.fixture(params=OPTIONS)
def somewhere(request, simulated):
    """A model, evaluated away from its optimum."""
    laplace = Laplace(build_model(*simulated(OPTIONS[request.param], years=7)))
    parameters, states = rough_start(laplace)
    spread = np.where(laplace.model.are(names.POWER), 0.02, 0.2)
    return laplace, laplace.at(parameters + np.random.default_rng(1).normal(0, spread), states)


def test_the_objective_is_the_laplace_approximation_of_the_equations(somewhere):
    laplace, here = somewhere
    size, step = len(here.states), 1e-3
    nudges, (rows, columns) = step * np.eye(size), np.tril_indices(size)

    def nll(changes):
        return joint_nll(laplace.model, here.parameters, here.states + changes)

    slope = (nll(nudges) - nll(-nudges)) / (2 * step)
    hessian = np.zeros((size, size))
    hessian[rows, columns] = hessian[columns, rows] = sum(
        one * other * nll(one * nudges[rows] + other * nudges[columns])
        for one in (1, -1)
        for other in (1, -1)
    ) / (4 * step**2)
    assert np.abs(slope).max() < 1e-4
    expected = nll(np.zeros(size))[0] + np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2
    assert here.objective == pytest.approx(expected, abs=1e-4)


def test_the_gradient_and_the_modes_derivatives_agree_with_central_differences(somewhere):
    laplace, here = somewhere
    moves, step = laplace.responses()[0], 1e-5
    for place, nudge in enumerate(step * np.eye(len(here.parameters))):
        above, below = (laplace.at(here.parameters + each, here.states, 1e-22) for each in (nudge, -nudge))
        slope = (above.objective - below.objective) / (2 * step)
        assert here.gradient[place] == pytest.approx(slope, rel=1e-6, abs=1e-6)
        assert moves[:, place] == pytest.approx((above.states - below.states) / (2 * step), abs=1e-5)
