"""One source of one series, derived from the rows that it selects and put in the published tables' form."""

import importlib
from collections.abc import Iterable

import polars as pl

from assessment.errors import AssessmentError
from pipelines.fingerprints import fingerprint, software_version
from pipelines.records import Records
from pipelines.series.contract import Derived, Raw
from pipelines.series.keeping import Frames, keep, kept
from pipelines.series.recipes import Recipe
from pipelines.series.unused import unused_inputs
from quality.findings import ROW_ADDRESS, combine
from quality.rows import POLARS_TYPES
from quality.spelling import suggestion
from quality.waivers import usable_rows
from warehouse.schema import Table
from warehouse.sources import Years, count_by
from warehouse.tables import series as declared

# Sums differ in their last digits with the order of rows and threads, which must not make a new release.
DIGITS = 11
SPAN = "span"  # a frame beside the tables: the last year of the rows that were read


def inputs_hash(records: Records, recipe: Recipe) -> str:
    readings = [records.readings(name) for name in recipe.selection]
    settings = (recipe.series, recipe.source.model_dump_json(), recipe.species, recipe.needs)
    # What a waiver covers also depends on the [bounds], and on tables that the source does not read.
    findings = combine(records.checked(name).findings for name in recipe.selection)
    waived = findings.drop_nulls("waiver").select(*ROW_ADDRESS, "rule", "column").sort(pl.all())
    return fingerprint(settings, readings, waived.write_csv(), software_version())


def derive_once(records: Records, stock: str, number: int, through: int | None) -> Frames:
    """The tables of a stock's recipe of this number, from rows no later than `through`."""
    recipe = records.recipes[stock][number]
    made_from = inputs_hash(records, recipe)
    whole = kept(records.warehouse, fingerprint(stock, number, None), made_from)
    if whole and (through is None or (whole[SPAN].item() or through) <= through):
        return whole
    slot = fingerprint(stock, number, through)
    if frames := kept(records.warehouse, slot, made_from):
        return frames
    records.say(f"{stock}: making {recipe.series} from raw records")
    frames = _derive(records, recipe, through)
    keep(records.warehouse, slot, made_from, frames)
    return frames


def _derive(records: Records, recipe: Recipe, through: int | None) -> Frames:
    source = recipe.source
    years = Years(source.first_year, min(filter(None, (through, source.last_year)), default=None))
    selected = {name: records.selector.rows(name, recipe.selection, years) for name in recipe.selection}
    sound = {name: usable_rows(rows, name, records.checked(name).findings) for name, rows in selected.items()}
    kind = importlib.import_module(f"pipelines.series.kinds.{source.model_dump()['kind']}")
    try:
        _require_known_names(records, recipe)
        raw = Raw(sound, recipe.species, **recipe.needs)
        # The years asked for may all lie before the raw records begin.
        has_rows = not next(iter(sound.values())).is_empty()
        derived: Derived = kind.derive(source, raw) if has_rows else Derived()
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
            "in_records": rows.height,
            "waived": rows.height - sound[name].height,
            "not_needed": sound[name].height - used[name].height,
            "in_series": used[name].height,
        }
        for name, rows in selected.items()
        if rows.height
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
    frames |= {table: rows.with_columns(series=name) for table, rows in derived.tables.items()}
    last_years = [max(rows["year"].drop_nulls(), default=0) for rows in sound.values() if "year" in rows]
    return frames | {SPAN: pl.DataFrame({"year": [max(last_years, default=0)]})}


def _require_known_names(records: Records, recipe: Recipe) -> None:
    """A slip in the stock file would choose no rows, and leave a short series or one of zeros."""

    def written(table_name: str, column: str) -> list[str | None]:
        return count_by(records.warehouse, table_name, [column])[column].unique().sort().to_list()

    main, names = next(iter(recipe.selection.items()))
    wanted = [(main, column, own, written(main, column)) for column, own in names.items() if own]
    tables = [
        name for name in recipe.selection if any(c.name == "species" for c in records.tables[name].columns)
    ]
    species: list[str | None] = [each for name in tables for each in written(name, "species") if each]
    for where, column, own, known in [*wanted, (" or ".join(tables), "species", (recipe.species,), species)]:
        for name in own:
            if name not in known and None not in known:  # a blank may yet be filled from the row's set
                hint = suggestion(name, sorted(set(filter(None, known))))
                raise AssessmentError(f"no row of {where} has the {column} '{name}'; {hint}")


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
        rows.select(*place, "line")
        .sort("year", "file", "sheet", "line")
        .group_by(*place, (line - pl.int_range(pl.len())).rle_id().alias("run"), maintain_order=True)
        .agg(first=line.min(), last=line.max(), rows=pl.len())
        .group_by(place, maintain_order=True)
        .agg(pl.col("rows").sum(), lines=span.str.join(", "))
        .with_columns(table_name=pl.lit(table_name))
    )
