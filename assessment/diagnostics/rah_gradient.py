"""The RAH's gradient by each parameter, and by each year's effort with the parameters fixed."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.kernel.layout import Work, make_work
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.catch_at_age.terminal import state_of
from assessment.catch_at_age.values import reported
from assessment.diagnostics.trials import mean_rah
from assessment.settings.harvest import HarvestSettings

STEP = 5e-4  # wide, since the search for Fmsy, and so the RAH, is good to only eight digits
WIDE_STEP = 3e-3  # for a difference that is differenced again


def directional_derivative(function: Callable[[Floats], Floats], point: Floats, direction: Floats) -> Floats:
    """d function(point + t * direction) / dt at t = 0, by a central difference."""
    length = WIDE_STEP / max(np.abs(direction).max(), 1e-300)
    return (function(point + length * direction) - function(point - length * direction)) / (2 * length)


def gears_by_effort(model: Model) -> dict[str, list[int]]:
    """For each fleet whose F follows its effort, the kernel's gears that it drives: landings and discards."""
    settings = model.settings
    owners = [*settings.fleets, *(discards.fleet for discards in settings.discards.values())]
    return {
        name: [gear for gear, owner in enumerate(owners) if owner == name]
        for name in settings.fleets
        if settings.needs_effort(name)
    }


class RahGradient:
    """Finite differences of the mean RAH (R,) around a fit, through the reference points and P*."""

    def __init__(self, fit: Fit, harvest: HarvestSettings) -> None:
        self.model, self.estimates, self.harvest = fit.model, fit.estimates, harvest
        gears = fit.model.layout.gears
        self.layout = fit.model.layout._replace(gears=gears._replace(effort=gears.effort.copy()))
        self.work, self.best = make_work(self.layout), fit.estimates.optimum.parameters
        self.rah = self._rah(self.best, fit.estimates.terminal_covariance)
        self.variances = self._variances()

    def _work_at(self, parameters: Floats) -> Work:
        evaluate(self.layout, self.work, parameters, np.empty(len(parameters)), False)
        return self.work

    def _terminal(self, parameters: Floats) -> Floats:
        return reported(self.model, self._work_at(parameters))[1]

    def _rah(self, parameters: Floats, covariance: Floats) -> Floats:
        return mean_rah(state_of(self.model, self._work_at(parameters), covariance), self.harvest)

    def _variances(self) -> list[list[tuple[float, Floats, Floats]]]:
        """Under P*, an area's RAH moves by `weight` for each unit of the variance of `mix` @ terminal.

        That variance is mix J H^-1 J' mix, and `direction` is H^-1 J' mix. Returns (weight, mix, direction).
        """
        covariance, found = self.estimates.terminal_covariance, []
        if np.allclose(self.rah, self._rah(self.best, 1.01 * covariance), rtol=1e-9):
            return [[] for _ in self.rah]
        errors = np.sqrt(covariance.diagonal())

        def response(*entries: int) -> Floats:
            vector = errors * np.isin(np.arange(len(errors)), entries)
            return (self._rah(self.best, covariance + STEP * np.outer(vector, vector)) - self.rah) / STEP

        by_covariance, uncertain = (
            np.zeros((len(self.rah), *covariance.shape)),
            np.flatnonzero(errors).tolist(),
        )
        for entry in uncertain:
            by_covariance[:, entry, entry] = response(entry)
        for one, other in combinations(uncertain, 2):
            shared = (response(one, other) - by_covariance[:, one, one] - by_covariance[:, other, other]) / 2
            by_covariance[:, one, other] = by_covariance[:, other, one] = shared
        jacobian = np.zeros((len(self.best), len(errors)))
        jacobian[self.layout.slots.linear_count :] = self.estimates.optimum.reported_jacobian[
            :, -len(errors) :
        ]
        directions = np.asarray(self.estimates.covariance) @ jacobian
        for weights, vectors in map(np.linalg.eigh, by_covariance):
            mixes = np.divide(vectors.T, errors, out=np.zeros(vectors.shape), where=errors > 0)
            large = np.abs(weights) > 0.01 * np.abs(weights).max()
            found.append(
                [
                    (weight, mix, directions @ mix)
                    for weight, mix in zip(weights[large], mixes[large], strict=True)
                ]
            )
        return found

    def _with_hessian_fixed(self, parameters: Floats) -> Floats:
        """A function with the RAH's gradient, apart from what reaches it through the Hessian."""
        through_jacobian = [
            sum(
                2 * weight * mix @ directional_derivative(self._terminal, parameters, direction)
                for weight, mix, direction in area
            )
            for area in self.variances
        ]
        return self._rah(parameters, self.estimates.terminal_covariance) + np.array(through_jacobian)

    def by_parameter_and_effort(self) -> tuple[Floats, Floats]:
        """The RAH's derivatives by parameter (parameters, R), and by log effort (fleets * T, R)."""
        base, effort = self._with_hessian_fixed(self.best), self.layout.gears.effort
        by_parameter, by_effort = np.zeros((len(self.best), len(base))), []
        for position in range(self.layout.slots.linear_count, len(self.best)):
            # Every difference shares the error in `base`. With steps up and down in turn it cancels in a sum
            # over years, where it would otherwise add up.
            moved, step = self.best.copy(), STEP * (-1) ** position
            moved[position] += step
            by_parameter[position] = (self._with_hessian_fixed(moved) - base) / step
        for gears in gears_by_effort(self.model).values():
            for year in range(effort.shape[1]):
                effort[gears, year] *= np.exp(STEP)
                by_effort.append((self._with_hessian_fixed(self.best) - base) / STEP)
                effort[:] = self.model.layout.gears.effort
        return by_parameter, np.reshape(by_effort, (-1, len(base)))
