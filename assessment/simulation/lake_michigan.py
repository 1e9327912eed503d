"""A simulated yellow perch stock like the one that Wilberg (2005) estimated for Wisconsin's Lake Michigan.

It shares no code with the model that it tests. Its figures come from these sources:

- His table 1.1, for Wisconsin: the recruits of 1986-2002, and the numbers at age in 1986.
- His text: M, ages, bins, autumn at 0.8, a commercial fishery that ends in 1996, and Illinois' slot limit.
- His table A.4 and text: errors and sample sizes of the fisheries (Wisconsin) and the survey (Illinois), and
  the SDs of the fitted walks (Illinois).
- His descriptions of the figures: effort, selectivity curves, and growth with its spurt of 1994-2000.
- Chosen as typical of perch: length CVs, weight, maturity, survey catchability, and the number of fish aged.
"""

from dataclasses import dataclass
from itertools import product
from math import exp
from statistics import NormalDist
from typing import Any

import numpy as np
import polars as pl

from assessment.arrays import Floats

YEARS, AGES, SEXES, BINS_CM = range(1986, 2003), range(2, 10), ("female", "male"), np.arange(8, 39)
MIDDLES_CM = BINS_CM + 0.5
NATURAL_MORTALITY, AUTUMN = 0.37, 0.8
RECRUITS = 1000.0 * np.array(
    [5863, 5083, 8757, 8438, 11935, 5221, 1237, 310, 102, 83, 60, 289, 128, 373, 3115, 29, 29]
)
FIRST_NUMBERS = 1000.0 * np.array([5863, 11702, 1490, 300, 101, 40, 16, 6])
LENGTH_CV = (0.16, 0.14, 0.12, 0.1, 0.1, 0.1, 0.1, 0.1)
WEIGHT_KG = 6e-6 * MIDDLES_CM**3.22
SLOT_YEARS = range(1997, 2001)
EFFORT = {  # in units of fully selected F at the first catchability
    "commercial": [1.3, 1.5, 1.1, 1.6, 1.8, 1.7, 1.7, 1.2, 1.1, 0.7, 0.2, 0, 0, 0, 0, 0, 0],
    "recreational": [
        0.3,
        0.35,
        0.3,
        0.3,
        0.25,
        0.3,
        0.35,
        0.4,
        0.35,
        0.3,
        0.15,
        0.1,
        0.1,
        0.1,
        0.08,
        0.08,
        0.08,
    ],
}
TOTAL_SD = {"commercial": 0.0125**0.5, "recreational": 0.1, "female": 0.19**0.5, "male": 0.22**0.5}
CATCHABILITY_SD = {"commercial": 0.25, "recreational": 0.25}
LENGTHS_SAMPLED = {"commercial": 43, "recreational": 141, "female": 61, "male": 58}
AGES_SAMPLED = {"female": 27, "male": 53}
FISH_MEASURED_AT_AGE = 150
SURVEY_CATCHABILITY = {"female": 2e-5, "male": 3e-5}

STOCK_FILE = """\
name = "Simulated Lake Michigan yellow perch"
species = "yellow perch"
first_year = 1986
ages = [2, 9]
natural_mortality = 0.37
initial_abundance = { free_through_age = 4 }

[growth]
bins_cm = { first = 8, last = 38 }
length_cv = [0.16, 0.14, 0.12, 0.1, 0.1, 0.1, 0.1, 0.1]
weight_kg = { a = 6e-6, b = 3.22 }
maturity = { length50_cm = 18, width_cm = 1.5 }
recruit_length_drift = { sd = 0.1 }
l_infinity_drift = { sd = 0.025 }
k_drift = { sd = 0.025 }

[selectivities.open]
form = "logistic"

[selectivities.slot]
form = "double_logistic"

[fleets.commercial]
growth_time = 0.8
total = { unit = "kg", sd = 0.112 }
at_length = { sample_size = 43 }
selectivity = { form = "double_logistic" }
catchability = { form = "random_walk", sd = 0.25 }
last_year = 1996

[fleets.recreational]
total = { sd = 0.1 }
at_length = { sample_size = 141 }
catchability = { form = "random_walk", sd = 0.25 }

[fleets.recreational.selectivity]
form = "periods"
periods = [{ year = 1986, use = "open" }, { year = 1997, use = "slot" }, { year = 2001, use = "open" }]

[surveys.gillnet]
timing = 0
total = { use_cv = true }
at_age = { form = "multinomial" }
at_length = {}
mean_length_at_age = true
catchability_by_sex = true
selectivity = { form = "logistic" }

[harvest]
unit = "kg"
rule = { form = "spr", fraction = 0.4 }
"""


