"""The posterior of a stock-recruit curve, on a grid. docs/methods/harvest-rules.md gives the method.

Its two parameters are a, the log compensation ratio, and u = log(SSB0 / (phi(0) * mean recruits)).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from assessment.arrays import Floats
from assessment.harvest.per_recruit import CurveForm
from assessment.settings.harvest import Compensation

U_PRIOR_SD = 0.7
A_LIMITS, A_CELLS = (0.0, 5.0), 100
U_LIMITS, U_CELLS = (-3.025, 3.025), 121
MAX_REFINEMENTS = 4
REFINED_STEPS = 8  # a finer grid reaches this many of the coarser one's steps each way
SPLINE_KNOTS = 400  # enough for a log likelihood right to 1e-5
SMALLEST_SD = 1e-3  # of log recruits, so that points which lie on the curve still give finite weights


@dataclass(frozen=True)
class SpawnersAndRecruits:
    """One home's year classes (n,), with what is held fixed while a curve is fitted to them."""

    ssb_kg: Floats
    recruits: Floats
    phi0: float  # unfished SSB per recruit, in kg
    recruit_sd: float
    correction: float  # recruit_sd^2 / 2, or 0 without bias correction

    def ssb0_kg(self, u: Floats | float) -> Floats:
        """phi(0) * mean recruits * exp(u)."""
        return self.phi0 * self.recruits.mean() * np.exp(u)

    def log_likelihood(self, form: CurveForm, a: Floats, u: Floats) -> Floats:
        """By a and u (len(a), len(u)), less a constant.

        log(R * phi(0) / S) + correction is normal around a * (1 - S / SSB0) for Ricker, and around
        a - log(1 + (exp(a) - 1) * S / SSB0) for Beverton-Holt.
        """
        observed = np.log(self.recruits * self.phi0 / self.ssb_kg) + self.correction
        a, ssb0_kg = a[:, None], self.ssb0_kg(u)

        # A year class's residual is x - a, and x depends on a and u only through one number, the curve's
        # crowding. So the sums over year classes are taken along that one axis, and not in each cell.
        if form == "ricker":
            crowding, spawners = a / ssb0_kg, self.ssb_kg
            sums = observed.sum() + crowding * spawners.sum()
            sums_of_squares = observed @ observed + crowding * (
                2 * observed @ spawners + crowding * (spawners @ spawners)
            )
        else:
            log_crowding = np.log(np.expm1(a)) - np.log(ssb0_kg)
            knots = np.linspace(log_crowding.min() - 0.01, log_crowding.max() + 0.01, SPLINE_KNOTS)
            x = observed + np.log1p(np.exp(knots)[:, None] * self.ssb_kg)
            spline = CubicSpline(knots, [x.sum(axis=1), (x**2).sum(axis=1)], axis=1)
            sums, sums_of_squares = spline(log_crowding)
        squares = sums_of_squares - 2 * a * sums + len(observed) * a**2
        return -squares / (2 * max(self.recruit_sd, SMALLEST_SD) ** 2)


@dataclass(frozen=True)
class CurvePosterior:
    """Weights (len(a), len(u)) that sum to 1."""

    form: CurveForm
    a: Floats
    u: Floats
    weights: Floats
    on_edge: float  # the weight in the outermost cells of the first grid

    @cached_property
    def mean(self) -> Floats:
        """Of a and u (2,)."""
        return np.array([self.weights.sum(axis=1) @ self.a, self.weights.sum(axis=0) @ self.u])

    @cached_property
    def covariance(self) -> Floats:
        """Of a and u (2, 2)."""
        a, u = self.a - self.mean[0], self.u - self.mean[1]
        shared = a @ self.weights @ u
        return np.array(
            [[self.weights.sum(axis=1) @ a**2, shared], [shared, self.weights.sum(axis=0) @ u**2]]
        )

    def at_quantiles(self, uniforms: Floats) -> tuple[Floats, Floats]:
        """Draws of a and u (n,), from uniform deviates (n,)."""
        cells = np.minimum(np.searchsorted(self.weights.cumsum(), uniforms), self.weights.size - 1)
        return self.a[cells // len(self.u)], self.u[cells % len(self.u)]


def curve_posterior(
    points: SpawnersAndRecruits, form: CurveForm, compensation: Compensation | None
) -> CurvePosterior:
    """With u normal(0, 0.7), and a flat or, given `compensation`, a - correction normal around its log.

    The grid is made finer where the posterior is narrower than a step.
    """
    spans, on_edge = [A_LIMITS, U_LIMITS], None
    for _ in range(MAX_REFINEMENTS):
        a, u = _centres(*spans[0], A_CELLS), _centres(*spans[1], U_CELLS)
        logs = points.log_likelihood(form, a, u) - (u / U_PRIOR_SD) ** 2 / 2
        if compensation:
            logs -= (
                (a[:, None] - points.correction - math.log(compensation.median)) / compensation.sd
            ) ** 2 / 2
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        on_edge = float(1 - weights[1:-1, 1:-1].sum()) if on_edge is None else on_edge
        posterior = CurvePosterior(form, a, u, weights, on_edge)
        steps = np.array([a[1] - a[0], u[1] - u[0]])
        is_narrow = posterior.covariance.diagonal() < steps**2
        if not is_narrow.any():
            break
        for axis in is_narrow.nonzero()[0]:
            (low, high), reach = spans[axis], REFINED_STEPS * steps[axis]
            spans[axis] = max(low, posterior.mean[axis] - reach), min(high, posterior.mean[axis] + reach)
    return posterior


def _centres(low: float, high: float, cells: int) -> Floats:
    return low + (np.arange(cells) + 0.5) * (high - low) / cells
