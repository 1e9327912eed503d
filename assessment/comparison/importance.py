"""Leave-one-out prediction by Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry 2017)."""

from math import ceil, inf, sqrt

import numpy as np
from scipy.special import logsumexp, softmax

from assessment.arrays import Floats

SHORTEST_TAIL = 5


def leave_one_out(log_likelihoods: Floats, efficiency: float) -> tuple[float, float]:
    """One term's log density as predicted by all the others, and the Pareto k of its weights.

    `log_likelihoods` has one value for each draw, and `efficiency` is their effective size over their count.
    """
    from scipy.stats import genpareto  # slow to import, and a refresh never needs it

    count = len(log_likelihoods)
    ordered = np.sort(log_likelihoods)[::-1]
    log_weights = ordered[-1] - ordered  # rising to 0
    cutoff = max(log_weights[-ceil(min(count / 5, 3 * sqrt(count / efficiency))) - 1], -700.0)
    length, shape = int((log_weights > cutoff).sum()), inf
    if length >= SHORTEST_TAIL:
        shape, scale = _fit_pareto(np.exp(log_weights[-length:]) - np.exp(cutoff))
        expected = genpareto.ppf((np.arange(length) + 0.5) / length, shape, scale=scale)
        log_weights[-length:] = np.minimum(np.log(expected + np.exp(cutoff)), 0.0)
    return float(logsumexp(log_weights + ordered) - logsumexp(log_weights)), shape


def _fit_pareto(excesses: Floats) -> tuple[float, float]:
    """Shape and scale by Zhang and Stephens (2009), the shape drawn toward 0.5 as if by ten more values."""
    count = len(excesses)
    points, quartile = 30 + int(sqrt(count)), excesses[int(count / 4 + 0.5) - 1]
    rates = 1 / excesses[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-np.outer(rates, excesses)).mean(axis=1)
    rate = softmax(count * (np.log(-rates / shapes) - shapes - 1)) @ rates
    shape = np.log1p(-rate * excesses).mean()
    return float((count * shape + 5) / (count + 10)), float(-shape / rate)
