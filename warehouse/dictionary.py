"""The data dictionary. To rewrite it: python -m warehouse.dictionary docs/data-dictionary.md"""

import sys
from pathlib import Path

from warehouse.catalog import published_tables, stored_columns, tables_of
from warehouse.schema import Column, Table

_INTRODUCTION = """# Data dictionary

Made from the declarations in `warehouse/tables/` by `python -m warehouse.dictionary docs/data-dictionary.md`.
"""

_RECORDS = "## Records\n\nYour files go in `records/TABLE/`. Columns that are not required may be left out.\n"

_PUBLISHED = """## Published tables

Schema `published` of `published/percid.duckdb` has the current rows, and schema `history` has all of them.
"""


def data_dictionary() -> str:
    records = [_section(table, table.columns) for table in tables_of("record").values()]
    published = [_section(table, stored_columns(table)) for table in published_tables()]
    return "\n".join([_INTRODUCTION, _RECORDS, *records, _PUBLISHED, *published])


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
