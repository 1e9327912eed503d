"""Whether results agree with those of a stored release, on the tables and columns that it had."""

from collections.abc import Collection, Iterator

import polars as pl

from pipelines.steps.calls import Tables
from warehouse.catalog import all_tables
from warehouse.schema import Column
from warehouse.store import Warehouse

# Another machine's arithmetic stops the optimizer at a slightly different point.
RELATIVE_TOLERANCE = 1e-5
# These describe one run of the optimizer, or are sentences whose last digits may round either way.
NOT_REPRODUCIBLE = {"seconds", "max_gradient", "iterations", "evaluations", "message", "reason", "note"}
_FIRST = ("tac", "rah", "reference_points")  # what a reader asks about first


def moved_numbers(
    warehouse: Warehouse, release_id: str, results: Tables, ignoring: Collection[str] = ()
) -> Iterator[str]:
    """A sentence, with both values, for each column of the fit's and the advice's tables that differs."""
    absent = absent_columns(warehouse, release_id)
    for name in sorted(results, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST)):
        had = [column for column in all_tables()[name].columns if (name, column.name) not in absent]
        if not had or name == "warnings":  # sentences, some of them from the records
            continue
        stored, fresh = warehouse.select(name, release_id=release_id), results[name]
        if stored.height != fresh.height:
            yield f"{name} has {stored.height} rows, and recomputing gives {fresh.height}"
            continue
        for column in had:
            if column.name in fresh and column.name not in (*NOT_REPRODUCIBLE, *ignoring):
                yield from _compare(name, column, stored[column.name], fresh[column.name])


def absent_columns(warehouse: Warehouse, release_id: str) -> set[tuple[str, str]]:
    """Each table and column that was declared after the release was made."""
    absent = warehouse.select("absent_columns", release_id=release_id)
    return set(absent.select("table_name", "column_name").rows())


def _compare(table_name: str, column: Column, old: pl.Series, new: pl.Series) -> Iterator[str]:
    new = new.cast(old.dtype)
    rows = (~_agrees(column, old, new)).arg_true()
    if len(rows):
        yield (
            f"{table_name}.{column.name} differs in {len(rows)} of {len(old)} rows; "
            f"the first is stored as {old[rows[0]]} and recomputed as {new[rows[0]]}"
        )


def _agrees(column: Column, old: pl.Series, new: pl.Series) -> pl.Series:
    same = old.eq_missing(new)
    if column.type != "number":
        return same
    # Values that straddle zero, such as residuals, are judged against the size of their column.
    finite = old.filter(old.is_finite())
    floor = max(finite.abs()) if (finite < 0).any() else 0.0
    allowed = RELATIVE_TOLERANCE * (new.abs() + floor) + 1e-15
    return same | (((old - new).abs() <= allowed) & old.is_finite() & new.is_finite()).fill_null(False)
