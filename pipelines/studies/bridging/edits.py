"""What differs between two versions of a stock's rows or settings."""

import json
import tomllib
from collections.abc import Iterator
from math import inf, log
from typing import Any, NamedTuple

import polars as pl

from quality.parts import place_of
from warehouse.schema import Table


class Edit(NamedTuple):
    item: str
    was: str | None
    now: str | None
    file: str | None = None
    sheet: str | None = None
    line: int | None = None


def shown(value: object) -> str | None:
    return None if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def edited_rows(table: Table, old: pl.DataFrame, new: pl.DataFrame) -> list[Edit]:
    """Each cell that differs, the most changed first. A row that came or went differs in all its cells."""
    key = [name for name in table.key if name != "stock"]
    columns = [column.name for column in table.columns if column.name not in table.key]
    before, after = (
        {tuple(row[name] for name in key): row for row in rows.iter_rows(named=True)} for rows in (old, new)
    )
    found = []
    for place in after | before:
        was, now = before.get(place, {}), after.get(place, {})
        for column in columns:
            if was.get(column) != now.get(column):
                item = " ".join(
                    f"age {part}" if name == "age" else str(part)
                    for name, part in zip(key, place, strict=True)
                    if part is not None
                )
                source = (place_of(now or was, column).get(name) for name in ("file", "sheet", "line"))
                edit = Edit(f"{item}: {column}", shown(was.get(column)), shown(now.get(column)), *source)
                found.append((_size(was.get(column), now.get(column)), edit))
    return [edit for _, edit in sorted(found, key=lambda pair: -pair[0])]


def _size(was: object, now: object) -> float:
    both_positive = isinstance(was, float) and isinstance(now, float) and min(was, now) > 0
    return abs(log(now / was)) if both_positive else inf  # type: ignore[operator]


def edited_settings(old_text: str, new_text: str) -> list[Edit]:
    old, new = (dict(_flattened(tomllib.loads(text))) for text in (old_text, new_text))
    return [Edit(key, old.get(key), new.get(key)) for key in new | old if old.get(key) != new.get(key)]


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, json.dumps(value, default=str, ensure_ascii=False)
