"""The operating model: the simulated stock, a year at a time (Berger 2011, table 4.2)."""

import math
from dataclasses import dataclass

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.kernel.layout import YEAR_AVERAGE
from assessment.harvest.biology import Biology
from assessment.harvest.projection_kernel import solve_f
from assessment.mse.fishery import Fishery
from assessment.mse.truth import Truth
from assessment.population import catch_at_age, next_numbers, spawning_biomass
from assessment.streams import stream

MIN_RECRUITS = 1.0  # so that a ruined stock still has logarithms


@dataclass(frozen=True)
class Deviates:
    """A run's standard normal deviates, by future year. Every procedure meets the same."""

    recruitment: Floats
    sport_effort: Floats  # (years, series)
    implementation: Floats
    totals: Floats  # (years, series)
    catchability: Floats  # (years, series)
    ages: Floats  # (years, S, A)
    recruit_forecast: Floats
    assessment: Floats


def deviates_of(fishery: Fishery, run: int | str) -> Deviates:
    """One run's deviates, which depend on the study's seed and the run alone. An error turned off is 0."""
    study, series = fishery.study, len(fishery.names)

    def draw(name: str, is_on: bool, *shape: int) -> Floats:
        return is_on * stream(study.seed, run, name).standard_normal((study.years + fishery.lag, *shape))

    errors = study.errors
    return Deviates(
        recruitment=draw("recruitment", errors.recruitment),
        sport_effort=draw("sport_effort", errors.sport_effort, series),
        implementation=draw("implementation", True),
        totals=draw("totals", errors.observation, series),
        catchability=draw("catchability", errors.observation, series),
        ages=draw("ages", errors.observation, *fishery.total_weights.shape),
        recruit_forecast=draw("recruit_forecast", True),
        assessment=draw("assessment", True),
    )


def available(numbers: Floats, mortality: Floats, timing: Floats) -> Floats:
    """The fish (S, A) that each gear meets: those alive at its time, or the year's average."""
    average = -np.expm1(-mortality) / mortality
    return numbers * np.where(timing[:, None] == YEAR_AVERAGE, average, np.exp(-timing[:, None] * mortality))


class Stock:
    """The operating model's true stock, with Ricker recruitment and Baranov catches.

    Arrays are by future year, from the release's quota year. `year` is the next to be fished.
    """

    def __init__(self, fishery: Fishery, truth: Truth, deviates: Deviates) -> None:
        self.fishery, self.truth, self.deviates, self.year = fishery, truth, deviates, 0
        self.settings = fishery.study.operating_model
        years, ages = fishery.study.years, len(truth.numbers)
        self.numbers, self.fishing = np.zeros((years + 1, 1, ages)), np.zeros((years, 1, ages))
        self.level = np.zeros((years, fishery.fleet_count))  # F where selectivity is 1
        self.catch = np.zeros((years, fishery.fleet_count, ages))
        self.spawning_stock, self.ssb_kg = np.zeros((2, years))

        self.recruits = np.full(years + fishery.lag + 1, np.nan)
        numbers, _, later = truth.state.split(truth.state.terminal)
        self.recruits[:2] = numbers[0, 0], later[0]  # NaN unless a survey has seen them
        for year, parents in enumerate(truth.spawning_stock[-fishery.lag :]):
            if np.isnan(self.recruits[year]):
                self._spawn(parents, year)
        self.numbers[0, 0] = np.append(self.recruits[0], numbers[0, 1:])

        by_fleet = truth.allocation[:, None] * truth.selectivity[fishery.commercial]
        self._commercial = by_fleet.sum(axis=0)
        self._peak = np.array([self._commercial.argmax()])
        weight_kg = (by_fleet * fishery.catch_weight_kg[fishery.commercial]).sum(axis=0)
        weight_kg /= np.maximum(self._commercial, 1e-300)
        self._landed = (weight_kg if fishery.study.unit == "kg" else np.ones(ages))[None]

    def fish(self, tac: float) -> None:
        """One year. The commercial fleets take their share; anglers go by abundance, unless the TAC is 0."""
        fishery, truth, state, year = self.fishery, self.truth, self.truth.state, self.year
        numbers, level = self.numbers[year], self.level[year]
        selectivity = truth.selectivity[: fishery.fleet_count]
        if tac > 0:
            level[fishery.sport] = truth.catchability[fishery.sport] * self._sport_effort(numbers.sum())
            f = self._commercial_f(self.settings.commercial_share * tac, level @ selectivity)
            implementation_error = math.exp(
                fishery.study.errors.implementation_sd * self.deviates.implementation[year]
            )
            level[fishery.commercial] = truth.allocation * (f * implementation_error)
        rates = level[:, None] * selectivity
        self.fishing[year] = rates.sum(axis=0)
        now = (numbers, self.fishing[year], state.natural_mortality, state.movement)
        self.catch[year] = rates * (catch_at_age(*now) / np.maximum(self.fishing[year], 1e-300))
        self.ssb_kg[year] = spawning_biomass(*now, fishery.output_kg, state.spawning_time)[0]
        self.spawning_stock[year] = spawning_biomass(*now, fishery.output, state.spawning_time)[0]
        self._spawn(self.spawning_stock[year], year + fishery.lag)
        self.numbers[year + 1] = next_numbers(*now, self.recruits[year + 1 : year + 2])
        self.year += 1

    def _spawn(self, parents: Floats, year: int) -> None:
        ricker = self.truth.ricker
        recruits = ricker.median_recruits(parents) * math.exp(
            ricker.recruit_sd * self.deviates.recruitment[year]
        )
        self.recruits[year] = min(max(float(recruits), MIN_RECRUITS), self.settings.most_recruits or math.inf)

    def _sport_effort(self, abundance: float) -> Floats:
        line, most = self.truth.sport_effort, self.settings.most_sport_effort
        deviates = self.deviates.sport_effort[self.year, self.fishery.sport]
        effort = np.maximum(line.intercept + line.slope * abundance + line.sd * deviates, line.lowest)
        return effort * (most / effort.sum()) if most and effort.sum() > most else effort

    def _commercial_f(self, catch: float, sport_f: Floats) -> float:
        """To the commercial fleets, sport fishing is one more cause of death."""
        state = self.truth.state
        biology = Biology(
            state.natural_mortality + sport_f, state.movement, self.fishery.output, 0.0, self._landed
        )
        terminal = np.concatenate([self.numbers[self.year, 0], self._commercial, [0.0]])
        return solve_f(terminal, self._peak, np.array([catch]), self.settings.highest_commercial_f, biology)[
            0
        ]
