"""Simulated records for the shipped comparisons, drawn from the model in each one's stock file.

It knows only the options that those files use, and its true values are invented.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from assessment.arrays import Floats, Integers
from assessment.population import catch_at_age, next_numbers, numbers_per_recruit
from assessment.settings.catchability import BlockMeans, RandomWalk, WhiteNoise
from assessment.settings.common import OptionalErrorSd
from assessment.settings.series import Composition, Fleet, LognormalAges, Survey
from assessment.settings.stock import StockSettings

TOTAL_F, TYPICAL_EFFORT, SURVEY_Q = 0.3, 10_000, 1e-6
RECRUIT_SD, LOCAL_SD, BLOCK_SD, SELECTIVITY_SD = 0.7, 0.3, 0.3, 0.25


@dataclass(frozen=True)
class Species:
    """The true values behind a shipped comparison's records. Tuples are by age."""

    last_year: int
    recruits: float
    weight_kg: tuple[float, ...]
    maturity: tuple[float, ...]
    youngest_selectivity: float
    shared_sd: float


SPECIES = {
    "walleye": Species(2008, 15e6, (0.7, 1.1, 1.4, 1.7, 2.0, 2.5), (0.3, 0.9, 1, 1, 1, 1), 0.5, 0.2),
    "perch": Species(2011, 30e6, (0.07, 0.11, 0.15, 0.19, 0.25), (0.5, 0.9, 1, 1, 1), 0.2, 0.3),
}


class _Simulation:
    def __init__(self, species: Species, settings: StockSettings, seed: int) -> None:
        self.species, self.settings, self.random = species, settings, np.random.default_rng(seed)
        self.years: Integers = np.arange(settings.first_year, species.last_year + 1)
        self.ages: Integers = np.arange(settings.ages[0], settings.ages[1] + 1)
        self.mortality = np.full(len(self.ages), settings.natural_mortality.value)
        self.movement = np.array(settings.movement or np.eye(len(settings.areas)))

    def noise(self, error: OptionalErrorSd, shape: int | tuple[int, ...]) -> Floats:
        return self.random.normal(0, error.sd or self.species.shared_sd / (error.weight or 1) ** 0.5, shape)

    def effort(self) -> Floats:
        return TYPICAL_EFFORT * np.exp(0.5 * np.sin(self.years / 4 + self.random.uniform(0, 2)))

    def rate(self, gear: Fleet | Survey) -> Floats:
        """Catchability times selectivity (T, A), near 1."""
        form, log_q = gear.catchability, np.zeros(len(self.years))
        if isinstance(form, BlockMeans):
            means = self.random.normal(0, BLOCK_SD, len(form.blocks) + 1)
            log_q += means[np.searchsorted(form.blocks, self.years, side="right")]
        if isinstance(form, WhiteNoise):
            log_q += self.noise(form, len(log_q))
        if isinstance(form, RandomWalk):
            log_q += self.noise(form, len(log_q)).cumsum()
        selectivity = np.exp(self.random.normal(0, SELECTIVITY_SD, len(self.ages)))
        selectivity[0] *= self.species.youngest_selectivity if isinstance(gear, Fleet) else 1.0
        return np.outer(np.exp(log_q - log_q.mean()), selectivity)

    def population(self, fishing: Floats) -> tuple[Floats, Floats]:
        """The fish present in each area and those caught there, shaped like `fishing`: (T, R, A)."""
        lakewide = self.random.normal(0, RECRUIT_SD, (len(fishing), 1))  # strong years are so in every area
        recruits = self.species.recruits * np.exp(self.random.normal(lakewide, LOCAL_SD, fishing.shape[:2]))
        numbers = self.species.recruits * numbers_per_recruit(fishing[0], self.mortality, self.movement)
        present, caught = np.empty((2, *fishing.shape))
        for year, year_class in enumerate(recruits):
            now = numbers, fishing[year], self.mortality, self.movement
            present[year], caught[year] = self.movement.T @ numbers, catch_at_age(*now)
            numbers = next_numbers(*now, year_class)
        return present, caught

    def observe(self, gear: Fleet | Survey, expected: Floats) -> Floats:
        if isinstance(gear.at_age, LognormalAges):
            return expected * np.exp(self.noise(gear.at_age, expected.shape))
        assert isinstance(gear.at_age, Composition) and gear.at_age.sample_size and gear.total
        totals, size = expected.sum(axis=1, keepdims=True), round(gear.at_age.sample_size)
        shares = self.random.multinomial(size, expected / totals) / size
        return shares * totals * np.exp(self.noise(gear.total, totals.shape))

    def by_year_and_age(self, **values: object) -> pl.DataFrame:
        years, ages = np.meshgrid(self.years, self.ages, indexing="ij")
        return pl.DataFrame({"year": years.ravel(), "age": ages.ravel(), **values})


def simulate_records(stock: str, settings: StockSettings, seed: int) -> dict[str, pl.DataFrame]:
    """The annual tables of one of SPECIES."""
    species = SPECIES[stock]
    truth = _Simulation(species, settings, seed)
    gears: dict[str, Fleet | Survey] = {**settings.fleets, **settings.surveys}
    efforts = {name: truth.effort() for name in settings.fleets}
    rates = {name: truth.rate(gear) for name, gear in gears.items()}
    fishing = np.zeros((len(truth.years), len(settings.areas), len(truth.ages)))
    for name, effort in efforts.items():
        rates[name] *= effort[:, None] / TYPICAL_EFFORT * TOTAL_F * len(settings.areas) / len(efforts)
        fishing[:, settings.area_of(name)] += rates[name]
    present, caught = truth.population(fishing)

    totals, at_age = [], []
    for name, gear in gears.items():
        if isinstance(gear, Survey):
            available = SURVEY_Q * present * np.exp(-float(gear.timing or 0) * (fishing + truth.mortality))
        else:
            available = caught / fishing
        values = truth.observe(gear, rates[name] * available[:, settings.area_of(name)])
        columns = {"year": truth.years, "total": values.sum(axis=1), "effort": efforts.get(name)}
        if gear.total or name in efforts:
            totals.append(pl.DataFrame({"series": name, **columns}))
        at_age.append(truth.by_year_and_age(series=name, value=values.ravel()))
    biology = {name: np.tile(getattr(species, name), len(truth.years)) for name in ("weight_kg", "maturity")}
    tables = {
        "annual_totals": pl.concat(totals, how="vertical_relaxed"),
        "annual_at_age": pl.concat(at_age),
        "biology": truth.by_year_and_age(**biology),
    }
    return {name: rows.select(pl.lit(stock).alias("stock"), pl.all()) for name, rows in tables.items()}
