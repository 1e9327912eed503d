"""Ways to judge the simulated stock without fitting a model."""

import math
from dataclasses import replace

import numpy as np

from assessment.arrays import Floats
from assessment.mse.fishery import Fishery
from assessment.mse.operating_model import Stock, available
from assessment.mse.truth import Truth
from assessment.state import StockState


def true_state(stock: Stock) -> StockState:
    """What a perfect assessment would say after the last year fished."""
    past, year = stock.truth.state, stock.year
    fished = np.flatnonzero(stock.fishing[:year].any(axis=(1, 2)))
    fishing = stock.fishing[fished[-1]] if len(fished) else past.split(past.terminal)[1]
    return replace(
        past,
        years=np.arange(past.years[0], past.years[-1] + year + 1),
        recruits=np.concatenate([past.recruits[0], stock.recruits[:year]])[None],
        ssb_kg=np.concatenate([past.ssb_kg[0], stock.ssb_kg[:year]])[None],
        terminal=np.concatenate([stock.numbers[year, 0], fishing[0], stock.recruits[year + 1 : year + 2]]),
    )


class QuickError:
    """In place of a refit: the truth, with one autocorrelated lognormal error on all the numbers."""

    def __init__(self, fishery: Fishery, release: StockState) -> None:
        assert release.covariance is not None
        errors, ages = fishery.study.errors, len(release.ages)
        self.unseen = np.isnan(release.terminal)
        terminal = np.where(release.terminal > 0, release.terminal, np.inf)
        self.relative_covariance = release.covariance / np.outer(terminal, terminal)
        fit_sd = math.sqrt(release.covariance[:ages, :ages].sum()) / float(np.nansum(release.terminal[:ages]))
        self.sd = fit_sd if errors.quick_sd is None else errors.quick_sd
        self.correlation = errors.quick_correlation

    def state(self, stock: Stock) -> StockState:
        """The true state with its numbers times exp(sd * e), where e is AR(1) with a variance of 1."""
        # AR(1), with the first year at the stationary SD.
        weights = self.correlation ** np.arange(stock.year, -1, -1.0)
        weights[1:] *= math.sqrt(1 - self.correlation**2)
        state = true_state(stock)
        numbers, _, later_recruits = state.split(state.terminal)
        error = math.exp(self.sd * (weights @ stock.deviates.assessment[: stock.year + 1]))
        numbers *= error
        later_recruits *= error
        state.ssb_kg[:, -1] *= error  # which a rule of the user's may read
        state.terminal[self.unseen] = np.nan
        known = np.nan_to_num(state.terminal)
        return replace(state, covariance=self.relative_covariance * np.outer(known, known))


class IndexScale:
    """Reads a survey index as numbers at age, by the release's catchability and its mean stock."""

    def __init__(self, fishery: Fishery, estimate: Truth) -> None:
        self.release, surveys = estimate.state, fishery.indexed
        numbers, mortality = estimate.numbers[:, :-1].mean(axis=1), estimate.mortality.mean(axis=1)
        caught = estimate.catchability[surveys, None] * estimate.selectivity[surveys]
        caught *= available(numbers, mortality, fishery.timing[surveys])
        totals = fishery.total_weights[surveys]
        weights = np.where(np.isnan(totals), np.nansum(fishery.age_weights[surveys], axis=1), totals)
        self.numbers_per_index: Floats = numbers / (weights * caught).sum(axis=1).mean()
        self.ssb_kg_per_index = float(self.numbers_per_index @ fishery.output_kg[0])

    def state(self, index: float, years_on: int) -> StockState:
        """The release's state `years_on` later, with numbers and SSB in proportion to `index`."""
        release = self.release
        terminal = release.terminal.copy()
        terminal[: len(release.ages)] = index * self.numbers_per_index
        terminal[-1] = terminal[0]
        ssb_kg = np.full_like(release.ssb_kg, index * self.ssb_kg_per_index)
        return replace(release, years=release.years + years_on, terminal=terminal, ssb_kg=ssb_kg)
