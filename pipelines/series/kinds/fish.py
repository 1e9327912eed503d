"""A stock's weight and maturity at age from measured fish."""

import polars as pl

from assessment.series.fills import all_fills
from assessment.series.life_history import weight_and_maturity
from assessment.settings.sources.fisheries import FishSource
from pipelines.series.contract import Derived, Raw
from pipelines.series.fisheries import as_table, placed_fish
from warehouse.tables.fishery_estimates import FISH_AT_AGE


def derive(source: FishSource, raw: Raw) -> Derived:
    fish, sets = raw["fish"], raw["survey_sets"]
    if source.months:
        fish = fish.filter(pl.col("date").dt.month().is_in(source.months))
    fish, notes = placed_fish(fish, sets.select("program", "year", "sample", "unit"), unit=source.unit)
    at_age, fills = weight_and_maturity(fish, source, raw.ages)
    estimated = at_age.filter(pl.any_horizontal(pl.col("weight_kg", "maturity").is_not_null()))
    return Derived(
        biology=estimated.select("year", "age", "weight_kg", "maturity"),
        used={"fish": fish, "survey_sets": sets.join(fish, on=["program", "year", "sample"], how="semi")},
        notes=all_fills([notes, fills]),
        tables=as_table(FISH_AT_AGE, at_age, source),
    )
