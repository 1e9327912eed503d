"""Performance measures, their Monte Carlo errors, ranks and trade-offs."""

from dataclasses import dataclass

import numpy as np

from assessment.arrays import Flags, Floats, Integers
from assessment.mse.settings import Measure


@dataclass(frozen=True)
class Scores:
    """A measure is the sum over runs of `amounts`, over that of `weights`. Both are (runs, procedures)."""

    amounts: Floats
    weights: Floats  # 1 for a mean of runs, 0 where a run has no value

    @property
    def by_run(self) -> Floats:
        """Each run's own value (runs, procedures), or NaN where it has none."""
        return _ratio(self.amounts, self.weights)

    @property
    def value(self) -> Floats:
        """The measure over all runs (procedures,)."""
        return _ratio(self.amounts.sum(axis=0), self.weights.sum(axis=0))

    @property
    def standard_error(self) -> Floats:
        """Of a ratio of sums, which for equal weights is that of a mean."""
        squares = ((self.amounts - self.value * self.weights) ** 2).sum(axis=0)
        runs = (self.weights > 0).sum(axis=0)
        return _ratio(np.sqrt(_ratio(squares * runs, runs - 1.0)), self.weights.sum(axis=0))

    def resampled(self, times_drawn: Floats) -> Floats:
        """The measure (resamples, procedures) with each run counted as often as `times_drawn` says."""
        return _ratio(*(np.einsum("br,rp->bp", times_drawn, part) for part in (self.amounts, self.weights)))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)


def score(measure: Measure, yearly: Floats) -> Scores:
    """`yearly` (runs, procedures, years) is the measure's quantity. NaN years do not count."""
    values = yearly[..., : measure.first_years]
    years = (~np.isnan(values)).sum(axis=-1).astype(float)
    if measure.threshold is None:
        by_run = mean = _ratio(np.nansum(values, axis=-1), years)
        if measure.statistic == "cv":
            variance = _ratio(np.nansum((values - mean[..., None]) ** 2, axis=-1), years - 1)
            by_run = _ratio(np.sqrt(variance), mean)
        return Scores(np.nan_to_num(by_run), (~np.isnan(by_run)).astype(float))
    below = values < measure.threshold
    years_below = below.sum(axis=-1).astype(float)
    if measure.statistic == "percent_below":
        return Scores(100 * years_below, years)
    lengths = _spell_lengths(below)
    long = lengths >= measure.spell_years
    counted = lengths * long if measure.statistic == "percent_in_spells" else long
    return Scores(100.0 * counted.sum(axis=-1), years_below)


def _spell_lengths(below: Flags) -> Integers:
    """In the last year of each unbroken spell, its length; 0 elsewhere."""
    lengths = below.astype(np.int64)
    for year in range(1, below.shape[-1]):
        lengths[..., year] += lengths[..., year - 1] * below[..., year]
        lengths[..., year - 1] *= ~below[..., year]
    return lengths


def as_loss(measure: Measure, values: Floats) -> Floats:
    """The values, signed so that lower is better."""
    return -values if measure.higher_is_better else values


def ranks(loss: Floats) -> Floats:
    """Along the last axis: 1 is best, ties share the better rank, and NaN has none."""
    beaten_by = (loss[..., None, :] < loss[..., :, None]).sum(axis=-1)
    return np.where(np.isnan(loss), np.nan, 1.0 + beaten_by)


def is_efficient(one: Floats, other: Floats) -> Flags:
    """By two measures' loss: whether no procedure is as good on both and better on one."""
    as_good = (one <= one[:, None]) & (other <= other[:, None])
    better = (one < one[:, None]) | (other < other[:, None])
    return ~(as_good & better).any(axis=1) & ~np.isnan(one + other)
