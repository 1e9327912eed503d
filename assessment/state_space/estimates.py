"""The estimates, with standard errors that allow for both the states' uncertainty and the parameters'.

For a quantity with gradient g in the states, the variance is g' H^-1 g + (g' D) V (g' D)', where D is the
mode's derivative in the parameters, and V is the inverse of the Laplace objective's Hessian.
"""

from dataclasses import dataclass, replace

import numpy as np

from assessment.arrays import Floats
from assessment.estimation.band_matrix import solved
from assessment.estimation.delta_method import PointEstimates, point_estimates
from assessment.estimation.point import Point
from assessment.estimation.reported import REPORTED
from assessment.state_space.laplace import Laplace
from assessment.state_space.model import NUMBERS_SD, Model, reported_ages, spawners, survivors_of

YEARLY = (*REPORTED, "f_mean")


@dataclass(frozen=True)
class Estimates(PointEstimates):
    """`yearly` has `f_mean` too. The optimum's parameters are the fixed effects alone."""

    states: Floats  # (n,)


def estimates_at(laplace: Laplace, optimum: Point, states: Floats, moves: Floats | None) -> Estimates:
    """The estimates at `laplace`'s latest evaluation. With no `moves` D (n, P), standard errors are NaN."""
    model = laplace.model
    years, per_year = model.shape
    values, slopes = _yearly(model, states)
    terminal, terminal_slopes, process_variance = _terminal(model, states, optimum.parameters)
    jacobian = np.empty((0, 0))
    variances, covariance = np.full(values.shape, np.nan), np.full((len(terminal), len(terminal)), np.nan)
    if moves is not None:
        by_year = slopes @ moves.reshape(years, per_year, -1)
        jacobian = np.vstack([*by_year.swapaxes(0, 1), terminal_slopes @ moves]).T
        places = np.arange(years * per_year).reshape(years, per_year)
        within_year = laplace.band.inverse[2 * laplace.band.stride * places[:, :, None] + places[:, None, :]]
        variances = (slopes @ within_year * slopes).sum(axis=2).T
        covariance = terminal_slopes @ solved(laplace.band, terminal_slopes.T) + np.diag(process_variance)
    reported = np.concatenate([values.ravel(), terminal])
    shared = point_estimates(replace(optimum, reported=reported, reported_jacobian=jacobian), 1, years)
    # What follows the quantities of every model is the mean F, and then the terminal state.
    errors = np.vstack([*shared.yearly_se.values(), np.sqrt(shared.terminal_covariance.diagonal()[:years])])
    return Estimates(
        optimum,
        shared.root,
        shared.parameter_se,
        dict(zip(YEARLY, values[:, None], strict=True)),
        dict(zip(YEARLY, np.sqrt(errors**2 + variances)[:, None], strict=True)),
        terminal,
        shared.terminal_covariance[years:, years:] + covariance,
        states,
    )


def _on_states(model: Model, of_n: Floats, of_f: Floats) -> Floats:
    """Derivatives in each age's log N and log F (..., A), as derivatives in one year's states (..., S)."""
    ages, per_year = len(model.f_state), model.shape[1]
    return np.concatenate([of_n, of_f @ (model.f_state[:, None] == np.arange(ages, per_year))], axis=-1)


def yearly_values(model: Model, states: Floats) -> dict[str, Floats]:
    """Each reported quantity (T,) at any states (n,)."""
    return dict(zip(YEARLY, _yearly(model, states)[0], strict=True))


def _yearly(model: Model, states: Floats) -> tuple[Floats, Floats]:
    """REPORTED and the mean F (6, T), and their derivatives in their own year's states (T, 6, S)."""
    data, (numbers, f) = model.data, model.numbers_and_f(states)
    spawning, none, age = spawners(data, np.arange(len(f))), np.zeros(f.shape), np.arange(f.shape[1])
    ssb_kg = numbers * spawning.weight * np.exp(-data.f_before_spawning * f)
    of_n = np.array([numbers, numbers * (age == 0), numbers * data.weight_kg, ssb_kg, none, none])
    highest, mean = f * (age == f.argmax(axis=1)[:, None]), f * reported_ages(model.settings, data.ages)
    of_f = np.array([none, none, none, -data.f_before_spawning * f * ssb_kg, highest, mean])
    values = np.concatenate([of_n[:4], of_f[4:]]).sum(axis=2)
    return values, _on_states(model, of_n, of_f).swapaxes(0, 1)


def _terminal(model: Model, states: Floats, parameters: Floats) -> tuple[Floats, Floats, Floats]:
    """`StockState.terminal` (2 A + 1,) with 0 for unseen recruits, its Jacobian, and any variance to add."""
    data, (numbers, f) = model.data, model.numbers_and_f(states)
    (years, ages), last = numbers.shape, data.assessed - 1
    terminal, variance = np.zeros((2, 2 * ages + 1))
    slopes = np.zeros((len(terminal), *model.shape))
    if last + 1 < years:
        terminal[:ages] = numbers[last + 1]
        slopes[:ages, last + 1, :ages] = np.diag(numbers[last + 1])
    else:  # next year's numbers are no states, so their process error is still to come
        alive = (
            survivors_of(model.process, ages)
            * numbers[last]
            * np.exp(-f[last] - data.natural_mortality[last])
        )
        terminal[:ages] = alive.sum(axis=1)
        slopes[:ages, last] = _on_states(model, alive, -alive * f[last])
        variance[:ages] = (terminal[:ages] * np.exp(parameters[model.by_age[NUMBERS_SD, ""]])) ** 2
    terminal[ages:-1] = f[last]
    slopes[ages:-1, last] = _on_states(model, np.zeros((ages, ages)), np.diag(f[last]))
    for place, year in ((0, last + 1), (-1, last + 2)):
        terminal[place], slopes[place] = 0.0, 0.0
        if any(
            ((each.year - each.age) == year).any() for each in model.densities if each.kind == "values at age"
        ):
            terminal[place] = slopes[place, year, 0] = numbers[year, 0]
    return terminal, slopes.reshape(len(terminal), -1), variance
