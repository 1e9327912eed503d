"""Rank-normalized R-hat and effective sample sizes (Vehtari and others 2021), for many quantities at once."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtri

from assessment.arrays import Floats

BATCH = 200  # quantities at a time, to bound the memory used


class Mixing(NamedTuple):
    """One value for each quantity; NaN for one that is the same in every draw."""

    r_hat: Floats
    ess_bulk: Floats
    ess_tail: Floats


def mixing_of(draws: Floats) -> Mixing:
    """`draws` is (chains, draws, quantities)."""
    results = np.full((3, draws.shape[2]), np.nan)
    varying = np.flatnonzero(np.ptp(draws, axis=(0, 1)) > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        for first in range(0, len(varying), BATCH):
            batch = varying[first : first + BATCH]
            results[:, batch] = _measure(_halves(draws[:, :, batch]))
    return Mixing(*results)


def ess_of_mean(draws: Floats) -> Floats:
    """The effective size that sets the Monte Carlo error of each quantity's mean."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _effective_size(_halves(draws))


def _halves(draws: Floats) -> Floats:
    """(quantities, 2 chains, half the draws), so that a chain that drifts disagrees with itself."""
    half = draws.shape[1] // 2
    return np.ascontiguousarray(np.concatenate([draws[:, :half], draws[:, -half:]]).transpose(2, 0, 1))


def _measure(chains: Floats) -> tuple[Floats, Floats, Floats]:
    low, median, high = np.quantile(chains, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
    scores = _normal_scores(chains)
    r_hat = np.fmax(_r_hat(scores), _r_hat(_normal_scores(np.abs(chains - median))))
    tails = [_effective_size(1.0 * (chains <= edge)) for edge in (low, high)]
    return r_hat, _effective_size(scores), np.fmin(*tails)


def _normal_scores(chains: Floats) -> Floats:
    """Ties, which come from a chain standing still, share their mean rank."""
    pooled = chains.reshape(len(chains), -1)
    count = pooled.shape[1]
    by_half_rank = ndtri((np.arange(2 * count - 1) / 2 + 0.625) / (count + 0.25))
    scores = np.empty(pooled.shape)
    for row, values in enumerate(pooled):
        _, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
        scores[row] = by_half_rank[2 * sizes.cumsum() - sizes - 1][group]
    return scores.reshape(chains.shape)


def _variances(chains: Floats) -> tuple[Floats, Floats]:
    """Within chains, and overall."""
    within, length = chains.var(axis=2, ddof=1).mean(axis=1), chains.shape[2]
    return within, within * (length - 1) / length + chains.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(chains: Floats) -> Floats:
    within, overall = _variances(chains)
    return np.sqrt(overall / within)


def _effective_size(chains: Floats) -> Floats:
    _, count, length = chains.shape
    within, overall = _variances(chains)
    padded = fft.next_fast_len(2 * length)
    power = np.abs(fft.rfft(chains - chains.mean(axis=2, keepdims=True), padded)) ** 2
    covariance = fft.irfft(power.mean(axis=1), padded)[:, : length // 2 * 2] / length
    correlation = 1 - (within[:, None] - covariance) / overall[:, None]
    correlation[:, 0] = 1.0
    # Geyer's rule: sums of neighbouring lags are positive and falling, and the rest is noise.
    pairs = np.minimum.accumulate(correlation[:, ::2] + correlation[:, 1::2], axis=1)
    time = 2 * np.maximum(pairs, 0).sum(axis=1) - 1
    first_left_out = correlation[np.arange(len(pairs)), 2 * (pairs <= 0).argmax(axis=1)]
    time += np.where(pairs[:, -1] <= 0, np.maximum(first_left_out, 0), 0)
    return count * length / np.maximum(time, 1 / np.log10(count * length))
