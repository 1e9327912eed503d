"""The data dictionary. To write a copy of it: `python -m warehouse.dictionary PATH`"""

import sys
from pathlib import Path

from warehouse.catalog import MODULES, published_tables, stored_columns, tables_of
from warehouse.schema import Column, Table

_INTRODUCTION = """# Tables

This data dictionary has every table and column: first the records that you give, then what percid publishes.
"""

_RECORDS = "## Records\n\nYour files go in `records/TABLE/`. Columns that are not required may be left out.\n"

_PUBLISHED = """## Published tables

Schema `published` of `published/percid.duckdb` has the current rows, and schema `history` has all of them.
"""


def data_dictionary() -> str:
    records, published = list(tables_of("record").values()), published_tables()
    parts = [_INTRODUCTION, _RECORDS, _by_subject(records)]
    parts += [_section(table, table.columns) for table in records]
    parts += [_PUBLISHED, _by_subject(published)]
    return "\n".join(parts + [_section(table, stored_columns(table)) for table in published])


def _by_subject(tables: list[Table]) -> str:
    lines = ["| Subject | Tables |", "|---|---|"]
    for module in MODULES:
        if links := [f"[{table.name}](#{table.name})" for table in module.TABLES if table in tables]:
            lines.append(f"| {module.__doc__} | {', '.join(links)} |")
    return "\n".join(lines) + "\n"


def _section(table: Table, columns: tuple[Column, ...]) -> str:
    key = f" Key: {', '.join(f'`{name}`' for name in table.key)}." if table.key else ""
    lines = [f"### {table.name}", "", table.meaning + key, ""]
    lines += ["| Column | Type | Unit | Values | Meaning |", "|---|---|---|---|---|"]
    for column in columns:
        cells = (f"`{column.name}`", column.type, column.unit or "", _values(column), column.meaning)
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines) + "\n"


def _values(column: Column) -> str:
    bounds = (("at least", column.minimum), ("above", column.above), ("at most", column.maximum))
    parts = ["required"] if column.required else []
    parts += [f"{words} {bound:g}" for words, bound in bounds if bound is not None]
    return ", ".join([*parts, *(f"`{value}`" for value in column.allowed)])


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(data_dictionary(), encoding="utf-8", newline="\n")
