"""Gill-net sets and trawl tows that sample the true stocks."""

from collections.abc import Iterable
from datetime import date

import numpy as np
import polars as pl

from assessment.arrays import Floats, Integers
from assessment.simulation.lake.fisheries import YEARS, Records
from assessment.simulation.lake.measuring import grid, mean_one, measure
from assessment.simulation.lake.stocks import FIRST_PARTNERSHIP_YEAR, LAST_YEAR, UNITS, WALLEYE
from assessment.simulation.lake.truth import Truth

# The effects and variances that Berger (2011, tables 3.3 and 3.4) found in Ontario's survey of walleye.
_PRESENCE_EFFECTS = {"canned": 1.144, "hypoxic": -0.945, "secchi_m": -0.087}
_CATCH_EFFECTS = {"canned": 0.522, "hypoxic": -0.565, "depth_m": 0.025}
_SET_VARIANCE, _WEEK_VARIANCE = 0.742, 0.039
_USUAL_DEPTH_M, _USUAL_SECCHI_M = 16.6, 2.5
_WEEKS, _SETS_A_WEEK, _FISH_PER_SET = 6, 5, 6

_OHIO_SITES, _OHIO_FISH_PER_SET, _OHIO_SD = 24, 15, 0.7
_NEW_NETS_YEAR, _NEW_NETS_FACTOR = 2016, 1.4

# The western basin's strata and the fishing-power factor are the interagency survey's own.
_TRAWL_STRATA_HA = {
    "mu1": {"canada_shallow": 16_810, "canada_deep": 124_400, "us_shallow": 92_810, "us_deep": 141_300},
    **{unit: {f"{unit}_shallow": 100_000, f"{unit}_deep": 400_000} for unit in UNITS[1:]},
}
_OHIO_VESSEL_FACTOR = 1.561
_TOWS, _TOW_SD, _SHALLOW_FACTOR, _WING_SPREAD_M = 7, 0.8, 1.8, 5
_MIN_OXYGEN_MG_L, _FOULED_SHARE = 2, 0.02


def partnership_survey(random: np.random.Generator, truths: Iterable[Truth]) -> Records:
    """Over the years more nets are canned (hung in midwater), and the water clears and loses oxygen."""
    years = np.arange(FIRST_PARTNERSHIP_YEAR, LAST_YEAR + 1)
    sets = grid(year=years, week=range(1, _WEEKS + 1), unit=UNITS, day=range(_SETS_A_WEEK))
    count, elapsed = sets.height, (sets["year"].to_numpy() - years[0]) / (len(years) - 1)
    depth_m = random.uniform(6, 27, count).round(1)
    secchi_m = ((1.6 + 1.8 * elapsed) * mean_one(random, 0.35, count)).round(1)
    canned, hypoxic = random.random(count) < 0.1 + 0.75 * elapsed, random.random(count) < 0.03 + 0.1 * elapsed
    sets = sets.select(
        "year",
        "unit",
        "week",
        sample=pl.int_range(1, pl.len() + 1).over("year"),
        date=pl.date("year", 9, 10) + pl.duration(days=7 * (pl.col("week") - 1) + pl.col("day")),
        depth_m=depth_m,
        set_type=np.where(canned, "canned", "bottom"),
        hypoxia=np.where(hypoxic, "yes", "no"),
        secchi_m=secchi_m,
    )
    yield "survey_sets", sets
    for truth in truths:
        conditions = {
            "canned": canned * (1 if truth.stock.species == WALLEYE else -1),  # perch keep to the bottom
            "hypoxic": hypoxic,
            "depth_m": depth_m - _USUAL_DEPTH_M,
            "secchi_m": secchi_m - _USUAL_SECCHI_M,
        }
        index, year = truth.index("ontario_gillnet"), sets["year"].to_numpy() - truth.stock.first_year
        total = index.sum(axis=1)
        log_odds = 1.2 + 0.5 * np.log(total / total.mean())[year]
        weeks = np.repeat(
            mean_one(random, _WEEK_VARIANCE**0.5, len(years) * _WEEKS), len(UNITS) * _SETS_A_WEEK
        )
        density = sets["unit"].replace_strict(truth.stock.units, default=0.0).to_numpy()
        where_present = (
            total[year]
            * density
            * weeks
            / _inverse_logit(log_odds)
            * np.exp(_sum(_CATCH_EFFECTS, conditions))
        )
        is_present = random.random(count) < _inverse_logit(log_odds + _sum(_PRESENCE_EFFECTS, conditions))
        caught = is_present * np.ceil(
            where_present * mean_one(random, _SET_VARIANCE**0.5, count) - 0.5
        ).astype(int)
        yield from _catches_and_fish(random, truth, sets, caught, index[year], _FISH_PER_SET, 1.0)


