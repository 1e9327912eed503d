"""One source of one series, derived from the rows that it selects and put in the published tables' form."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import polars as pl

from assessment.errors import AssessmentError
from pipelines.project.recipes import Recipe
from pipelines.series.contract import Derived, Raw
from pipelines.series.kinds import charter, commercial, creel, fish, survey
from pipelines.series.unused import unused_inputs
from pipelines.steps.calls import Tables
from quality.findings import ROW_ADDRESS
from quality.parts import all_places
from quality.rows import POLARS_TYPES
from warehouse.schema import Table
from warehouse.tables import series as declared

# Sums differ in their last digits with the order of rows and threads, which must not make a new release.
DIGITS = 11


_KINDS: dict[str, Callable[[Any, Raw], Derived]] = {
    "charter": charter.derive,
    "commercial": commercial.derive,
    "creel": creel.derive,
    "fish": fish.derive,
    "survey": survey.derive,
}


class ChosenRows(NamedTuple):
    sound: Tables  # by raw table, as the waivers leave them
    counts: dict[str, int]  # before the waivers


def derive(recipe: Recipe, through: int | None, chosen: ChosenRows) -> Tables:
    """`through` is the year at which the rows were cut, if any were later."""
    source, sound = recipe.source, chosen.sound
    try:
        raw = Raw(sound, recipe.species, **recipe.needs)
        # The years asked for may all lie before the raw records begin.
        has_rows = not next(iter(sound.values())).is_empty()
        derived: Derived = _KINDS[source.model_dump()["kind"]](source, raw) if has_rows else Derived()
        unused = unused_inputs(source, raw) if has_rows or through is None else None
    except AssessmentError as error:
        raise type(error)(f"{recipe.series}: {error}") from error
    used = {
        name: rows.join(derived.used[name], on=ROW_ADDRESS, how="semi", nulls_equal=True)
        if name in derived.used
        else rows
        for name, rows in sound.items()
    }
    counts = [
        {
            "quantity": f"rows of {name}",
            "in_records": count,
            "waived": count - sound[name].height,
            "not_needed": sound[name].height - used[name].height,
            "in_series": used[name].height,
        }
        for name, count in chosen.counts.items()
        if count
    ]
    area = pl.lit(source.model_dump().get("area"), pl.String)
    parts: dict[Table, list[pl.DataFrame | None]] = {
        declared.SERIES_TOTALS: [derived.totals],
        declared.SERIES_AT_AGE: [derived.at_age],
        declared.SERIES_BIOLOGY: [
            None if derived.biology is None else derived.biology.with_columns(area=area)
        ],
        declared.SERIES_NOTES: [derived.notes, unused],
        declared.SERIES_ROWS: [lines_by_file(name, rows) for name, rows in used.items()],
        declared.RECONCILIATION: [pl.DataFrame(counts), derived.balances],
    }
    name = pl.lit(recipe.series)
    frames = {table.name: in_form(table, own, series=name) for table, own in parts.items()}
    return frames | {table: rows.with_columns(series=name) for table, rows in derived.tables.items()}


def in_form(table: Table, parts: Iterable[pl.DataFrame | None], **constants: pl.Expr) -> pl.DataFrame:
    """The parts as one frame with the table's columns and no others."""
    schema = pl.Schema({column.name: POLARS_TYPES[column.type] for column in table.columns})
    given = [part.with_columns(**constants) for part in parts if part is not None and part.height]
    rows = pl.concat([pl.DataFrame(schema=schema), *given], how="diagonal_relaxed")
    rows = rows.select(schema.names()).cast(schema)
    return rows.with_columns(pl.col(pl.Float64).fill_nan(None).round_sig_figs(DIGITS))


def lines_by_file(table_name: str, rows: pl.DataFrame) -> pl.DataFrame:
    """For each year, file and sheet, the number of these rows and their lines, such as "2-40, 43"."""
    place = ["year", "file", "file_hash", "sheet"]
    if "year" not in rows:
        rows = rows.with_columns(year=pl.lit(None, pl.Int64))
    line, first, last = pl.col("line"), pl.col("first"), pl.col("last")
    span = pl.when(first == last).then(first.cast(pl.String)).otherwise(pl.format("{}-{}", first, last))
    return (
        all_places(rows, "year")
        .select(*place, "line")
        .unique()  # a line of a wide table gives several records
        .sort("year", "file", "sheet", "line")
        .group_by(*place, (line - pl.int_range(pl.len())).rle_id().alias("run"), maintain_order=True)
        .agg(first=line.min(), last=line.max(), rows=pl.len())
        .group_by(place, maintain_order=True)
        .agg(pl.col("rows").sum(), lines=span.str.join(", "))
        .with_columns(table_name=pl.lit(table_name))
    )
