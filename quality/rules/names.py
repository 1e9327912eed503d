"""Ties the stocks, series and areas named in records to those of the stock files."""

import re
from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from quality.checks import Check, run_checks
from quality.findings import ROW_ADDRESS, Checked, combine_checked
from quality.requirements import StockRequirements
from quality.rule import Rule
from quality.spelling import fold, nearest, suggestion
from warehouse.schema import Table

UNKNOWN_STOCK = Rule(
    "unknown_stock", "error", "left out", "A stock has no stock file, and its name is close to one that has."
)
UNUSED_STOCK = Rule(
    "unused_stock", "warning", "left out", "A stock has no stock file, nor one of a like name."
)
UNKNOWN_SERIES = Rule("unknown_series", "error", "left out", "A series is not in its stock's file.")
UNKNOWN_AREA = Rule("unknown_area", "error", "left out", "An area is not in its stock's file.")

MAX_NAMES_COMPARED = 1000  # past this the column holds something other than names


def respell(rows: pl.DataFrame, all_requirements: Sequence[StockRequirements]) -> pl.DataFrame:
    """Write names as the stock files do, where only case, spaces or punctuation differ."""
    if "stock" not in rows:
        return rows
    rows = rows.with_columns(
        _respelt(rows["stock"], [requirements.name for requirements in all_requirements])
    )
    for requirements in all_requirements:
        known = {"series": [series.name for series in requirements.series], "area": list(requirements.areas)}
        rows = rows.with_columns(
            pl.when(pl.col("stock") == requirements.name).then(_respelt(rows[name], names)).otherwise(name)
            for name, names in known.items()
            if name in rows
        )
    return rows


def _respelt(written: pl.Series, names: Sequence[str]) -> pl.Expr:
    folds = [fold(name) for name in names]
    proper = {folded: name for folded, name in zip(folds, names, strict=True) if folds.count(folded) == 1}
    changes = {text: proper[fold(text)] for text in written.drop_nulls().unique() if fold(text) in proper}
    return pl.col(written.name).replace(changes) if changes else pl.col(written.name)


def unknown_name_check(rule: Rule, written: pl.Series, names: Sequence[str]) -> Check:
    cell = pl.col(written.name)
    hints = {text: suggestion(text, names) for text in _strangers(written, names)}
    hint = cell.replace_strict(hints, default="check the column", return_dtype=pl.String)
    message = pl.format(f"{written.name} '{{}}' is not in the stock file; {{}}", cell, hint)
    return Check(rule, written.name, ~cell.is_in(pl.Series(names, dtype=pl.String).implode()), message)


def _strangers(written: pl.Series, names: Sequence[str]) -> list[str]:
    return sorted(set(written.drop_nulls().unique()) - set(names))[:MAX_NAMES_COMPARED]


def validate_stock_names(records: Mapping[str, pl.DataFrame], stock_names: Iterable[str]) -> Checked:
    """Name the records of stocks that have no stock file. A near miss holds back the stock it resembles."""
    names, parts = list(stock_names), []
    for table_name, rows in records.items():
        if "stock" not in rows:
            continue
        meant = {text: _stock_meant(text, names) for text in _strangers(rows["stock"], names)}
        rows = rows.select(name for name in (*ROW_ADDRESS, "stock", "series", "year", "age") if name in rows)
        rows = rows.with_columns(
            _written="stock", stock=pl.col("stock").replace({a: b for a, b in meant.items() if b})
        )
        written, stock = pl.col("_written"), pl.col("stock")
        known = stock.is_in(pl.Series(names, dtype=pl.String).implode())
        near = pl.format("stock '{}' has no file in stocks/; did you mean '{}'?", written, stock)
        far = pl.format("stock '{}' has no file in stocks/, so no assessment uses this row", written)
        checks = [
            Check(UNKNOWN_STOCK, "stock", written != stock, near, written),
            Check(UNUSED_STOCK, "stock", ~known, far, written),
        ]
        parts.append(run_checks(Table(table_name, "record", "", ()), rows, checks))
    return combine_checked(parts)


def _stock_meant(written: str, names: Sequence[str]) -> str | None:
    """perch_mu3 beside perch_mu1 is another stock, not a slip."""

    def is_sibling(name: str) -> bool:
        ours, theirs = (re.sub(r"\d+", "#", fold(each)) for each in (written, name))
        return ours == theirs and fold(written) != fold(name)

    return nearest(written, [name for name in names if not is_sibling(name)], cutoff=0.75)
