"""Standard errors from the inverse Hessian, carried to derived quantities by the delta method."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from assessment.arrays import Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.kernel.layout import split_report
from assessment.catch_at_age.optimize import Optimum, Point, cholesky


@dataclass(frozen=True)
class PointEstimates:
    """A parameter on a bound counts as known. Errors are NaN unless the Hessian is positive definite."""

    optimum: Point
    root: Floats | None  # lower triangular; the covariance is root.T @ root
    parameter_se: Floats
    yearly: dict[str, Floats]  # (R, T) for each name in REPORTED
    yearly_se: dict[str, Floats]
    terminal: Floats  # as in `StockState`, with 0 for a year class that no survey has seen
    terminal_covariance: Floats

    @property
    def converged(self) -> bool:
        return self.optimum.stationary and self.root is not None

    @property
    def covariance(self) -> Floats | None:
        return None if self.root is None else self.root.T @ self.root


@dataclass(frozen=True)
class Estimates(PointEstimates):
    optimum: Optimum


def free_hessian(optimum: Point) -> Floats:
    """A copy of the Hessian in which parameters that are not free have the identity's rows."""
    matrix, fixed = optimum.hessian.copy(), np.flatnonzero(~optimum.free)
    matrix[fixed], matrix[:, fixed] = 0.0, 0.0
    matrix[fixed, fixed] = 1.0
    return matrix


def estimates_at(model: Model, optimum: Optimum) -> Estimates:
    areas, years = len(model.settings.areas), len(model.data.years)
    return Estimates(**vars(point_estimates(optimum, areas, years, model.layout.slots.linear_count)))


def point_estimates(optimum: Point, areas: int, years: int, linear: int = 0) -> PointEstimates:
    """No reported quantity reads the first `linear` parameters."""
    factor = cholesky(free_hessian(optimum)) if len(optimum.reported_jacobian) else None
    if factor is None:
        root, parameter_se = None, np.full(len(optimum.parameters), np.nan)
        spread = np.full((1, len(optimum.reported)), np.nan)
    else:
        root = lapack.dtrtri(factor.T, overwrite_c=True)[0].T
        root[~optimum.free] = 0.0
        parameter_se = np.where(optimum.idle, np.nan, np.sqrt(np.einsum("ij,ij->j", root, root)))
        spread = root[linear:, linear:] @ optimum.reported_jacobian
    yearly, terminal = split_report(optimum.reported, areas, years)
    errors, of_terminal = np.sqrt(np.einsum("ij,ij->j", spread, spread)), spread[:, -len(terminal) :]
    return PointEstimates(
        optimum=optimum,
        root=root,
        parameter_se=parameter_se,
        yearly=yearly,
        yearly_se=split_report(errors, areas, years)[0],
        terminal=terminal,
        terminal_covariance=of_terminal.T @ of_terminal,
    )