@dataclass(frozen=True)
class SimulatedPerch:
    """The truth, by year, sex and age, and the records by the name of their table."""

    numbers: Floats
    mean_length_cm: Floats
    fishing: Floats
    ssb_kg: Floats  # by year
    records: dict[str, pl.DataFrame]


def _logistic(length50_cm: float, width_cm: float) -> Floats:
    return 1 / (1 + np.exp((length50_cm - MIDDLES_CM) / width_cm))


def true_selectivity(series: str, year: int) -> Floats:
    """By length bin. Anglers have a dome in the years of the slot limit."""
    if series == "commercial":
        return _logistic(20.5, 0.8) * (1 - _logistic(27.0, 1.5))
    if series == "gillnet":
        return _logistic(15.0, 1.3)
    return _logistic(20.0, 0.6) * (1 - _logistic(25.5, 0.7)) if year in SLOT_YEARS else _logistic(19.0, 1.3)


def _by_length(means: Floats) -> Floats:
    """The share of each sex and age in each bin."""
    shares = np.empty((*means.shape, len(BINS_CM)))
    for sex, age in np.ndindex(means.shape):
        mean = means.item(sex, age)
        lengths = NormalDist(mean, LENGTH_CV[age] * mean)
        shares[sex, age] = np.diff([0, *(lengths.cdf(edge) for edge in BINS_CM[1:].tolist()), 1])
    return shares


class _Sampler:
    """Turns true catches into records. With no generator they are exact."""

    def __init__(self, random: np.random.Generator | None) -> None:
        self.random = random
        self.rows: dict[str, list[dict[str, Any]]] = {}

    def add(self, table: str, **row: Any) -> None:
        self.rows.setdefault(table, []).append(row)

    def error(self, sd: float) -> float:
        return exp(self.random.normal(0, sd)) if self.random else 1.0

    def sample(self, fish: Floats, size: float) -> Floats:
        shares = fish / fish.sum()
        return self.random.multinomial(int(size), shares).astype(float) if self.random else size * shares

    def lengths(self, series: str, year: int, sex: str | None, fish: Floats) -> None:
        size = LENGTHS_SAMPLED[sex or series]
        for length, value in zip(BINS_CM.tolist(), self.sample(fish, size), strict=True):
            about = {"series": series, "year": year, "sex": sex, "length_cm": float(length)}
            self.add("annual_at_length", **about, value=value, sample_size=float(size) if sex else None)

    def fleet(self, name: str, year: int, effort: float, caught: Floats) -> None:
        total = caught @ WEIGHT_KG if name == "commercial" else caught.sum()
        self.add(
            "annual_totals", series=name, year=year, total=total * self.error(TOTAL_SD[name]), effort=effort
        )
        self.lengths(name, year, None, caught)

    def survey(self, year: int, sex: str, caught: Floats) -> None:
        """`caught` is by age and length."""
        about: dict[str, Any] = {"series": "gillnet", "year": year, "sex": sex}
        total, cv = caught.sum() * self.error(TOTAL_SD[sex]), (exp(TOTAL_SD[sex] ** 2) - 1) ** 0.5
        self.add("annual_totals_by_sex", **about, total=total, sample_size=float(AGES_SAMPLED[sex]), cv=cv)
        self.lengths("gillnet", year, sex, caught.sum(axis=0))
        aged = self.sample(caught.sum(axis=1), AGES_SAMPLED[sex])
        measured = self.sample(caught.sum(axis=1), FISH_MEASURED_AT_AGE)
        for age, of_age, value, n_fish in zip(AGES, caught, aged, measured, strict=True):
            self.add("annual_at_age_by_sex", **about, age=age, value=value)
            if n_fish:
                mean = self.sample(of_age, n_fish) @ MIDDLES_CM / n_fish
                self.add("annual_length_at_age", **about, age=age, mean_length_cm=mean, n_fish=n_fish)


