"""A charter fleet's series from its reports, with ages from the fish of a creel."""

import polars as pl

from assessment.series.catch_samples import with_ages
from assessment.series.charter import estimate_charter
from assessment.settings.sources.fisheries import CharterSource
from pipelines.series.contract import Derived, Raw
from pipelines.series.fisheries import as_series, require_placed, require_species, sampled_fish


def derive(source: CharterSource, raw: Raw) -> Derived:
    reports = raw["charter_reports"]
    require_placed(reports, unit=source.unit)
    require_species(reports, reports, raw.species, "charter_reports")
    trips = reports.select("program", "date", "unit", sample="trip")
    fish, key_fish, notes = sampled_fish(source, raw, "creel", trips)
    estimates = with_ages(estimate_charter(reports, raw.species, source), fish, key_fish, source)
    kept = (
        reports.filter(pl.col("species") == raw.species)
        .group_by("year")
        .agg(quantity=pl.lit("fish"), in_records=pl.col("kept").sum())
    )
    return as_series(source, raw, estimates, reports, {"fish": key_fish}, notes, kept)
