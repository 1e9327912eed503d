"""A sport fleet's series from a creel survey and the fish that it measured."""

import polars as pl

from assessment.series.catch_samples import with_ages
from assessment.series.creel import estimate_creel, parties_of
from assessment.series.creel_shifts import DESIGN
from assessment.settings.sources.fisheries import CreelSource
from pipelines.series.contract import Derived, Raw
from pipelines.series.fisheries import as_series, require_placed, require_species, sampled_fish


def derive(source: CreelSource, raw: Raw) -> Derived:
    strata = raw["creel_strata"]
    require_placed(strata, unit=source.unit)
    counts, interviews = (
        raw[name].join(strata, on=DESIGN, nulls_equal=True, how="semi", maintain_order="left")
        for name in ("creel_counts", "creel_interviews")
    )
    require_species(interviews, raw["creel_catches"], raw.species, "creel_catches")
    catches = raw["creel_catches"].join(
        interviews, on=["program", "year", "interview"], how="semi", maintain_order="left"
    )
    places = interviews.join(strata.select(*DESIGN, "unit"), on=DESIGN, nulls_equal=True)
    fish, key_fish, notes = sampled_fish(
        source, raw, "creel", places.select("program", "year", "unit", sample="interview")
    )
    counted = estimate_creel(strata, counts, parties_of(interviews, catches, raw.species), source)
    used = {
        "creel_counts": counts,
        "creel_interviews": interviews,
        "creel_catches": catches,
        "fish": key_fish,
    }
    kept = counted.totals.select("year", quantity=pl.lit("fish"), in_records="harvest")
    return as_series(source, raw, with_ages(counted, fish, key_fish, source), strata, used, notes, kept)
