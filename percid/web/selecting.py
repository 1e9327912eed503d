"""From a request's query string to rows of a published table. No text of a request ever becomes SQL."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection
from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException

from quality.spelling import suggestion
from warehouse.published import read_rows, table_comments
from warehouse.sql import quoted

SCHEMAS = ("published", "draft", "history", "records")
PAGING = ("limit", "offset")
MAX_ROWS = 100_000
MAX_PARAMETERS = 200

_BOUNDS = {"min": ">=", "max": "<="}


def _whole_number(text: str) -> int:
    if abs(number := int(text)) >= 2**62:
        raise ValueError(text)
    return number


_READERS: dict[str, tuple[Callable[[str], Any], str]] = {
    "BIGINT": (_whole_number, "a whole number"),
    "DOUBLE": (float, "a number"),
    "BOOLEAN": (lambda text: bool(("false", "true").index(text.lower())), "true or false"),
    "DATE": (date.fromisoformat, "a date such as 2025-03-31"),
    "TIME": (time.fromisoformat, "a time such as 06:30"),
    "TIMESTAMP": (datetime.fromisoformat, "a time such as 2025-03-31T06:30"),
}


@dataclass(frozen=True)
class Page:
    rows: pl.DataFrame
    total: int  # the rows that match, on all pages
    next_offset: int | None


def select_page(connection: DuckDBPyConnection, schema: str, table: str, query: QueryParams) -> Page:
    if schema not in SCHEMAS:
        raise HTTPException(404, f"There is no schema {schema!r}; {suggestion(schema, SCHEMAS)}")
    if table not in (tables := list(table_comments(connection, schema))):
        raise HTTPException(404, f"Schema {schema} has no table {table!r}; {suggestion(table, tables)}")
    if len(query.multi_items()) > MAX_PARAMETERS:
        raise HTTPException(400, f"A request may have at most {MAX_PARAMETERS} parameters.")
    source = f"{quoted(schema)}.{quoted(table)}"
    types = {row[0]: row[1] for row in connection.execute(f"DESCRIBE {source}").fetchall()}
    conditions, values = _filters(query, types)
    limit, offset = _count(query, "limit", 1, MAX_ROWS), _count(query, "offset", 0, 10**15) or 0

    matching = f"FROM {source} WHERE {' AND '.join(['true', *conditions])}"
    [(total,)] = connection.execute(f"SELECT count(*) {matching}", values).fetchall()
    # Cutting a table short unasked would give a spreadsheet a wrong sum and no error.
    if limit is None and total - offset > MAX_ROWS:
        folder = "records" if schema == "records" else "csv"
        raise HTTPException(
            400,
            f"{total:,} rows match, and one reply holds at most {MAX_ROWS:,}. Filter them, page with limit "
            f"and offset, or fetch the whole current table from /{folder}/{table}.csv.",
        )
    order = "" if schema == "records" else "ORDER BY rowid"  # a view of a file keeps the file's order
    paged = f"{matching} {order} LIMIT ? OFFSET ?"
    rows = read_rows(connection, paged, *values, limit or MAX_ROWS, offset)
    end = offset + rows.height
    return Page(rows, total, end if end < total else None)


def _filters(query: QueryParams, types: Mapping[str, str]) -> tuple[list[str], list[Any]]:
    """A condition for each filter, and the values of their placeholders. A repeated one takes any value."""
    conditions, values = [], []
    for key in query:
        if key in PAGING:
            continue
        column, dot, bound = key.partition(".")
        if column not in types:
            raise HTTPException(
                400, f"There is no column {column!r}; {suggestion(column, [*types, *PAGING])}"
            )
        if dot and bound not in _BOUNDS:
            raise HTTPException(400, f"{key}: a range is given by {column}.min and {column}.max.")
        texts = [_once(query, key)] if dot else query.getlist(key)
        comparison = f"{quoted(column)} {_BOUNDS.get(bound, 'IS NOT DISTINCT FROM')} ?"
        conditions.append(f"({' OR '.join([comparison] * len(texts))})")
        values += [_value(key, text, types[column]) if text or dot else None for text in texts]
    return conditions, values


def _value(key: str, text: str, sql_type: str) -> Any:
    read, wanted = _READERS.get(sql_type, (str, "text"))
    try:
        return read(text)
    except ValueError:
        raise HTTPException(400, f"{key} takes {wanted}, not {text!r}.") from None


def _once(query: QueryParams, key: str) -> str:
    if len(query.getlist(key)) > 1:
        raise HTTPException(400, f"Give {key} only once.")
    return query[key]


def _count(query: QueryParams, key: str, least: int, most: int) -> int | None:
    if key not in query:
        return None
    count: int = _value(key, _once(query, key), "BIGINT")
    if not least <= count <= most:
        raise HTTPException(400, f"{key} must be from {least} to {most:,}.")
    return count
