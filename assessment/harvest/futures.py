"""The draws that every scenario of a forecast meets, and one scenario's way through them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.harvest.forecast_kernel import f_of_draws, fish_draws, ssb_of_draws
from assessment.harvest.projection import Limit, Outlook, recent_recruits
from assessment.harvest.recruitment import correlated, drawn_curves, estimated_curves
from assessment.harvest.reference_points import ReferencePoints
from assessment.settings.forecast import ForecastSettings
from assessment.settings.harvest_rules import HIGHEST_F
from assessment.streams import stream

MAX_LOG_SD = 3.0  # of a drawn number or F. Only one that is estimated as next to none has more
MAX_RECRUITS = 100  # times the largest year class so far, for drawn curves that never bend


class Futures:
    """n draws of the stock in the quota year, of its curve and of each year's recruitment.

    With no draws asked for there are two, both at the estimates, so that each averaged curve has one.
    """

    def __init__(self, outlook: Outlook, points: list[ReferencePoints], settings: ForecastSettings) -> None:
        self.outlook, self.settings, self.count = outlook, settings, settings.draws or 2
        areas, ages = outlook.numbers.shape
        terminal = self._terminal()
        self.numbers, fishing = (
            np.ascontiguousarray(part).reshape(-1, areas, ages)
            for part in np.split(terminal[:, :-areas], 2, axis=1)
        )
        self.next_recruits = np.ascontiguousarray(terminal[:, -areas:])
        peaks = outlook.most_selected_ages(outlook.terminal[None] if outlook.draws is None else terminal)
        largest = np.take_along_axis(fishing, peaks[..., None], axis=2)
        self.selectivity = fishing / np.where(largest > 0, largest, np.inf)
        self.recruitment = [self._recruitment(home, each) for home, each in enumerate(points)]
        self._limit_deviates = self._normals("limit", areas)

    def share_below(self, ssb_kg: Floats, home: int, limit: Limit) -> float:
        """The share of the draws of SSB (n, R) that are below the limit, which is drawn too."""
        limits = limit.ssb_kg * np.exp(limit.log_se * self._limit_deviates[:, home])
        return float(np.mean(ssb_kg[:, home] < limits))

    def _normals(self, name: str, columns: int) -> Floats:
        """(n, columns). The second half mirrors the first, which steadies the medians."""
        if not self.settings.draws:
            return np.zeros((self.count, columns))
        # Drawn by column, so that a longer forecast begins as a shorter one does.
        half = (
            stream(self.settings.seed, "forecast", name).standard_normal((columns, (self.count + 1) // 2)).T
        )
        return np.concatenate([half, -half])[: self.count]

    def _uniforms(self, name: str) -> Floats:
        return stream(self.settings.seed, "forecast", name).random(self.count)

    def _terminal(self) -> Floats:
        """The posterior's draws, or lognormal ones around the estimates with the fit's covariance."""
        outlook, estimates = self.outlook, self.outlook.terminal
        if outlook.draws is not None and self.settings.draws:
            return outlook.draws[np.arange(self.count) * len(outlook.draws) // self.count]
        if outlook.covariance is None:
            return np.tile(estimates, (self.count, 1))
        scale = np.maximum(estimates, np.sqrt(outlook.covariance.diagonal()) / MAX_LOG_SD)
        scale[scale == 0] = 1.0
        log_covariance = outlook.covariance / scale / scale[:, None]
        return estimates * np.exp(correlated(log_covariance, self._normals("stock", len(estimates))))

    def _recruitment(self, home: int, points: ReferencePoints) -> Callable[[Floats, int], Floats]:
        """A function from the parents' SSB (n,) and the year's number to its recruits (n,)."""
        deviates = self._normals(f"recruits {home}", self.settings.years)
        if points.ssb0_kg is None or points.ricker is None:
            mean, log_sd = recent_recruits(self.outlook.state.recruits[home])
            return lambda ssb_kg, year: mean * np.exp(log_sd * deviates[:, year])
        log_sd = points.ricker.recruit_sd
        if self.settings.draws:
            curves = drawn_curves(points, self._normals(f"curve {home}", 2), self._uniforms(f"grid {home}"))
            strengths = np.exp(log_sd * deviates)
        else:  # the recruitment at which the reference points are found
            estimated = estimated_curves(points)
            assert estimated
            curves = estimated
            strengths = np.full(deviates.shape, math.exp(points.bias_correction * log_sd**2 / 2))
        most = MAX_RECRUITS * self.outlook.state.recruits[home].max()
        return lambda ssb_kg, year: np.minimum(curves.median_recruits(ssb_kg) * strengths[:, year], most)


class Fished(NamedTuple):
    """One year in each draw. All are (n, R) but `numbers`, next year's, which is (n, R, A)."""

    catch: Floats
    numbers: Floats
    next_ssb_kg: Floats


