"""Annual records of a simulated stock like Lake Erie's walleye, made by the plan's model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from assessment.arrays import Floats
from assessment.population import catch_at_age, next_numbers

YEARS, AGES = np.arange(1978, 2026), np.arange(2, 8)
NATURAL_MORTALITY, SHARED_SD = 0.32, 0.2
WEIGHT_KG = np.array([0.75, 1.1, 1.45, 1.75, 2.0, 2.5])
MATURITY = np.array([0.32, 0.88, 0.99, 1.0, 1.0, 1.0])
ALPHA, BETA, RECRUIT_SD = 0.8, 1.1e-8, 0.85


@dataclass(frozen=True)
class _Gear:
    name: str
    catchability: float
    selectivity: tuple[float, ...]
    total_weight: float
    walk_weight: float
    sample_size: int
    effort: float | None = None  # a survey has none


_GEARS = (
    _Gear("ontario_commercial", 4e-6, (0.4, 1.0, 1.0, 0.9, 0.8, 0.7), 0.91, 2.0, 106, 20_000),
    _Gear("ohio_sport", 1.4e-8, (0.5, 0.9, 1.0, 1.1, 1.1, 1.2), 0.85, 2.0, 156, 4_000_000),
    _Gear("michigan_sport", 1.2e-8, (0.6, 1.0, 1.0, 0.9, 0.8, 0.6), 0.76, 2.0, 124, 600_000),
    _Gear("ontario_gillnet", 1e-6, (1.6, 1.2, 1.0, 0.8, 0.7, 0.6), 1.0, 8.0, 110),
    _Gear("ohio_gillnet", 2e-6, (1.3, 1.2, 1.0, 0.9, 0.8, 0.8), 0.86, 8.0, 100),
    _Gear("michigan_gillnet", 2e-6, (1.5, 1.1, 1.0, 0.8, 0.6, 0.5), 0.5, 8.0, 50),
)
_SURVEY_TIMING, _TRAWL_WEIGHT, _TRAWL_WALK_WEIGHT = 0.75, 0.4, 8.0


@dataclass(frozen=True)
class SimulatedStock:
    """A stock file's text and its record tables, with the true numbers of fish and F behind them."""

    stock_file: str
    tables: dict[str, pl.DataFrame]
    numbers: Floats  # (T + 1, A) the truth, through the quota year
    fishing: Floats  # (T, A)
    recruits: Floats  # (T + 2,) through the year after the quota year


def ricker_recruits(ssb_kg: float) -> float:
    """The median year class, in fish."""
    return float(ALPHA * ssb_kg * np.exp(-BETA * ssb_kg))


def simulate_walleye(
    seed: int,
    survival_sd: float = 0.0,
    *,
    effort_multiple: float = 1.0,
    curve: Callable[[float], float] = ricker_recruits,
) -> SimulatedStock:
    """Lognormal recruits and totals, random-walk catchability and multinomial ages, from one seed.

    `survival_sd` is that of an independent error in the log survivors of each year and age.
    `curve` gives the median recruits from an SSB in kg, and `effort_multiple` scales every fleet's effort.
    """
    random, years = np.random.default_rng(seed), len(YEARS)

    def noise(weight: float, count: int = years) -> Floats:
        return random.normal(0, SHARED_SD / np.sqrt(weight), count)

    efforts = [(gear.effort or 1) * np.exp(0.3 * np.sin(YEARS / 5 + random.uniform(0, 6))) for gear in _GEARS]
    efforts = [effort_multiple * effort for effort in efforts]
    walks = [noise(gear.walk_weight).cumsum() for gear in _GEARS]
    rates = [
        np.outer(
            gear.catchability * np.exp(walk - walk.mean()) * (effort if gear.effort else 1), gear.selectivity
        )
        for gear, effort, walk in zip(_GEARS, efforts, walks, strict=True)
    ]
    fishing = np.sum([rate for gear, rate in zip(_GEARS, rates, strict=True) if gear.effort], axis=0)
    numbers, catch, recruits = _population(random, fishing, survival_sd, curve)

    totals, at_age = [], []
    for gear, effort, rate in zip(_GEARS, efforts, rates, strict=True):
        surveyed = numbers[:-1] * np.exp(-_SURVEY_TIMING * (fishing + NATURAL_MORTALITY))
        expected = rate * (catch / fishing if gear.effort else surveyed)
        total = expected.sum(axis=1) * np.exp(noise(gear.total_weight))
        shares = (
            random.multinomial(gear.sample_size, expected / expected.sum(axis=1, keepdims=True))
            / gear.sample_size
        )
        totals.append(
            pl.DataFrame(
                {
                    "series": gear.name,
                    "year": YEARS,
                    "total": total,
                    "effort": effort if gear.effort else None,
                }
            )
        )
        at_age.append(
            _by_year_and_age(value=shares * total[:, None]).select(
                pl.lit(gear.name).alias("series"), pl.all()
            )
        )
    index = 1.5e-6 * recruits[2:] * np.exp(noise(_TRAWL_WALK_WEIGHT).cumsum() + noise(_TRAWL_WEIGHT))
    totals.append(pl.DataFrame({"series": "age0_trawl", "year": YEARS, "total": index, "effort": None}))

    tables = {
        "annual_totals": pl.concat(totals, how="vertical_relaxed"),
        "annual_at_age": pl.concat(at_age),
        "biology": _by_year_and_age(weight_kg=np.tile(WEIGHT_KG, years), maturity=np.tile(MATURITY, years)),
        "quotas": pl.DataFrame({"year": YEARS[-1:], "tac": [round(0.15 * numbers[-2].sum(), -3)]}),
    }
    named = {name: frame.select(pl.lit("walleye").alias("stock"), pl.all()) for name, frame in tables.items()}
    return SimulatedStock(_stock_file(), named, numbers, fishing, recruits)


