"""Standard errors from the inverse Hessian, carried to derived quantities by the delta method."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from assessment.arrays import Floats
from assessment.estimation.linear_algebra import cholesky
from assessment.estimation.point import Point, free_hessian
from assessment.estimation.reported import split_report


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


def point_estimates(optimum: Point, areas: int, years: int, linear: int = 0) -> PointEstimates:
    """The covariance is H^-1 for the parameters, and J' H^-1 J for the reported quantities.

    H (n, n) is the Hessian of the free parameters, and J the Jacobian of what is reported, which is in the
    order of `split_report`. No reported quantity reads the first `linear` parameters, so J has no rows for
    them.
    """
    factor = cholesky(free_hessian(optimum)) if len(optimum.reported_jacobian) else None
    if factor is None:
        root, parameter_se = None, np.full(len(optimum.parameters), np.nan)
        scaled_jacobian = np.full((1, len(optimum.reported)), np.nan)
    else:
        root = lapack.dtrtri(factor.T, overwrite_c=True)[0].T
        root[~optimum.free] = 0.0
        parameter_se = np.where(optimum.redundant, np.nan, np.sqrt(np.einsum("ij,ij->j", root, root)))
        scaled_jacobian = root[linear:, linear:] @ optimum.reported_jacobian
    yearly, terminal = split_report(optimum.reported, areas, years)
    errors, of_terminal = (
        np.sqrt(np.einsum("ij,ij->j", scaled_jacobian, scaled_jacobian)),
        scaled_jacobian[:, -len(terminal) :],
    )
    return PointEstimates(
        optimum=optimum,
        root=root,
        parameter_se=parameter_se,
        yearly=yearly,
        yearly_se=split_report(errors, areas, years)[0],
        terminal=terminal,
        terminal_covariance=of_terminal.T @ of_terminal,
    )
