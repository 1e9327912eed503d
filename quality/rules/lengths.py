"""Rules for records by sex and length, which only the length-and-sex model reads."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from quality.checks import Check, run_checks
from quality.findings import ROW_ADDRESS, Checked, as_text, combine_checked
from quality.requirements import StockRequirements
from quality.rule import Rule
from quality.rules.names import UNKNOWN_SERIES, unknown_name_check
from quality.rules.scale import scale_checks
from quality.rules.series import NO_RECORDS, unused_check
from quality.rules.stock import own_rows, validate_stock
from warehouse.schema import Table
from warehouse.tables.annual import ANNUAL_AT_AGE, ANNUAL_TOTALS, BIOLOGY
from warehouse.tables.annual_lengths import (
    ANNUAL_AT_AGE_BY_SEX,
    ANNUAL_AT_LENGTH,
    ANNUAL_LENGTH_AT_AGE,
    ANNUAL_TOTALS_BY_SEX,
    TABLES,
)

IMPLAUSIBLE_LENGTH = Rule(
    "implausible_length",
    "error",
    "used as it is",
    "Lengths lie so far from the stock's bins, or from other years', that their unit must differ.",
)
COARSE_LENGTHS = Rule(
    "coarse_lengths", "error", "used as it is", "A year's length classes are wider than the stock's bins."
)
LENGTHS_OFF_EDGES = Rule(
    "lengths_off_edges",
    "error",
    "used as it is",
    "A year's length classes straddle the stock's bins, as they do when midpoints are given for lower edges.",
)
COUNTED_TWICE = Rule(
    "counted_twice", "error", "cannot be waived", "A year has records both by sex and for the sexes together."
)

UNIT_FACTOR = 2.0  # an inch is 2.54 cm
MIN_CLASSES = 5  # to judge their width by
_YEAR, _SERIES = pl.col("year"), pl.col("series")
_SAMPLE = ("series", "year", "sex")


def validate_stock_and_lengths(
    requirements: StockRequirements, records: Mapping[str, pl.DataFrame]
) -> Checked:
    """All the rules for one stock's annual records, under either model."""
    names, parts, used = [series.name for series in requirements.series], [], {}
    for table in TABLES:
        rows = own_rows(requirements, table, records.get(table.name)).filter(requirements.last_year >= _YEAR)
        rows = rows.with_columns(unused=_why_unused(requirements, table))
        checks = [unknown_name_check(UNKNOWN_SERIES, rows["series"], names), unused_check()]
        parts.append(run_checks(table, rows, checks, requirements.name))
        used[table.name] = rows.filter(pl.col("unused").is_null(), _SERIES.is_in(names))
    if requirements.length_bins_cm is None:
        return combine_checked([validate_stock(requirements, records), *parts])

    biology = own_rows(requirements, BIOLOGY, records.get(BIOLOGY.name))
    biology = biology.with_columns(unused=pl.lit("[growth] gives this stock's weight and maturity"))
    parts.append(run_checks(BIOLOGY, biology, [unused_check()], requirements.name))
    summed = {name: rows for name, rows in records.items() if name != BIOLOGY.name}
    for table, by_sex, column in (
        (ANNUAL_TOTALS, ANNUAL_TOTALS_BY_SEX, "total"),
        (ANNUAL_AT_AGE, ANNUAL_AT_AGE_BY_SEX, "value"),
    ):
        together, sexed = (
            own_rows(requirements, table, records.get(table.name)),
            used[by_sex.name].drop_nulls(column),
        )
        parts.append(_counted_twice(requirements, by_sex, sexed, together.drop_nulls(column)))
        # Summed over the sexes, they answer to the rules on gaps and jumps like any other series.
        sums = sexed.group_by(table.key, maintain_order=True).agg(pl.col(ROW_ADDRESS).first(), pl.sum(column))
        summed[table.name] = pl.concat(
            [together.join(sums, on=table.key, how="anti"), sums], how="diagonal_relaxed"
        )
    indices = used[ANNUAL_TOTALS_BY_SEX.name].sort(_SAMPLE)
    jumps = scale_checks(indices, "total", ["series", "sex"], pl.lit("survey"))
    parts.append(run_checks(ANNUAL_TOTALS_BY_SEX, indices, jumps, requirements.name))
    for table, column in ((ANNUAL_AT_LENGTH, "value"), (ANNUAL_LENGTH_AT_AGE, "mean_length_cm")):
        rows = used[table.name].filter(pl.col(column) > 0)
        parts.append(_coverage(requirements, table, rows))
        parts.append(
            _counted_twice(requirements, table, rows.drop_nulls("sex"), rows.filter(pl.col("sex").is_null()))
        )
    parts.append(_validate_classes(requirements, requirements.length_bins_cm, used[ANNUAL_AT_LENGTH.name]))
    parts.append(_validate_means(requirements, requirements.length_bins_cm, used[ANNUAL_LENGTH_AT_AGE.name]))
    return combine_checked([validate_stock(replace(requirements, biology_columns=()), summed), *parts])


