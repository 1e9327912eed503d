"""A fleet's series from its landings and the fish sampled from them."""

import polars as pl

from assessment.series.commercial import estimate_commercial
from assessment.settings.sources.fisheries import CommercialSource
from pipelines.series.contract import Derived, Raw
from pipelines.series.fisheries import as_series, require_placed, require_species, sampled_fish


def derive(source: CommercialSource, raw: Raw) -> Derived:
    landings = raw["commercial_landings"]
    require_placed(landings, unit=source.unit, gear=source.gear)
    require_species(landings, landings, raw.species, "commercial_landings")
    trips = landings.select("program", "date", "unit", "gear", sample="trip")
    fish, key_fish, notes = sampled_fish(source, raw, "commercial", trips, gear=source.gear)
    estimates = estimate_commercial(landings, fish, raw.species, source, key_fish)
    landed = (
        landings.filter(pl.col("species") == raw.species)
        .group_by("year")
        .agg(quantity=pl.lit("kg"), in_records=pl.col("landed_kg").sum())
    )
    return as_series(source, raw, estimates, landings, {"fish": key_fish}, notes, landed)
