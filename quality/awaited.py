"""The records that a series gave last year, and has yet to give for this one."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from quality.findings import combine, finding
from quality.requirements import SeriesRequirements, StockRequirements
from quality.rule import Rule
from quality.rules.series import AWAITED_RECORDS, MISSING_TOTAL, MISSING_YEAR, SKIPPED_YEAR
from quality.waivers import Waiver, apply_waivers

# The tables that hold each part of a series' year, and the column with its value.
_PARTS = {
    "total": (("annual_totals", "annual_totals_by_sex"), "total"),
    "ages": (("annual_at_age", "annual_at_age_by_sex"), "value"),
    "lengths": (("annual_at_length",), "value"),
}

SeriesYears = set[tuple[str, int]]


def awaited_records(
    stock: StockRequirements, rows: Mapping[str, pl.DataFrame], waivers: Sequence[Waiver]
) -> pl.DataFrame:
    """One finding for each series, from the stock's own rows. The waivers are applied to them."""
    reported = {
        part: _years(rows, tables, pl.col(column) >= 0 if part == "total" else pl.col(column) > 0)
        for part, (tables, column) in _PARTS.items()
    }
    # With no fishing or no fish, there is nothing to age.
    empty = _years(rows, ["annual_totals"], (pl.col("total") == 0) | (pl.col("effort") == 0))
    found = [each for series in stock.series for each in _awaited(stock, series, reported, empty, waivers)]
    return apply_waivers(combine(found), waivers)


def _years(rows: Mapping[str, pl.DataFrame], tables: Sequence[str], has_value: pl.Expr) -> SeriesYears:
    frames = [rows[name].filter(has_value).select("series", "year") for name in tables if name in rows]
    return {pair for frame in frames for pair in frame.unique().rows()}


def _awaited(
    stock: StockRequirements,
    series: SeriesRequirements,
    reported: Mapping[str, SeriesYears],
    empty: SeriesYears,
    waivers: Sequence[Waiver],
) -> Iterator[pl.DataFrame]:
    is_fleet = series.kind == "fleet"
    fitted = {
        "total": series.fits_total,
        "ages": series.at_age is not None and series.kind != "recruit_survey",
        "lengths": series.fits_lengths,
    }
    for year in range(stock.last_year, stock.last_year + series.years_after_catch + 1):
        this = (series.name, year)
        if this in empty or year in series.unrecorded_years or year > (series.last_year or year):
            continue
        given = [part for part in _PARTS if fitted[part] and this in reported[part]]
        parts = [
            part
            for part in _PARTS
            if fitted[part] and part not in given and (series.name, year - 1) in reported[part]
        ]
        where = {"stock": stock.name, "series": series.name, "year": year}
        # A waiver of the gap itself also says that the records will not come.
        if parts and not given and _is_waived(MISSING_YEAR if is_fleet else SKIPPED_YEAR, where, waivers):
            continue
        if "total" in parts and _is_waived(MISSING_TOTAL if is_fleet else SKIPPED_YEAR, where, waivers):
            parts.remove("total")
        if parts:
            names = " and ".join("index" if part == "total" and not is_fleet else part for part in parts)
            message = f"Awaited from {series.name}: its {names} for {year}."
            yield finding(AWAITED_RECORDS, message, table=_PARTS[parts[0]][0][0], **where)


def _is_waived(rule: Rule, where: Mapping[str, object], waivers: Sequence[Waiver]) -> bool:
    gap = finding(rule, "", table="annual_totals", **where)
    return apply_waivers(gap, waivers)["waiver"].item() is not None