class Path:
    """One scenario's stock in every draw. `year` counts from 0, the quota year."""

    def __init__(self, futures: Futures) -> None:
        self.futures, self.numbers, self.year = futures, futures.numbers, 0
        self.state, self.biology = futures.outlook.state, futures.outlook.biology
        shape = self.numbers.shape[:2]
        self.ssb_kg: list[Floats] = [np.broadcast_to(past, shape) for past in self.state.ssb_kg.T]
        self.recruits = futures.next_recruits  # of next year
        self._spawning_ssb_kg: Floats | None = None  # this year's, if fish spawn before any are caught

    def f_for(self, catch: Floats) -> Floats:
        """The F (n, R) that takes `catch`, (R,) or (n, R), or the highest F where none does."""
        return f_of_draws(self.numbers, self.futures.selectivity, self.each(catch), HIGHEST_F, self.biology)

    def each(self, values: Floats) -> Floats:
        """The same values (R,) for each draw (n, R)."""
        return np.array(np.broadcast_to(values, self.numbers.shape[:2]), dtype=np.float64, order="C")

    def look_ahead(self, f: Floats, draws: Integers | slice = slice(None)) -> Fished:
        """What `f` would lead to, in all draws or in some, with the stock left as it is."""
        selectivity = self.futures.selectivity[draws]
        return Fished(*fish_draws(self.numbers[draws], selectivity, f, self.recruits[draws], self.biology))

    def fish(self, f: Floats) -> Fished:
        """Fish this year at `f` (n, R), and move on to the next."""
        self.ssb_kg.append(self._ssb_at(f))
        if self.year and self.state.ages[0] < 2:  # next year's recruits have only now been spawned
            self.recruits = self._recruits(f, self.ssb_kg)
        fished = self.look_ahead(f)
        self.numbers, self.year = fished.numbers, self.year + 1
        self._spawning_ssb_kg = None if np.any(self.biology.spawning_time) else fished.next_ssb_kg
        if self.year < self.futures.settings.years:
            self.recruits = self._recruits(f, [*self.ssb_kg, fished.next_ssb_kg])
        return fished

    def _ssb_at(self, f: Floats) -> Floats:
        if self._spawning_ssb_kg is not None:
            return self._spawning_ssb_kg
        return ssb_of_draws(self.numbers, self.futures.selectivity, f, self.biology)

    def _recruits(self, f: Floats, ssb_kg: list[Floats]) -> Floats:
        """Next year's (n, R). `ssb_kg` ends with this year's."""
        if lag := int(self.state.ages[0]):
            parents = ssb_kg[max(len(ssb_kg) - lag, 0)]
        else:  # fish of age 0 come from the survivors of the same year
            parents = fish_draws(self.numbers, self.futures.selectivity, f, np.zeros(f.shape), self.biology)[
                2
            ]
        recruitment = enumerate(self.futures.recruitment)
        return np.stack([recruits(parents[:, home], self.year) for home, recruits in recruitment], axis=1)