def _population(
    random: np.random.Generator, fishing: Floats, survival_sd: float, curve: Callable[[float], float]
) -> tuple[Floats, Floats, Floats]:
    """Numbers (T + 1, A), catch (T, A), and recruits through Y + 2."""
    years, mortality, no_movement = len(fishing), np.full(len(AGES), NATURAL_MORTALITY), np.ones((1, 1))
    strengths = np.exp(random.normal(0, RECRUIT_SD, years + 2))
    recruits, numbers, catch = 20e6 * strengths, np.empty((years + 1, len(AGES))), np.empty(fishing.shape)
    numbers[0] = np.append(recruits[0], np.array([13e6, 8e6, 5e6, 3e6, 5e6]))
    for year in range(years):
        ssb_kg = numbers[year] @ (WEIGHT_KG * MATURITY)
        recruits[year + 2] = curve(ssb_kg) * strengths[year + 2]
        now = (numbers[year : year + 1], fishing[year : year + 1], mortality, no_movement)
        catch[year], numbers[year + 1] = (
            catch_at_age(*now)[0],
            next_numbers(*now, recruits[year + 1 : year + 2])[0],
        )
        if survival_sd:
            numbers[year + 1, 1:] *= np.exp(random.normal(0, survival_sd, len(AGES) - 1))
    return numbers, catch, recruits


def _by_year_and_age(**values: Floats) -> pl.DataFrame:
    cells = {"year": np.repeat(YEARS, len(AGES)), "age": np.tile(AGES, len(YEARS))}
    return pl.DataFrame(cells | {name: array.ravel() for name, array in values.items()})


def _stock_file() -> str:
    gears = "".join(
        (f"[fleets.{gear.name}]\n" if gear.effort else f"[surveys.{gear.name}]\ntiming = {_SURVEY_TIMING}\n")
        + f"total = {{ weight = {gear.total_weight} }}\n"
        f'at_age = {{ form = "multinomial", sample_size = {gear.sample_size} }}\n'
        'selectivity = { form = "free", reference_age = 4 }\n'
        f'catchability = {{ form = "random_walk", weight = {gear.walk_weight} }}\n\n'
        for gear in _GEARS
    )
    return f"""\
# The Walleye Management Plan's model and control rule. The records are simulated.
name = "Lake Erie walleye (simulated)"
species = "walleye"
first_year = {YEARS[0]}
ages = [{AGES[0]}, {AGES[-1]}]  # the last age is a plus group
natural_mortality = {NATURAL_MORTALITY}

{gears}[recruit_surveys.age0_trawl]
age = 0
total = {{ weight = {_TRAWL_WEIGHT} }}
catchability = {{ form = "random_walk", weight = {_TRAWL_WALK_WEIGHT} }}

[harvest]
unit = "fish"
stock_recruit = "ricker"
rule = {{ form = "probabilistic", f_msy_fraction = 0.6, ssb0_limit_fraction = 0.2, p_star = 0.05 }}
max_change = 0.2
shares = {{ ohio = 0.5111, ontario = 0.4306, michigan = 0.0583 }}
"""
