"""The annual records of the years before raw ones were kept, and the adopted TACs."""

import numpy as np
import polars as pl

from assessment.arrays import Floats
from assessment.simulation.lake.fisheries import YEARS, Records
from assessment.simulation.lake.measuring import grid, mean_one, weight_at_age_kg
from assessment.simulation.lake.stocks import (
    FIRST_PARTNERSHIP_YEAR,
    FIRST_RAW_YEAR,
    FIRST_TRAWL_YEAR,
    WALLEYE,
    WALLEYE_TACS,
)
from assessment.simulation.lake.truth import Truth

_CATCH_SD, _INDEX_SD, _TRAWL_SD, _WEIGHT_SD = 0.12, 0.2, 0.25, 0.03
_FISH_AGED = 100
_PERCH_TAC_TAKEN = 0.85


def annual_records(random: np.random.Generator, truth: Truth) -> Records:
    """One stock's early totals, ages and biology, with sampling error, and its adopted TACs."""
    stock = truth.stock
    early = stock.years < FIRST_RAW_YEAR
    for fleet in stock.fleets:
        effort = truth.effort[fleet.name][early].round()
        yield from _series(random, truth, fleet.name, truth.catch[fleet.name][early], _CATCH_SD, effort)
    if stock.species == WALLEYE:
        yield from _series(random, truth, "ohio_gillnet", truth.index("ohio_gillnet")[early], _INDEX_SD)

    trawled = early & (stock.years >= FIRST_TRAWL_YEAR)
    index = (
        stock.trawl_catchability * truth.year_classes[trawled] * mean_one(random, _TRAWL_SD, trawled.sum())
    )
    yield (
        "annual_totals",
        pl.DataFrame({"series": "age0_trawl", "year": stock.years[trawled], "total": index.round(2)}),
    )

    years = stock.years[stock.years < FIRST_PARTNERSHIP_YEAR]
    weight_kg = weight_at_age_kg(stock.species) * mean_one(random, _WEIGHT_SD, (len(years), len(stock.ages)))
    biology = {
        "weight_kg": weight_kg.ravel().round(3),
        "maturity": np.tile(stock.species.maturity, len(years)),
    }
    yield "biology", grid(year=years, age=stock.ages).with_columns(**biology)
    yield "quotas", pl.DataFrame({"year": YEARS, "tac": _tacs(truth).round(-3).astype(int)})


def _series(
    random: np.random.Generator,
    truth: Truth,
    name: str,
    at_age: Floats,
    sd: float,
    effort: Floats | None = None,
) -> Records:
    years, total = truth.stock.years[: len(at_age)], at_age.sum(axis=1)
    shares = random.multinomial(_FISH_AGED, at_age / total[:, None]) / _FISH_AGED
    seen = total * mean_one(random, sd, len(years))
    totals = pl.DataFrame({"series": name, "year": years, "total": seen, "effort": effort})
    yield "annual_totals", totals.with_columns(pl.col("total").round_sig_figs(4))
    cells = grid(series=[name], year=years, age=truth.stock.ages)
    yield (
        "annual_at_age",
        cells.with_columns(value=pl.Series((shares * seen[:, None]).ravel()).round_sig_figs(4)),
    )


def _tacs(truth: Truth) -> Floats:
    if truth.stock.species == WALLEYE:
        return np.array([WALLEYE_TACS[year] for year in YEARS.tolist()])
    caught_kg = np.sum(list(truth.catch.values()), axis=0) @ weight_at_age_kg(truth.stock.species)
    return caught_kg[-len(YEARS) :] / _PERCH_TAC_TAKEN
