"""The true history of a simulated stock, of which its records are samples."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.population import catch_at_age, next_numbers
from assessment.simulation.lake.measuring import weight_at_age_kg
from assessment.simulation.lake.stocks import FIRST_AGE, SURVEY_TIMING, Stock

_STRONG_CLASS_SD, _EFFORT_SD, _CATCHABILITY_STEP_SD = 0.1, 0.12, 0.06
_FIRST_YEAR_F = 0.2
_MAX_F = 0.8  # landings that the stock cannot give are not taken
_ROUNDS = 20
_NO_MOVEMENT = np.ones((1, 1))


@dataclass(frozen=True)
class Truth:
    """Arrays are by the stock's years (T) and ages (A)."""

    stock: Stock
    numbers: Floats  # (T, A) on 1 January
    fishing: Floats  # (T, A) of all fleets
    year_classes: Floats  # (T,) the later recruits of the fish hatched in each year
    catch: dict[str, Floats]  # (T, A) by fleet
    effort: dict[str, Floats]  # (T,) by fleet

    @property
    def ssb_kg(self) -> Floats:
        """Mature biomass on 1 January (T,)."""
        return self.numbers @ (weight_at_age_kg(self.stock.species) * self.stock.species.maturity)

    def index(self, name: str) -> Floats:
        """A survey's expected catch at age in one standard set (T, A)."""
        [survey] = (each for each in self.stock.surveys if each.name == name)
        alive = np.exp(-SURVEY_TIMING * (self.fishing + self.stock.species.natural_mortality))
        return survey.catchability * np.array(survey.selectivity) * self.numbers * alive


def simulate_truth(random: np.random.Generator, stock: Stock) -> Truth:
    """Project a stock through its years. A fleet with given landings has its F solved to take them."""
    years, ages = stock.years, len(stock.ages)
    mortality = np.full(ages, stock.species.natural_mortality)
    recruits = _recruits(random, stock)
    selectivity = np.array([fleet.selectivity for fleet in stock.fleets])
    rates = np.array([_between(fleet.fishing, years) for fleet in stock.fleets]).T
    rates *= np.exp(random.normal(0, _EFFORT_SD, rates.shape))
    landings_kg = np.array([_between(fleet.landings_kg, years) for fleet in stock.fleets]).T
    weight_kg = weight_at_age_kg(stock.species)

    numbers, catch = np.empty((len(years), ages)), np.empty((len(years), *selectivity.shape))
    present = stock.usual_recruits * np.exp(-(mortality + _FIRST_YEAR_F) * np.arange(ages))[None]
    present[0, 0] = recruits[0]
    for year in range(len(years)):
        by_landings = landings_kg[year] > 0
        rates[year, by_landings] = _FIRST_YEAR_F
        for _ in range(_ROUNDS):
            caught_kg = _catch(present, rates[year], selectivity, mortality) @ weight_kg
            nearer = np.minimum(rates[year] * landings_kg[year] / caught_kg, _MAX_F)
            rates[year, by_landings] = nearer[by_landings]
        numbers[year], catch[year] = present[0], _catch(present, rates[year], selectivity, mortality)
        recruits[year + FIRST_AGE] *= _ricker(stock, numbers[year] @ (weight_kg * stock.species.maturity))
        fishing = (rates[year] @ selectivity)[None]
        present = next_numbers(present, fishing, mortality, _NO_MOVEMENT, recruits[year + 1 : year + 2])

    walks = random.normal(0, _CATCHABILITY_STEP_SD, rates.shape).cumsum(axis=0)
    effort = rates / np.exp(walks - walks.mean(axis=0)) / [fleet.catchability for fleet in stock.fleets]
    return Truth(
        stock,
        numbers,
        rates @ selectivity,
        recruits[FIRST_AGE:],
        {fleet.name: catch[:, at] for at, fleet in enumerate(stock.fleets)},
        {fleet.name: effort[:, at] for at, fleet in enumerate(stock.fleets)},
    )


def _recruits(random: np.random.Generator, stock: Stock) -> Floats:
    """At the usual SSB, from the stock's first year until the last year's hatch recruits."""
    hatched = np.arange(stock.first_year - FIRST_AGE, stock.years[-1] + 1)
    median = np.array([stock.strong_classes.get(year, stock.usual_recruits) for year in hatched])
    is_strong = np.isin(hatched, list(stock.strong_classes))
    return median * np.exp(random.normal(0, np.where(is_strong, _STRONG_CLASS_SD, stock.recruit_sd)))


def _ricker(stock: Stock, ssb_kg: float) -> float:
    """Recruits at this SSB, against those at the usual one."""
    relative = ssb_kg / stock.usual_ssb_kg
    return float(relative * np.exp(stock.compensation * (1 - relative)))


def _between(values: Mapping[int, float], years: Integers) -> Floats:
    return np.interp(years, list(values), list(values.values())) if values else np.zeros(len(years))


def _catch(numbers: Floats, rates: Floats, selectivity: Floats, mortality: Floats) -> Floats:
    """Each fleet's catch at age."""
    by_fleet = rates[:, None] * selectivity
    fishing = by_fleet.sum(axis=0, keepdims=True)
    return by_fleet / fishing * catch_at_age(numbers, fishing, mortality, _NO_MOVEMENT)
