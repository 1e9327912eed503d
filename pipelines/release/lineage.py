"""The links from a release's TAC back to its settings and files."""

from collections.abc import Collection, Iterable, Iterator
from itertools import groupby

import polars as pl

from pipelines.fingerprints import software_version
from pipelines.project.folder import stock_file_label
from pipelines.release.inputs import StockInputs
from quality.parts import all_places
from warehouse.tables import annual
from warehouse.tables.lineage import ANNUAL_TABLES, FILLED_FROM, LINEAGE, input_table_name
from warehouse.tables.series import SERIES_ROWS

_QUOTAS = input_table_name(annual.QUOTAS.name)

# Each step's tables, and the part of the stock file that steers it. The fit's other tables share its links.
STEPS: dict[str, tuple[tuple[str, ...], str]] = {
    "tac_shares": (("tac",), "the shares in [harvest]"),
    "tac": (("rah", _QUOTAS), "the limit on change in [harvest]"),
    "rah": (("reference_points", "fits"), "the rule in [harvest]"),
    "reference_points": (("fits",), "the stock-recruit curve in [harvest]"),
    "posteriors": (("fits",), "the sampler in [posterior]"),
    "fits": ((), "the model"),
}

Link = tuple[str, str, str | None, str | None, str | None]  # the columns of LINEAGE


def lineage_table(inputs: StockInputs, waived: pl.DataFrame, made: Collection[str]) -> pl.DataFrame:
    """`made` names the tables in the release."""
    links = [*_between_steps(inputs, made), *_to_files(inputs), *_to_raw_files(inputs), *_to_waivers(waived)]
    return pl.DataFrame(links, schema={column.name: pl.String for column in LINEAGE.columns}, orient="row")


def _between_steps(inputs: StockInputs, made: Collection[str]) -> Iterator[Link]:
    for step, (tables, settings) in STEPS.items():
        if step in made:
            yield step, "settings", stock_file_label(inputs.file.stock), inputs.file.settings_hash, settings
            yield from ((step, "table", table, None, None) for table in tables)
    for name, rows in inputs.rows.items():
        if rows.height and name != annual.QUOTAS.name:
            yield "fits", "table", input_table_name(name), None, None
    yield "fits", "software", f"percid {software_version()}", None, None


def _to_files(inputs: StockInputs) -> Iterator[Link]:
    for name, rows in inputs.rows.items():
        by_file = (
            all_places(rows)
            .drop_nulls("file")
            .sort("file", "sheet", maintain_order=True)
            .group_by("file", "file_hash", "sheet", maintain_order=True)
        )
        for (file, file_hash, sheet), part in by_file:
            yield (
                input_table_name(name),
                "file",
                file,
                file_hash,
                _place(sheet, part["line"]) + _columns(part),
            )
    filled = inputs.rows[annual.QUOTAS.name].drop_nulls(FILLED_FROM.name)
    for release_id, year in filled.select(FILLED_FROM.name, "year").unique(maintain_order=True).rows():
        yield _QUOTAS, "release", release_id, None, f"its advice for {year} fills that year's blanks"


def _to_raw_files(inputs: StockInputs) -> Iterator[Link]:
    if not (made := inputs.derivation):
        return
    for name, own in (
        ("annual_totals", "series_totals"),
        ("annual_at_age", "series_at_age"),
        ("biology", "series_biology"),
    ):
        if made[own].height:
            yield input_table_name(name), "table", own, None, None
            yield own, "table", SERIES_ROWS.name, None, None
    files = (
        made[SERIES_ROWS.name]
        .group_by("file", "file_hash")
        .agg(pl.col("series").unique().sort().str.join(", "))
    )
    for file, file_hash, series in files.sort("file").rows():
        yield SERIES_ROWS.name, "file", file, file_hash, f"for {series}"


def _to_waivers(waived: pl.DataFrame) -> Iterator[Link]:
    annual_names = [table.name for table in ANNUAL_TABLES]
    by_waiver = waived.group_by("table", "rule", "waiver", "file", "sheet", maintain_order=True)
    for (table, rule, reason, file, sheet), part in by_waiver:
        step = input_table_name(table) if table in annual_names else SERIES_ROWS.name if table else "fits"
        place = " ".join(words for words in (file, _place(sheet, part["line"].drop_nulls())) if words)
        yield step, "waiver", rule, None, f"{reason} ({place})" if place else reason


def _columns(places: pl.DataFrame) -> str:
    """Such as "; OH sport in C4:C51", for the values of a wide table or an extract."""
    if "heading" not in places:
        return ""
    column = pl.col("cell").str.extract("^([A-Z]+)").first()
    first, last = pl.col("line").min(), pl.col("line").max()
    cells = (
        pl.when(first == last)
        .then(pl.format("{}{}", column, first))
        .otherwise(pl.format("{}{}:{}{}", column, first, column, last))
    )
    spans = (
        places.drop_nulls("heading")
        .group_by("heading", maintain_order=True)
        .agg(cells=cells, column=column)
        .sort(pl.col("column").str.len_bytes(), "column", maintain_order=True)
    )
    named = [f"'{heading}' in {cells}" if cells else f"'{heading}'" for heading, cells, _ in spans.rows()]
    return f"; {', '.join(named)}" if named else ""


def _place(sheet: str | None, lines: Iterable[int]) -> str:
    """Such as "sheet 2024, lines 2-40, 43"."""
    ordered = sorted(set(lines))
    runs = [[line for _, line in run] for _, run in groupby(enumerate(ordered), lambda at: at[1] - at[0])]
    spans = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    parts = [f"sheet {sheet}"] if sheet else []
    if ordered:
        parts.append(f"{'lines' if len(ordered) > 1 else 'line'} {spans}")
    return ", ".join(parts)
