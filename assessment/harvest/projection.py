"""What a given F or catch in the quota year leads to, and how surely."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from assessment.arrays import Flags, Floats, Integers
from assessment.errors import AssessmentError
from assessment.harvest.biology import biology_of, checked
from assessment.harvest.projection_kernel import delta_variances, over_draws, project, solve_f
from assessment.harvest.stock_recruit import FIX_VANISHED, has_vanished
from assessment.settings.harvest import Unit
from assessment.settings.harvest_rules import HIGHEST_F
from assessment.state import StockState

RECENT_YEARS = 10
NORMAL = NormalDist()


@dataclass(frozen=True)
class Limit:
    """The SSB that one home should stay above."""

    ssb_kg: float
    log_se: float = 0.0


@dataclass(frozen=True)
class Projection:
    """One way of fishing in Y+1. F and catch are by area, numbers and SSB by home."""

    f: Floats  # (R,)
    catch: Floats  # (R,) landed, in the outlook's unit
    catch_se: Floats | None  # (R,) with F fixed
    killed: Floats  # (R, A) fish, landed or not
    numbers: Floats  # (R, A) on 1 January of Y+2
    ssb_kg: Floats  # (R,) in Y+2
    ssb_kg_se: Floats | None  # (R,) with the catch fixed
    ssb_kg_draws: Floats | None  # (draws, R)
    catch_draws: Floats | None = None  # (draws, R)

    def risk(self, home: int, limit: Limit) -> float:
        """The probability that SSB in Y+2 is below the limit, which is lognormal.

        It is Phi((log limit - log SSB) / sqrt(var log SSB + var log limit)), by the delta method. The plan
        does not give a formula, so this one is percid's own. With posterior draws it is the mean over them of
        the probability that the limit is above that draw: the share below a drawn limit, without its noise.
        """
        if self.ssb_kg_draws is not None:
            draws = np.maximum(self.ssb_kg_draws[:, home], 1e-300)
            if limit.log_se == 0:
                return float(np.mean(draws < limit.ssb_kg))
            return float(ndtr((math.log(limit.ssb_kg) - np.log(draws)) / limit.log_se).mean())
        ssb_kg = float(self.ssb_kg[home])
        if ssb_kg <= 0:
            return 1.0
        log_se = self.log_se_against(home, limit)
        if log_se == 0:
            return float(ssb_kg < limit.ssb_kg)
        return math.erfc(math.log(ssb_kg / limit.ssb_kg) / (log_se * math.sqrt(2))) / 2

    def log_se_against(self, home: int, limit: Limit) -> float:
        """The standard error of log(SSB in Y+2 / limit)."""
        is_known = self.ssb_kg_se is None or self.ssb_kg[home] <= 0
        return math.hypot(
            0 if is_known else np.asarray(self.ssb_kg_se)[home] / self.ssb_kg[home], limit.log_se
        )

    def falls_short(self, catch: Floats) -> Flags:
        """The areas (R,) where this takes less than `catch`."""
        return self.catch < catch * (1 - 1e-9)


class Outlook:
    """A stock on 1 January of its quota year, ready to be projected."""

    def __init__(self, state: StockState, unit: Unit) -> None:
        self.state = state
        self.biology = biology_of(state, unit)
        areas, ages = self.biology.landed.shape
        size = (2 * ages + 1) * areas

        terminal = np.array(state.terminal, dtype=np.float64)
        covariance = (
            None if state.covariance is None else checked("covariance", state.covariance, (size, size))
        )
        draws = None if state.draws is None else np.array(state.draws, dtype=np.float64)
        # Where each home's recruits of Y+1 and of Y+2 stand in `terminal`.
        places = np.array([[home * ages, size - areas + home] for home in range(areas)])
        self.recruits_assumed: Flags = np.isnan(terminal[places])  # (R, 2)
        for home, year in zip(*self.recruits_assumed.nonzero(), strict=True):
            place = places[home, year]
            terminal[place], log_sd = recent_recruits(state.recruits[home])
            if covariance is not None:
                covariance[place, place] = (terminal[place] * log_sd) ** 2
            if draws is not None:
                draws[:, place] = terminal[place] * np.exp(log_sd * _normal_scores(len(draws), int(place)))

        self.terminal = checked("projected numbers", terminal, (size,))
        self.covariance = covariance
        self.draws = None if draws is None else checked("posterior draws", draws, (len(draws), size))
        self.numbers = state.split(self.terminal)[0]
        self._peaks = self.most_selected_ages(self.terminal)

    def at_f(self, f: ArrayLike) -> Projection:
        """Fish each area's most selected age at `f` (R,)."""
        f = self._one_per_area("F", f)
        catch, ssb_kg, killed, numbers = project(self.terminal, self._peaks, f, self.biology)
        catch_se = ssb_kg_se = ssb_kg_draws = catches = None
        if self.draws is not None:
            peaks = self.most_selected_ages(self.draws)
            catches, ssb_kg_draws = over_draws(self.draws, peaks, f, catch, HIGHEST_F, self.biology)
            catch_se, ssb_kg_se = catches.std(axis=0, ddof=1), ssb_kg_draws.std(axis=0, ddof=1)
        elif self.covariance is not None:
            variances = np.array(
                delta_variances(self.terminal, self.covariance, self._peaks, f, self.biology)
            )
            if not variances.min() >= 0:
                raise AssessmentError(
                    "The fit's covariance gives a negative variance. Look at its checklist."
                )
            catch_se, ssb_kg_se = np.sqrt(variances)
        return Projection(f, catch, catch_se, killed, numbers, ssb_kg, ssb_kg_se, ssb_kg_draws, catches)

    def at_catch(self, catch: ArrayLike) -> Projection:
        """Take `catch` (R,). An area that cannot yield it is fished at HIGHEST_F: see `falls_short`."""
        catch = self._one_per_area("catch", catch)
        projection = self.at_f(solve_f(self.terminal, self._peaks, catch, HIGHEST_F, self.biology))
        for f, taken, wanted in zip(projection.f, projection.catch, catch, strict=True):
            if not (math.isclose(taken, wanted, rel_tol=1e-9) or (f == HIGHEST_F and taken < wanted)):
                raise AssessmentError(
                    f"No F was found that takes {wanted:,.0f}; F = {f:g} takes {taken:,.0f}."
                )
        return projection

    def _one_per_area(self, name: str, values: ArrayLike) -> Floats:
        array = np.array(values, dtype=np.float64, ndmin=1)
        if array.shape != (len(self.state.areas),) or not all(0 <= value < math.inf for value in array):
            raise ValueError(f"{name} must be one number, 0 or more, for each area; got {array}")
        return array

    def most_selected_ages(self, terminal: Floats) -> Integers:
        """Where each area's F is largest (..., R), in terminal vectors (..., 2 R A + R)."""
        areas, ages = self.biology.landed.shape
        fishing = terminal[..., areas * ages : 2 * areas * ages]
        return fishing.reshape(*terminal.shape[:-1], areas, ages).argmax(axis=-1)


def recent_recruits(recruits: Floats) -> tuple[float, float]:
    """The geometric mean and log SD of the last ten years, for a year class that no survey has seen."""
    recent = recruits[-RECENT_YEARS:]
    if len(recent) < 2 or not recent.min() > 0:
        raise AssessmentError(
            "Recruits cannot be projected from under two years, or from a year with none. "
            "Add years or a recruit survey."
        )
    if has_vanished(recent):
        raise AssessmentError(
            f"A recent year class is estimated as none, so their mean is no guide. {FIX_VANISHED}."
        )
    logs = np.log(recent)
    return math.exp(logs.mean()), float(logs.std(ddof=1))


def _normal_scores(count: int, seed: int) -> Floats:
    """Evenly spread normal deviates in a fixed shuffled order, so that advice can be recomputed exactly."""
    scores = [NORMAL.inv_cdf((rank + 0.5) / count) for rank in range(count)]
    return np.random.default_rng(seed).permutation(scores)
