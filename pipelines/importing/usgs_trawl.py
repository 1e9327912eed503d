"""The USGS western Lake Erie trawl survey: WB_Effort, WB_CatchHA, WB_LengthWeight and WB_WaterQuality."""

from pathlib import Path
from typing import Any

import polars as pl

from pipelines.importing import Imported
from pipelines.importing.agency_tables import (
    AgencyFolder,
    add_reading_options,
    how_to_use,
    layout,
    record_files,
    refuse_rows,
)
from warehouse.schema import Table

PROGRAM = "usgs_trawl"

_EFFORT = layout(
    "WB_Effort",
    "serial year season date hectare.ha",
    integer="serial year",
    date="date",
    time="time",
    number="hectare.ha fishing.depth.m wingspread.m tow.dist.m lat long",
)
_CATCH = layout(
    "WB_CatchHA",
    "serial year season species life.stage count",
    integer="serial year",
    number="count weight.kg",
)
_FISH = layout(
    "WB_LengthWeight",
    "serial year season month day fish.id species",
    integer="serial year month day fish.id",
    number="tl.mm wt.g",
)
_WATER = layout(
    "WB_WaterQuality",
    "serial year season depth.mean",
    integer="serial year",
    number="depth.mean temp.mean do.ppm.mean",
)

# The station's "all" is no total: it holds the fish that were not sorted by age.
_LIFE_STAGES = {
    "yoy": "age_0",
    "age1": "age_1",
    "age1+": "age_1+",
    "age2+": "age_2+",
    "yao": "age_1+",
    "all": "unsorted",
}
_SEASONS = {"spring": "spring", "summer": "summer", "autumn": "autumn", "fall": "autumn", "winter": "winter"}


def _label(column: str, labels: dict[str, str]) -> pl.Expr:
    """Labels drift over the years, as Age_2++ did to Age_2+. An unknown one is blank."""
    letters = pl.col(column).str.normalize("NFKC").str.to_lowercase().str.replace_all(r"[^\w+]|_", "")
    return letters.str.replace(r"\++$", "+").replace_strict(labels, default=None)


_SEASON, _STAGE = _label("season", _SEASONS), _label("life.stage", _LIFE_STAGES)
_SAMPLE = pl.concat_str("year", _SEASON, "serial", separator="-").alias("sample")
_SPECIES = pl.col("species").str.to_lowercase()

add_options = add_reading_options


def convert(source: Path, stock: str | None, **reading: Any) -> Imported:
    files = AgencyFolder.open(source, reading)
    tables = {"survey_sets": _tows(files), "survey_catches": _catches(files), "fish": _fish(files)}
    named = {name: rows.with_columns(program=pl.lit(PROGRAM)) for name, rows in tables.items()}
    # A file for each year, so that next year's longer export only adds files.
    texts: dict[str, str] = {}
    for name, rows in named.items():
        for (year,), part in rows.partition_by("year", as_dict=True).items():
            part = part.drop("year") if name == "fish" else part
            texts |= record_files(f"{PROGRAM}-{year or 'undated'}", {name: part})
    return Imported(texts, [*files.all_notes(), *how_to_use(stock, "survey", [PROGRAM])])


def _read(files: AgencyFolder, table: Table, needed: bool = True) -> pl.DataFrame:
    rows = files.read(table, needed)
    refuse_rows(rows.filter(_SEASON.is_null()), "has no season such as Spring or Autumn")
    return rows


def _tows(files: AgencyFolder) -> pl.DataFrame:
    tows = _read(files, _EFFORT).select(
        "year",
        _SAMPLE,
        "date",
        "time",
        _SEASON,
        "origin",
        site=pl.col("serial") % 100,  # a station is 1xx in spring and 5xx in autumn
        latitude="lat",
        longitude="long",
        depth_m="fishing.depth.m",
        distance_m="tow.dist.m",
        wing_spread_m="wingspread.m",
        area_swept_ha="hectare.ha",
    )
    water = files.read(_WATER, needed=False).with_columns(_SAMPLE).drop_nulls("depth.mean")
    files.note_rows(water.join(tows, on="sample", how="anti"), "Water readings of no tow were left out")
    profiles = (
        water.sort("depth.mean", maintain_order=True)
        .group_by("sample")
        .agg(
            surface_temperature_c=pl.col("temp.mean").first(),
            bottom_temperature_c=pl.col("temp.mean").last(),
            bottom_oxygen_mg_l=pl.col("do.ppm.mean").last(),
            readings=pl.format("{}; {}", pl.col("origin").first(), pl.col("origin").last()),
        )
    )
    return (
        tows.join(profiles, on="sample", how="left", maintain_order="left")
        .with_columns(origin=pl.concat_str("origin", "readings", separator="; ", ignore_nulls=True))
        .drop("readings")
    )


def _catches(files: AgencyFolder) -> pl.DataFrame:
    rows = _read(files, _CATCH)
    # Under a label of its own, a catch would be missing from its stage's index.
    refuse_rows(rows.filter(_STAGE.is_null()), "has a life.stage other than YOY, Age_1, Age_2+, YAO or All")
    return rows.select("year", _SAMPLE, _SPECIES, "count", "origin", life_stage=_STAGE, weight_kg="weight.kg")


def _fish(files: AgencyFolder) -> pl.DataFrame:
    fish = _read(files, _FISH, needed=False)
    sizes = pl.col("tl.mm", "wt.g")
    files.note_rows(fish.filter(pl.any_horizontal(sizes == 0)), "Lengths and weights of 0 were made blank")
    return fish.with_columns(sizes.replace(0, None)).select(
        "year",
        _SAMPLE,
        _SPECIES,
        "origin",
        source=pl.lit("survey"),
        date=pl.concat_str("year", "month", "day", separator="-").str.to_date("%Y-%m-%d", strict=False),
        fish_id="fish.id",
        total_length_mm="tl.mm",
        weight_g="wt.g",
    )
