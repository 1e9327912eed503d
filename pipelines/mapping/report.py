"""What `percid map` prints: TOML to paste, with remarks and each entry's first rows as comments."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from pipelines.errors import SettingsError
from pipelines.mapping.grid import Grid, NoTableError, grid_of, sheets_of
from pipelines.mapping.proposal import FILL_IN, Proposal
from pipelines.mapping.shapes import propose
from pipelines.project.files import PROJECT_FILE
from pipelines.reading import limits
from pipelines.reading.extracts import ExtractResult, read_extract
from pipelines.reading.options import Extract
from quality.findings import describe
from quality.rules.reading import AMBIGUOUS_VALUE, MISSPELT_COLUMN
from quality.spelling import suggestion
from warehouse.catalog import tables_of
from warehouse.schema import Table

ROWS_SHOWN = 3
FINDINGS_SHOWN = 4


class Mapped(NamedTuple):
    entries: list[str]
    notes: list[str]  # about the sheets that gave none


def map_file(path: Path, table_name: str | None = None) -> Mapped:
    tables = tables_of("record")
    if table_name is not None and table_name not in tables:
        raise SettingsError(f"There is no record table '{table_name}'; {suggestion(table_name, tables)}")
    if not path.is_file():
        raise SettingsError(
            f"{path} is a folder. Name one file." if path.is_dir() else f"There is no {path}."
        )
    if path.suffix.lower() in (".dbf", ".zip"):
        raise SettingsError(f"{path} is not CSV, Excel or Parquet. For FishNet-2, run: percid import fishnet")
    try:
        limits.enforce(path.stat().st_size, limits.MAX_FILE_BYTES, "bytes")
        data = path.read_bytes()
        sheets = sheets_of(data, path.name)
    except limits.UnreadableError as error:
        raise SettingsError(f"{path} {error}.") from None
    file = _place_in_project(path)
    mapped = Mapped(
        [], [] if file else [f"{path} is in no project. Copy it into one, as agency/{path.name}."]
    )
    for sheet in sheets:
        try:
            if sheet.is_hidden():
                raise NoTableError("is hidden")
            grid = grid_of(sheet)
            for proposal in propose(grid, sheet.name or path.stem, tables.get(table_name or "")):
                mapped.entries.append(_entry(proposal, grid, data, file or f"agency/{path.name}"))
        except (NoTableError, limits.UnreadableError) as error:
            mapped.notes.append(f"{path if sheet.name is None else f'Sheet {sheet.name!r}'} {error}.")
    if not mapped.entries:
        hint = ["For ASAP or Lowestoft files, run: percid import"] if path.suffix.lower() == ".dat" else []
        raise SettingsError("\n".join([*mapped.notes[0 if file else 1 :], *hint]))
    return mapped


def _place_in_project(path: Path) -> str | None:
    """From the nearest project folder above it, or else from the folder in which the command was run."""
    path = path.parent.resolve() / path.name
    marks = (PROJECT_FILE, "stocks", "records")
    projects = [folder for folder in path.parents if any((folder / name).exists() for name in marks)]
    folder = next(iter(projects), Path.cwd().resolve())
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else None


def _entry(proposal: Proposal, grid: Grid, data: bytes, file: str) -> str:
    place = {"table": proposal.table.name, "file": file} | ({"sheet": grid.sheet} if grid.sheet else {})
    read = _trial(proposal, grid, data, place)
    settings = place | proposal.settings()
    lines = [_comment(f"{grid.sheet or file}: {proposal.shape}."), "[[extracts]]"]
    lines[1:1] = [_comment(text) for key, text in proposal.remarks if key == "table"]
    for key, value in settings.items():
        lines += [_comment(text) for about, text in proposal.remarks if about == key != "table"]
        lines.append(f"{key} = {_toml(value)}")
    lines += [_comment(text) for about, text in proposal.remarks if about not in settings]
    return "\n".join([*lines, *map(_comment, _preview(proposal, read) if read else ())])


def _trial(proposal: Proposal, grid: Grid, data: bytes, place: dict[str, str]) -> ExtractResult | None:
    """Read the file by the proposal, and add the settings that the reader turns out to need."""
    if [FILL_IN] in proposal.columns.values():
        return None

    def read(**more: Any) -> ExtractResult:
        extract = Extract.model_validate(place | _with_stand_ins(proposal, grid) | more)
        return read_extract(data, place["file"], proposal.table, extract)

    result = read()
    if result.rows.is_empty():
        layout = {"header_line": grid.header_line} | ({"separator": grid.separator} if grid.separator else {})
        if (retried := read(**layout)).rows.height:
            result = retried
            proposal.others |= layout
    # A heading such as sample_type is only like a name that the table can do without.
    names = [each.name for each in proposal.table.columns if each.type == "text" and not each.required]
    alike = result.findings.filter(pl.col("column").is_in(names), rule=MISSPELT_COLUMN.name)
    if alike.height:
        proposal.others["ignore_columns"] = alike["value"].to_list()
        for name, heading in alike.select("column", "value").rows():
            proposal.remark("ignore_columns", f"If '{heading}' is the {name}, move it to `columns`.")
        result = read()
    doubts = " ".join(result.findings.filter(rule=AMBIGUOUS_VALUE.name)["message"].unique())
    for key, choices in (("date_order", '"dmy", "mdy" or "ymd"'), ("decimal", '"." or ","')):
        if f"set {key}" in doubts:
            proposal.others[key] = FILL_IN
            proposal.remark(key, f"The file can be read in two ways. Choose {choices}.")
    return result


def _with_stand_ins(proposal: Proposal, grid: Grid) -> dict[str, Any]:
    """The settings with something harmless in each blank, so that the rows can be shown."""
    types = {column.name: column.type for column in proposal.table.columns}
    stand_ins = {"text": "?", "boolean": True}
    is_summed = "combine" in proposal.others

    def stand_in(name: str, code: str) -> str:
        return "" if types[name] != "text" else "?" if is_summed and name == "series" else code

    return proposal.settings() | {
        "constants": {
            name: stand_ins.get(types[name], 1) if value == FILL_IN else value
            for name, value in proposal.constants.items()
        },
        "codes": {
            name: {
                code: stand_in(name, code) if meaning == FILL_IN else meaning
                for code, meaning in codes.items()
            }
            for name, codes in proposal.codes.items()
        },
        "units": {name: 1 if unit == FILL_IN else unit for name, unit in proposal.units.items()},
        "where": {heading: grid.values[heading][0] for heading in proposal.where},
    }


def _preview(proposal: Proposal, read: ExtractResult) -> Iterator[str]:
    if read.rows.height:
        unconverted = ", with no unit converted yet" if FILL_IN in proposal.units.values() else ""
        yield f"It reads {read.rows.height:,} {'row' if read.rows.height == 1 else 'rows'}{unconverted}:"
        yield from _aligned(read.rows.head(ROWS_SHOWN), proposal.table, read.rows)
    yield from (note[0].upper() + note[1:300] for note in read.notes)
    yield from describe(read.findings.filter(pl.col("rule") != AMBIGUOUS_VALUE.name), FINDINGS_SHOWN)


def _aligned(shown: pl.DataFrame, table: Table, rows: pl.DataFrame) -> list[str]:
    names = [
        each.name for each in table.columns if rows[each.name].count() and each.name != table.extra_columns
    ]
    columns = [[name, *map(_cell, shown[name])] for name in ("line", *names)]
    padded = [[cell.ljust(max(map(len, cells))) for cell in cells] for cells in columns]
    return ["  " + "  ".join(line).rstrip() for line in zip(*padded, strict=True)]


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)[:30]


def _comment(text: str) -> str:
    """A line break in a heading must not end the comment."""
    return "# " + "".join(each if each.isprintable() else " " for each in text)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{key if re.fullmatch('[A-Za-z0-9_]+', key) else _toml(key)} = {_toml(own)}"
            for key, own in value.items()
        )
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
