"""One-step-ahead residuals (Thygesen et al. 2017), by a Kalman filter on the model linearized at its mode."""

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from assessment.arrays import Floats
from assessment.state_space.fit import Fit
from assessment.state_space.laplace import Laplace
from assessment.state_space.tables import covariance_matrices

FLAT = 1e6  # the variance that stands for the first year's flat prior
UNFORESEEN = 1e2  # a forecast with more variance than this rests on that prior


def one_step_ahead(fit: Fit) -> Floats:
    """For each of the model's residuals that is an observation, its miss in SDs given all that came before.

    The order is year, series and age. They are independent and standard normal if the model is right. The
    rest are NaN: steps of a process, and the first observations, which nothing could have foreseen.
    """
    model, laplace = fit.model, Laplace(fit.model)
    misses, terms = laplace.residuals(fit.estimates.optimum.parameters, fit.estimates.states), laplace.terms
    (years, size), matrices = model.shape, covariance_matrices(fit)
    year_of = np.concatenate([each.year for each in model.densities])
    is_observed = np.concatenate([np.full(len(each.year), bool(each.owner)) for each in model.densities])
    # Each residual's derivatives in the states of its own year, and of as many before as any reads.
    row = np.arange(len(misses)).repeat(terms.residuals["end"] - terms.residuals["first"])
    lag, place = year_of[row] - terms.entries["state"] // size, terms.entries["state"] % size
    slopes = np.zeros((len(misses), (lag.max() + 1) * size))
    np.add.at(slopes, (row, lag * size + place), terms.entries["of_residual"])

    def of_year(year: int, observed: bool) -> tuple[np.ndarray, Floats]:
        chosen = (year_of == year) & (is_observed == observed)
        blocks = np.flatnonzero(chosen[terms.blocks["first"]])
        return np.flatnonzero(chosen), block_diag(*(matrices[at] for at in blocks))

    standardized, kept = np.full(len(misses), np.nan), slopes.shape[1] - size
    mean, variance = (
        np.zeros(slopes.shape[1]),
        FLAT * np.eye(slopes.shape[1]),
    )  # of the states less their mode
    for year in range(years):
        if year:
            rows, errors = of_year(year, False)
            inverse = np.linalg.inv(slopes[rows, :size])
            step = np.vstack([-inverse @ slopes[rows, size:], np.eye(kept)])
            mean, variance = step @ mean[:kept], step @ variance[:kept, :kept] @ step.T
            mean[:size] -= inverse @ misses[rows]
            variance[:size, :size] += inverse @ errors @ inverse.T
        rows, errors = of_year(year, True)
        if len(rows):
            factor = np.linalg.cholesky(slopes[rows] @ variance @ slopes[rows].T + errors)
            surprise = solve_triangular(factor, misses[rows] + slopes[rows] @ mean, lower=True)
            gain = solve_triangular(factor, slopes[rows] @ variance, lower=True)
            mean, variance = mean - gain.T @ surprise, variance - gain.T @ gain
            standardized[rows] = np.where(factor.diagonal() ** 2 < UNFORESEEN, surprise, np.nan)
    return standardized
