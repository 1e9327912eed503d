"""Saves simulated records as each agency would: the mappings of percid.toml, applied backwards."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from pipelines.reading.options import FileSettings, ReadOptions, options_for
from pipelines.reading.units import conversion
from warehouse.catalog import tables_of
from warehouse.schema import Table


class _Style(NamedTuple):
    date_format: str = "%Y-%m-%d"
    separator: str = ","
    line_end: str = "\n"
    title: str = ""


_STYLES = {
    "ohio": _Style("%m/%d/%Y", line_end="\r\n"),
    "michigan": _Style("%-d-%b-%Y", separator="\t"),
    "new_york": _Style("%m/%d/%y", title="Lake Erie unit 4. SIMULATED records.\n\n"),
}
_MEASURES = ("landed_kg", "total_length_mm", "weight_g", "depth_m")


def agency_files(
    records: Mapping[tuple[str, str], pl.DataFrame], mappings: Sequence[FileSettings]
) -> dict[str, str]:
    texts = {}
    for (table, source), rows in records.items():
        style = next((style for agency, style in _STYLES.items() if source.startswith(agency)), _Style())
        name = f"{source}-simulated.{'csv' if style.separator == ',' else 'tsv'}"
        saved = _in_agency_terms(rows, tables_of("record")[table], options_for(mappings, table, name))
        texts[f"records/{table}/{name}"] = style.title + saved.write_csv(
            separator=style.separator, date_format=style.date_format, line_terminator=style.line_end
        )
    return texts


def _in_agency_terms(rows: pl.DataFrame, table: Table, options: ReadOptions) -> pl.DataFrame:
    for name, unit in options.units.items():
        factor, _ = conversion(unit, table.column(name).unit)
        rows = rows.with_columns(pl.col(name) / factor)
    for name, codes in options.codes.items():
        rows = rows.with_columns(pl.col(name).replace_strict({value: code for code, value in codes.items()}))
    declared = [column.name for column in table.columns if column.name in rows]
    return (
        rows.with_columns(pl.col(name).round(1) for name in _MEASURES if name in rows)
        .select(*declared, pl.exclude(declared))
        .drop(*options.constants)
        .rename(options.columns)
    )
