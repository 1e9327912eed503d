"""Landings, creel surveys and charter reports that sample the true catches."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from assessment.arrays import Floats
from assessment.simulation.lake.measuring import (
    LENGTHS_MM,
    grid,
    length_shares,
    mean_one,
    measure,
    weight_at_length_kg,
)
from assessment.simulation.lake.stocks import FIRST_RAW_YEAR, LAST_YEAR, Species
from assessment.simulation.lake.truth import Truth

Records = Iterator[tuple[str, pl.DataFrame]]  # a table's name, and some of its rows

YEARS = np.arange(FIRST_RAW_YEAR, LAST_YEAR + 1)
_MONTHS, _BOATS = (5, 6, 7, 8, 9, 10), (1, 2)
_REPORTING_SD, _AGED_SHARE = 0.08, 0.6
_FISH_PER_CLASS, _FISH_PER_CREEL = 40, 80

_SEASON_STARTS, _SEASON_DAYS = {"may_jun": 5, "jul_aug": 7, "sep_oct": 9}, 61
_SHIFTS, _INTERVIEWS, _SITES, _PERIOD_HOURS = 3, 8, 12, 14
_TRIP_HOURS, _TRIP_SHAPE, _SKILL_SHAPE = 5.0, 9, 3
_SHIFT_SD, _WEEKEND_FACTOR = 0.25, 2.0


@dataclass(frozen=True)
class Take:
    """One fleet's catch of one stock in one unit, in the years of raw records."""

    species: Species
    unit: str
    catch: Floats  # (Y, A)
    effort: Floats  # (Y,)

    def part(self, share: float) -> "Take":
        """That share of both the catch and the effort, so that CPUE stays as it was."""
        return Take(self.species, self.unit, share * self.catch, share * self.effort)


def takes_of(truths: Iterable[Truth], name: str) -> list[Take]:
    """The named fleet's catch and effort, for each stock and unit that it fishes."""
    recent = slice(-len(YEARS), None)
    return [
        Take(truth.stock.species, unit, truth.catch[name][recent], truth.effort[name][recent]).part(share)
        for truth in truths
        for fleet in truth.stock.fleets
        if fleet.name == name
        for unit, share in fleet.units.items()
    ]


def landings(random: np.random.Generator, takes: list[Take], gear: str) -> Records:
    """Each boat's monthly reports by market class, and fish sampled from each class at the dock."""
    for take in takes:
        reports, catch_share = _reports(random, take)
        is_large = take.species.large_from_mm <= LENGTHS_MM
        for market_class, in_class in (("medium", ~is_large), ("large", is_large)):
            lengths = length_shares(take.species) * in_class
            landed_kg = take.catch @ lengths @ weight_at_length_kg(take.species)
            names = {"gear": pl.lit(gear), "market_class": pl.lit(market_class)}
            yield (
                "commercial_landings",
                reports.with_columns(landed_kg=(landed_kg * catch_share).T.ravel(), **names),
            )
            sizes = np.full(len(YEARS), _FISH_PER_CLASS)
            fish = measure(random, take.species, _docks(take), take.catch, sizes, _AGED_SHARE, lengths)
            yield "fish", fish.drop("sex", "mature").with_columns(source=pl.lit("commercial"), **names)


def charters(random: np.random.Generator, takes: list[Take]) -> Records:
    """Each boat's monthly reports of angler hours and fish kept."""
    for take in takes:
        reports, catch_share = _reports(random, take)
        kept = (take.catch.sum(axis=1) * catch_share).T.ravel()
        yield (
            "charter_reports",
            reports.rename({"effort": "angler_hours"}).with_columns(kept=kept.round().astype(int)),
        )


def _reports(random: np.random.Generator, take: Take) -> tuple[pl.DataFrame, Floats]:
    """A row for each year, month and boat, and each report's share of its year's catch (reports, Y)."""
    rows = grid(year=YEARS, month=_MONTHS, boat=_BOATS)
    shape = (len(_MONTHS) * len(_BOATS), len(YEARS))
    effort = mean_one(random, 0.5, shape)
    catch = effort * mean_one(random, 0.3, shape)
    reports = rows.select(
        date=pl.date("year", "month", 15),
        trip=pl.format(f"{take.unit}-{take.species.name.split()[-1]}-{{}}", "boat"),
        unit=pl.lit(take.unit),
        target_species=pl.lit(take.species.name),
        effort=(take.effort * effort / effort.sum(axis=0)).T.ravel().round(1),
        species=pl.lit(take.species.name),
    )
    return reports, catch / catch.sum(axis=0) * mean_one(random, _REPORTING_SD, len(YEARS))