def ohio_survey(random: np.random.Generator, walleye: Truth) -> Records:
    """Fixed sites, fished from 2016 with nets that catch less."""
    sets = grid(year=YEARS, site=range(1, _OHIO_SITES + 1))
    site, year = sets["site"].to_numpy() - 1, sets["year"].to_numpy()
    has_new_nets = year >= _NEW_NETS_YEAR
    sets = sets.with_columns(
        sample="site",
        date=pl.date("year", 10, "site"),
        gear=np.where(has_new_nets, "monofilament", "multifilament"),
        depth_m=random.uniform(6, 20, _OHIO_SITES)[site],
    )
    index = walleye.index("ohio_gillnet")[year - walleye.stock.first_year]
    richness = mean_one(random, 0.3, _OHIO_SITES)
    expected = (
        index.sum(axis=1) * (richness / richness.mean())[site] / np.where(has_new_nets, _NEW_NETS_FACTOR, 1)
    )
    caught = random.poisson(expected * mean_one(random, _OHIO_SD, sets.height))
    yield "survey_sets", sets
    factor = {"gear": "monofilament", "first_date": date(_NEW_NETS_YEAR, 1, 1), "factor": _NEW_NETS_FACTOR}
    yield "gear_factors", pl.DataFrame(factor)
    yield from _catches_and_fish(random, walleye, sets, caught, index, _OHIO_FISH_PER_SET, 0.5)


def trawl_survey(random: np.random.Generator, truths: Iterable[Truth]) -> Records:
    """Age-0 fish, which crowd the shallows and flee water without oxygen."""
    strata = pl.DataFrame(
        [(unit, *stratum) for unit, areas in _TRAWL_STRATA_HA.items() for stratum in areas.items()],
        schema=["unit", "stratum", "area_ha"],
        orient="row",
    )
    crowding = pl.when(pl.col("stratum").str.ends_with("shallow")).then(_SHALLOW_FACTOR).otherwise(1.0)
    density = crowding * (pl.sum("area_ha") / (crowding * pl.col("area_ha")).sum()).over("unit")
    tows = grid(year=YEARS, stratum=strata["stratum"], tow=range(_TOWS)).join(
        strata.with_columns(density=density), on="stratum", maintain_order="left"
    )
    count, by_ohio = tows.height, tows["stratum"].str.starts_with("us_").to_numpy()
    distance_m, oxygen = random.normal(900, 60, count).round(), random.gamma(7, 1, count).round(2)
    valid = random.random(count) > _FOULED_SHARE
    sets = tows.select(
        "year",
        "unit",
        "stratum",
        sample=pl.int_range(1, pl.len() + 1).over("year"),
        date=pl.date("year", 8, 12 + pl.col("tow")),
        valid=valid,
        gear=np.where(by_ohio, "ohio_vessel", "standard_vessel"),
        distance_m=distance_m,
        wing_spread_m=_WING_SPREAD_M,
        oxygen_mg_l=oxygen,
    )
    yield "survey_strata", strata
    yield "survey_sets", sets
    factor = {
        "gear": "ohio_vessel",
        "species": WALLEYE.name,
        "life_stage": "age_0",
        "factor": _OHIO_VESSEL_FACTOR,
    }
    yield "gear_factors", pl.DataFrame(factor)
    swept_ha = distance_m * _WING_SPREAD_M / 10_000 * valid * (oxygen >= _MIN_OXYGEN_MG_L)
    for truth in truths:
        stock = truth.stock
        per_hectare = (
            stock.trawl_catchability * truth.year_classes[sets["year"].to_numpy() - stock.first_year]
        )
        is_nursery = (sets["unit"] == next(iter(stock.units))).to_numpy()
        power = np.where(by_ohio & (stock.species == WALLEYE), 1 / _OHIO_VESSEL_FACTOR, 1)
        expected = per_hectare * tows["density"].to_numpy() * is_nursery * swept_ha * power
        caught = random.poisson(expected * mean_one(random, _TOW_SD, count))
        yield "survey_catches", _catch_rows(truth, sets, caught).with_columns(life_stage=pl.lit("age_0"))


def _inverse_logit(log_odds: Floats) -> Floats:
    return 1 / (1 + np.exp(-log_odds))


def _sum(effects: dict[str, float], conditions: dict[str, Floats]) -> Floats:
    return np.sum([effect * conditions[name] for name, effect in effects.items()], axis=0)


def _catch_rows(truth: Truth, sets: pl.DataFrame, caught: Integers) -> pl.DataFrame:
    rows = sets.select("year", "sample", species=pl.lit(truth.stock.species.name), count=caught)
    return rows.filter(pl.col("count") > 0)


def _catches_and_fish(
    random: np.random.Generator,
    truth: Truth,
    sets: pl.DataFrame,
    caught: Integers,
    at_age: Floats,
    most_measured: int,
    aged_share: float,
) -> Records:
    yield "survey_catches", _catch_rows(truth, sets, caught)
    samples = sets.select("date", "sample", *(["unit"] if "unit" in sets else []), source=pl.lit("survey"))
    yield (
        "fish",
        measure(random, truth.stock.species, samples, at_age, np.minimum(caught, most_measured), aged_share),
    )