def simulate_perch(seed: int | None) -> SimulatedPerch:
    """With no seed, growth and catchability hold still and the records have no error."""
    sampler = _Sampler(None if seed is None else np.random.default_rng(seed))
    recruit_cm, l_infinity, k = 11.5, np.array([[29.0], [23.0]]), np.array([[0.3], [0.35]])
    lengths = l_infinity + (recruit_cm - l_infinity) * np.exp(-k * (np.array(AGES) - AGES[0]))
    numbers, catchability = np.tile(FIRST_NUMBERS / 2, (2, 1)), dict.fromkeys(EFFORT, 1.0)
    history = []
    for place, year in enumerate(YEARS):
        spurt = 1.025 if seed is not None and 1994 <= year < 2000 else 1.0
        for parameter, sex in product((l_infinity, k), range(2)):
            parameter[sex] *= spurt * sampler.error(0.015)
        numbers[:, 0], lengths[:, 0] = RECRUITS[place] / 2, recruit_cm
        in_january = _by_length(lengths)
        in_autumn = _by_length(lengths + (l_infinity - lengths) * (1 - np.exp(-AUTUMN * k)))
        met = {"commercial": in_autumn, "recreational": in_january}

        rates = {
            name: catchability[name] * EFFORT[name][place] * true_selectivity(name, year) for name in met
        }
        mortality = NATURAL_MORTALITY + rates["commercial"] + rates["recreational"]
        for name, shares in met.items():
            at_length = (numbers[:, :, None] * shares).sum(axis=(0, 1))
            if effort := 1000.0 * EFFORT[name][place]:
                sampler.fleet(
                    name, year, effort, at_length * rates[name] / mortality * (1 - np.exp(-mortality))
                )
            catchability[name] *= sampler.error(CATCHABILITY_SD[name])
        for label, present in zip(SEXES, numbers[:, :, None] * in_january, strict=True):
            sampler.survey(
                year, label, SURVEY_CATCHABILITY[label] * true_selectivity("gillnet", year) * present
            )

        fishing = in_autumn @ rates["commercial"] + in_january @ rates["recreational"]
        ssb_kg = numbers[0] @ in_january[0] @ (WEIGHT_KG * _logistic(18.0, 1.5))
        history.append((numbers, lengths, fishing, ssb_kg))

        survivors = numbers * np.exp(-NATURAL_MORTALITY - fishing)
        longer = lengths + (l_infinity - lengths) * (1 - np.exp(-k))
        lengths = np.roll(longer, 1, axis=1)
        lengths[:, -1] = np.average(longer[:, -2:], axis=1, weights=numbers[:, -2:])
        numbers = np.roll(survivors, 1, axis=1)
        numbers[:, -1] += survivors[:, -1]
        recruit_cm *= spurt * sampler.error(0.05)

    records = {table: pl.DataFrame(rows, infer_schema_length=None) for table, rows in sampler.rows.items()}
    records["annual_at_age"] = records["annual_at_age_by_sex"].clear().drop("sex")
    all_numbers, all_lengths, all_fishing, all_ssb_kg = map(np.array, zip(*history, strict=True))
    return SimulatedPerch(all_numbers, all_lengths, all_fishing, all_ssb_kg, records)