def _docks(take: Take) -> pl.DataFrame:
    return grid(year=YEARS).select(date=pl.date("year", 7, 15), unit=pl.lit(take.unit))


def creel(random: np.random.Generator, takes: list[Take], method: str) -> Records:
    """One survey of all anglers in each unit, whichever species they seek."""
    for unit in dict.fromkeys(take.unit for take in takes):
        here = [take for take in takes if take.unit == unit]
        strata, shifts = _design(random, unit, method)
        hours = np.array([take.effort for take in here]).T  # (Y, species)
        year = shifts["year"].to_numpy() - YEARS[0]
        hours_that_day = (
            hours.sum(axis=1)[year] * shifts["share"].to_numpy() * mean_one(random, _SHIFT_SD, len(year))
        )
        anglers = hours_that_day / (_PERIOD_HOURS if method == "roving" else _TRIP_HOURS * _SITES)
        shifts = shifts.drop("share").with_columns(anglers=random.poisson(anglers))
        yield "creel_strata", strata
        yield "creel_counts", shifts.drop("year")
        yield from _interviews(random, shifts, here, method)
        for take in here:
            sizes = np.full(len(YEARS), _FISH_PER_CREEL)
            fish = measure(random, take.species, _docks(take), take.catch, sizes, _AGED_SHARE)
            yield "fish", fish.drop("sex", "mature").with_columns(source=pl.lit("creel"))


def _design(random: np.random.Generator, unit: str, method: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The strata, and the days drawn from each, with the `share` of its year's effort that such a day has."""
    stratum = ("year", "season", "day_type")
    is_weekend = pl.col("date").dt.weekday() > 5
    busy = pl.when(is_weekend).then(_WEEKEND_FACTOR).otherwise(1.0)
    days = (
        grid(year=YEARS, season=list(_SEASON_STARTS), day=range(_SEASON_DAYS))
        .with_columns(
            date=pl.date("year", pl.col("season").replace_strict(_SEASON_STARTS), 1) + pl.duration(days="day")
        )
        .with_columns(
            day_type=pl.when(is_weekend).then(pl.lit("weekend")).otherwise(pl.lit("weekday")),
            area=pl.lit(unit),
            share=busy / busy.sum().over("year"),
        )
    )
    strata = days.group_by(*stratum, "area", maintain_order=True).agg(days=pl.len())
    design = {"period_hours": _PERIOD_HOURS, "sites": _SITES if method == "access" else 1}
    drawn = days.with_columns(lot=random.random(days.height)).filter(
        pl.col("lot").rank().over(stratum) <= _SHIFTS
    )
    return (
        strata.with_columns(unit=pl.lit(unit), method=pl.lit(method), **design),
        drawn.select("date", *stratum, "area", "share"),
    )


def _interviews(random: np.random.Generator, shifts: pl.DataFrame, takes: list[Take], method: str) -> Records:
    met = np.minimum(_INTERVIEWS, shifts["anglers"].to_numpy() // 4)
    parties = shifts[np.repeat(np.arange(shifts.height), met)]
    count, year = parties.height, parties["year"].to_numpy() - YEARS[0]
    effort = np.array([take.effort for take in takes]).T[year]
    sought = random.multinomial(1, effort / effort.sum(axis=1, keepdims=True)).argmax(axis=1)
    rate = np.array([take.catch.sum(axis=1) / take.effort for take in takes])[sought, year]
    anglers = 1 + random.binomial(3, 0.45, count)
    hours = random.gamma(_TRIP_SHAPE, _TRIP_HOURS / _TRIP_SHAPE, count)
    if method == "roving":
        hours *= random.uniform(0.2, 1, count)
    hours = hours.round(1)
    parties = parties.with_columns(
        interview=pl.format("{}-{}", "area", pl.int_range(1, pl.len() + 1).over("year")),
        anglers=anglers,
        hours=hours,
        completed=method == "access",
        target_species=np.array([take.species.name for take in takes])[sought],
        kept=random.poisson(anglers * hours * rate * random.gamma(_SKILL_SHAPE, 1 / _SKILL_SHAPE, count)),
    )
    yield "creel_interviews", parties.drop("year", "kept")
    yield (
        "creel_catches",
        parties.filter(pl.col("kept") > 0).select("year", "interview", "kept", species="target_species"),
    )
