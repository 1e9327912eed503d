"""A true stock and the records taken of it. Shapes use A ages and T years."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from assessment import population
from assessment.arrays import Floats
from assessment.catch_at_age.data import SeriesData, StockData
from assessment.errors import ModelError
from assessment.simulation.catchability_study import settings as forms
from assessment.simulation.catchability_study.settings import FIRST_YEAR, Scenario, SimulationSettings
from assessment.streams import stream

FISHERY, SURVEY = "fishery", "survey"
ONE_AREA = np.ones((1, 1))
HIGHEST_F = 20.0
SETTLING_ROUNDS = 30


@dataclass(frozen=True)
class RandomNumbers:
    """One data set's random numbers. They know no scenario, so every scenario meets the same ones."""

    seed: int
    data_set: int | None  # None is the typical one, which has no noise

    def normal(self, use: str, count: int) -> Floats:
        """Standard normal deviates (count,), from a stream of their own for each `use`."""
        if self.data_set is None:
            # Were its stock steady, nothing would show how catchability depends on density.
            return np.sin(np.arange(count) / 2) * (use == "recruits")
        return stream(self.seed, self.data_set, use).standard_normal(count)

    def between(self, use: str, lowest: float, highest: float, count: int = 1) -> Floats:
        """Uniform values (count,). The typical data set takes the middle of the range."""
        if self.data_set is None or lowest == highest:
            return np.full(count, (lowest + highest) / 2)
        return stream(self.seed, self.data_set, use).uniform(lowest, highest, count)

    def sample(self, use: str, at_age: Floats, size: int) -> Floats:
        """Multinomial counts (A, T). Each fish has its own number, so like stocks give like samples."""
        shares = at_age / at_age.sum(axis=0)
        if self.data_set is None:
            return size * shares
        fish = stream(self.seed, self.data_set, use).random((at_age.shape[1], size))
        younger = (fish < shares.cumsum(axis=0)[:-1, :, None]).sum(axis=2)
        return np.diff(younger, axis=0, prepend=0, append=size).astype(float)


@dataclass(frozen=True)
class DataSet:
    """One simulated stock's truth, and the records that an estimator is given."""

    numbers: Floats  # (A, T) true, on 1 January
    fishing: Floats  # (A, T) true F
    catchability: Floats  # (T,) true
    survey_sd: float | None
    records: StockData


def simulate(study: SimulationSettings, scenario: Scenario, random: RandomNumbers) -> DataSet:
    """One data set: Baranov catches and an optional survey, with lognormal totals and multinomial ages."""
    given = study.efforts[scenario.effort]
    effort = np.array(given.by_year) * random.between("effort factor", *given.factor)
    numbers, fishing, catchability, catch = _true_stock(study, scenario, effort, random)
    ages, count = numbers.shape
    years, weight_kg = FIRST_YEAR + np.arange(count), np.outer(study.population.weight_kg, np.ones(count))
    blank = np.full(count, np.nan)

    def observe(name: str, at_age: Floats, sd: float, sample_size: int, effort: Floats) -> SeriesData:
        total = at_age.sum(axis=0) * np.exp(sd * random.normal(f"{name} total", count))
        sample = random.sample(f"{name} ages", at_age, sample_size)
        return SeriesData(years, total, effort, blank, blank, sample, weight_kg, weight_kg * np.nan)

    if study.catchabilities[scenario.catchability].recorded_effort == "random":
        effort = random.between("recorded effort", effort.min(), effort.max(), count)
    series = {FISHERY: observe(FISHERY, catch, study.fishery.sd, study.fishery.sample_size, effort)}
    survey_sd, gear = None, study.survey
    if ends := study.surveys[scenario.survey].sd:
        survey_sd = random.between("survey sd", *ends).item()
        index = gear.q * np.array(gear.selectivity)[:, None] * numbers
        series[SURVEY] = observe(SURVEY, index, survey_sd, gear.sample_size, blank)
    mortality = np.full(numbers.shape, study.population.natural_mortality)
    records = StockData(years, 1 + np.arange(ages), weight_kg[None], weight_kg[None], mortality, series)
    return DataSet(numbers, fishing, catchability, survey_sd, records)


def _true_stock(
    study: SimulationSettings, scenario: Scenario, effort: Floats, random: RandomNumbers
) -> tuple[Floats, Floats, Floats, Floats]:
    """Numbers, F, catchability and catch."""
    stock, selectivity = study.population, np.array([study.fishery.selectivity])
    ages, years = len(stock.weight_kg), len(effort)
    mortality = np.full(ages, stock.natural_mortality)
    level, exponent = _catchability(study.catchabilities[scenario.catchability], scenario, years, random)
    recruits = stock.median_recruits * np.exp(stock.recruit_sd * random.normal("recruits", years))
    born = stock.median_recruits * np.exp(stock.recruit_sd * random.normal("first year", ages))

    # The first year's fish have met that year's F all their lives, and it may depend on their number.
    alive = born[None]
    for _ in range(SETTLING_ROUNDS if exponent else 1):
        total = mortality + level[0] * alive.sum() ** -exponent * effort[0] * selectivity
        alive = born * np.exp(total - total.cumsum())

    (numbers, fishing, catch), catchability = np.empty((3, ages, years)), np.empty(years)
    for year in range(years):
        catchability[year] = level[year] * alive.sum() ** -exponent
        rates = catchability[year] * effort[year] * selectivity
        if rates.max() > HIGHEST_F:
            raise ModelError(
                f"catchabilities.{scenario.catchability} times efforts.{scenario.effort} gives an F of "
                f"{rates.max():.3g}, and the limit is {HIGHEST_F:g}."
            )
        numbers[:, year], fishing[:, year] = alive, rates
        catch[:, year] = population.catch_at_age(alive, rates, mortality, ONE_AREA)
        alive = population.next_numbers(alive, rates, mortality, ONE_AREA, recruits[year : year + 1])
    return numbers, fishing, catchability, catch


def _catchability(
    truth: forms.TrueCatchability, scenario: Scenario, years: int, random: RandomNumbers
) -> tuple[Floats, float]:
    """A year's q is its level, times abundance to the power of minus the exponent."""
    noise, year = truth.sd * random.normal("catchability", years), np.arange(years)
    match truth:
        case forms.TrueWhiteNoise():
            return truth.q * np.exp(noise), 0.0
        case forms.TrueAutoregressive():
            noise[0] /= sqrt(1 - truth.correlation**2)
            for later in year[1:]:
                noise[later] += truth.correlation * noise[later - 1]
            return truth.q * np.exp(noise), 0.0
        case forms.TrueDensityDependent():
            law = truth.by_effort[scenario.effort]
            return law.alpha * np.exp(noise), law.beta
        case forms.TrueLinear():
            return (truth.intercept + truth.slope * (year + 1)) * np.exp(noise), 0.0
        case forms.TrueAbrupt():
            return np.where(FIRST_YEAR + year < truth.year, truth.before, truth.after) * np.exp(noise), 0.0