def _fitted_series(requirements: StockRequirements, table: Table) -> list[str]:
    return [
        series.name
        for series in requirements.series
        if {
            ANNUAL_TOTALS_BY_SEX.name: series.fits_total or series.at_age,  # for its sample sizes
            ANNUAL_AT_AGE_BY_SEX.name: series.at_age,
            ANNUAL_AT_LENGTH.name: series.fits_lengths,
            ANNUAL_LENGTH_AT_AGE.name: series.fits_mean_lengths,
        }[table.name]
    ]


def _why_unused(requirements: StockRequirements, table: Table) -> pl.Expr:
    if requirements.length_bins_cm is None:
        return pl.lit("only a stock file with [growth] reads this table")
    unfitted = [
        each.name for each in requirements.series if each.name not in _fitted_series(requirements, table)
    ]
    too_young = pl.col("age") < requirements.first_age if "age" in table.key else pl.lit(False)
    return (
        pl.when(_SERIES.is_in(unfitted))
        .then(pl.lit("the stock file does not fit these records for this series"))
        .when(requirements.first_year > _YEAR)
        .then(pl.format(f"{{}} is before the model's first year, {requirements.first_year}", _YEAR))
        .when(too_young)
        .then(pl.lit(f"its age is below the model's first, {requirements.first_age}"))
    )


def _coverage(requirements: StockRequirements, table: Table, rows: pl.DataFrame) -> Checked:
    wanted = pl.DataFrame({"series": _fitted_series(requirements, table)}, {"series": pl.String})
    message = pl.format(
        f"the stock file fits '{{}}', but {table.name} has no fish for it in the model's years", _SERIES
    )
    check = Check(NO_RECORDS, None, ~_SERIES.is_in(rows["series"].implode()), message)
    return run_checks(table, wanted.with_columns(stock=pl.lit(requirements.name)), [check], requirements.name)


def _counted_twice(
    requirements: StockRequirements, table: Table, sexed: pl.DataFrame, together: pl.DataFrame
) -> Checked:
    key = ["series", "year"]
    years = sexed.unique(key, keep="first", maintain_order=True).join(
        together.select(*key, twice=True).unique(), on=key, how="left", maintain_order="left"
    )
    message = pl.format(
        "{} has these records for {} by sex and for both together; keep one kind", _SERIES, _YEAR
    )
    return run_checks(table, years, [Check(COUNTED_TWICE, None, pl.col("twice"), message)], requirements.name)


def _off_scale(bins: tuple[float, float, float], by: list[str], highest_only: bool) -> Check:
    first, last, width = bins
    mean = pl.col("mean_length_cm")
    unusual = ~(mean / mean.median().over(by)).is_between(1 / UNIT_FACTOR, UNIT_FACTOR)
    outside = (mean > last + width) | (mean < first) if not highest_only else mean > UNIT_FACTOR * last
    message = pl.format(
        f"{{}}'s fish of {{}} average {{}} cm, far from other years' or from the bins, "
        f"{first:g} to {last:g} cm; give lengths in cm",
        _SERIES,
        _YEAR,
        as_text(mean.round(1)),
    )
    return Check(IMPLAUSIBLE_LENGTH, None, unusual | outside, message)


def _validate_classes(
    requirements: StockRequirements, bins: tuple[float, float, float], rows: pl.DataFrame
) -> Checked:
    """Checks one row for each sample."""
    first, last, width = bins
    length, value = pl.col("length_cm"), pl.col("value")
    inside = length.filter(length.is_between(first, last))
    samples = (
        rows.group_by("stock", *_SAMPLE, maintain_order=True)
        .agg(
            pl.col(ROW_ADDRESS).first(),
            fish=value.sum(),
            mean_length_cm=(length * value).sum() / value.sum() + width / 2,
            classes=inside.len(),
            step=inside.sort().diff().min() / width,
            astray=(((inside - first) / width + 0.5) % 1 - 0.5).abs().max(),
        )
        .filter(pl.col("fish") > 0)
    )
    # Classes much finer than the bins, such as single fish to the millimetre, fall into them well enough.
    step, judged = pl.col("step"), pl.col("classes") >= MIN_CLASSES
    coarse = pl.format(
        f"{{}}'s length classes of {{}} are {{}} cm apart, but the bins are {width:g} cm wide; "
        "widen bins_cm, or write 0 for the classes with no fish",
        _SERIES,
        _YEAR,
        as_text((step * width).round(2)),
    )
    astray = pl.format(
        f"{{}}'s length classes of {{}} do not start at the bins' edges ({first:g}, {first + width:g}, ...); "
        "give each class's lower edge, or change bins_cm",
        _SERIES,
        _YEAR,
    )
    checks = [
        _off_scale(bins, ["series"], highest_only=False),
        Check(COARSE_LENGTHS, None, judged & (step > 1.01), coarse),
        Check(
            LENGTHS_OFF_EDGES, None, judged & step.is_between(0.6, 1.01) & (pl.col("astray") > 0.01), astray
        ),
    ]
    return run_checks(ANNUAL_AT_LENGTH, samples, checks, requirements.name)


def _validate_means(
    requirements: StockRequirements, bins: tuple[float, float, float], rows: pl.DataFrame
) -> Checked:
    check = _off_scale(bins, ["series", "sex", "age"], highest_only=True)
    return run_checks(ANNUAL_LENGTH_AT_AGE, rows, [check], requirements.name)
