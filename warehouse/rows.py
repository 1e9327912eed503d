"""Rows as plain dicts, for what prints or draws them and need not wait for polars to load."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

Row = dict[str, Any]


def rows_of(connection: "DuckDBPyConnection", sql: str, *parameters: object) -> list[Row]:
    result = connection.execute(sql, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, values, strict=True)) for values in result.fetchall()]


def grouped(rows: Iterable[Row], *columns: str) -> dict[Any, list[Row]]:
    """By one column's value, or by a tuple of several, in the order first met."""
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        key = row[columns[0]] if len(columns) == 1 else tuple(row[name] for name in columns)
        groups.setdefault(key, []).append(row)
    return groups


def having(rows: Iterable[Row], **values: object) -> list[Row]:
    found = list(rows)
    for name, value in values.items():
        found = [row for row in found if row[name] == value]
    return found


def place(row: Mapping[str, Any]) -> str:
    """The file, sheet, line, cell and heading of a row that has them."""
    parts = [f"{part} {row[part]}" for part in ("sheet", "line") if row[part] is not None]
    parts += [f"cell {row['cell']}"] if row.get("cell") else []
    parts += [f"under '{row['heading']}'"] if row.get("heading") else []
    return ", ".join([row["file"], *parts]) if row["file"] else ""


def distinct_names(names: Iterable[str]) -> list[str]:
    """A join can repeat a column's name, and a frame or a JSON object would keep only one of them."""
    found: list[str] = []
    for name in names:
        while name in found:
            name += "_"
        found.append(name)
    return found
