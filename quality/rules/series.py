"""Rules for a stock's fleets and surveys."""

from typing import Any

import polars as pl

from quality.checks import Check, run_checks
from quality.findings import ROW_ADDRESS, Checked, combine_checked
from quality.requirements import StockRequirements
from quality.rule import Rule
from quality.rules.names import UNKNOWN_SERIES, unknown_name_check
from quality.rules.scale import scale_checks, weight_checks
from warehouse.tables.annual import ANNUAL_AT_AGE, ANNUAL_TOTALS

UNUSED_RECORD = Rule("unused_record", "warning", "left out", "A record is outside the model's years or ages.")
NO_RECORDS = Rule(
    "no_records", "error", "cannot be waived", "The stock file fits totals or ages that no record gives."
)
MISSING_YEAR = Rule(
    "missing_year",
    "error",
    "used as it is",
    "A fleet has no record in a year after its first. Waived, it did not fish that year.",
)
"""A fleet does not fish before its first record. From then on it needs a row for every year, since a gap
would be fitted as no fishing. Record a closure as effort 0, with a total of 0 or blank. If it fished and
the catch is not known, list the year in its `unrecorded_years`."""
CATCH_WITHOUT_EFFORT = Rule(
    "catch_without_effort", "error", "cannot be waived", "A fleet has a catch, and blank or zero effort."
)
MISSING_EFFORT = Rule("missing_effort", "error", "cannot be waived", "A fleet has neither catch nor effort.")
"""A fleet whose F is free of effort needs a total instead."""
MISSING_TOTAL = Rule("missing_total", "warning", "used as it is", "A fleet has effort, and a blank total.")
SKIPPED_YEAR = Rule(
    "skipped_year", "warning", "used as it is", "A survey has no value in a year after its first."
)
AWAITED_RECORDS = Rule(
    "awaited_records",
    "warning",
    "used as it is",
    "A series has last year's total or ages, and not this year's. The advice is provisional unless waived.",
)

CLOSURE = "If the fishery was closed, record effort 0 and total 0 for that year"
_YEAR, _SERIES, _TOTAL, _EFFORT = (pl.col(name) for name in ("year", "series", "total", "effort"))
_IS_FLEET = pl.col("kind") == "fleet"


def validate_series(requirements: StockRequirements, totals: pl.DataFrame, at_age: pl.DataFrame) -> Checked:
    """`totals` and `at_age` hold this stock's rows, of every year."""
    settings = _settings(requirements)
    totals, at_age = (
        rows.join(settings.drop("stock"), on="series", how="left", maintain_order="left")
        for rows in (totals, at_age)
    )
    coverage = _coverage(requirements, settings, totals, at_age)
    # Later years are news only to the latest assessment; an earlier one leaves them out on purpose.
    if not totals.filter(_IS_FLEET, _TOTAL.is_not_null(), requirements.last_year < _YEAR).is_empty():
        totals, at_age = (rows.filter(_last_used(requirements) >= _YEAR) for rows in (totals, at_age))
    totals = totals.with_columns(unused=_why_unused(requirements))
    at_age = at_age.with_columns(
        # A row with no value still gives the weight or the released share of its age.
        unused=pl.when(pl.col("value").is_null(), pl.coalesce("weight_kg", "released_share").is_not_null())
        .then(_why_unused(requirements))
        .when(pl.col("at_age").is_null() & pl.col("kind").is_not_null())
        .then(pl.lit("the stock file fits no ages for this series"))
        .when(pl.col("age") < pl.col("first_age"))
        .then(pl.format("age {} is below the series' first age, {}", "age", "first_age"))
        .when(pl.col("age") > pl.col("oldest_age"))
        .then(
            pl.format("age {} is above the series' last age, {}, which is no plus group", "age", "oldest_age")
        )
        .otherwise(_why_unused(requirements))
    )
    names = [series.name for series in requirements.series]
    parts = [
        run_checks(
            table,
            rows,
            [unknown_name_check(UNKNOWN_SERIES, rows["series"], names), unused_check()],
            requirements.name,
        )
        for table, rows in ((ANNUAL_TOTALS, totals), (ANNUAL_AT_AGE, at_age))
    ]
    totals, at_age = (
        rows.filter(pl.col("unused").is_null(), pl.col("kind").is_not_null()) for rows in (totals, at_age)
    )
    aged_years = (
        at_age.sort("age")
        .group_by("stock", "series", "year", maintain_order=True)
        .agg(pl.col(*ROW_ADDRESS, "kind", "at_age").first(), pl.col("value").sum())
    )
    return combine_checked(
        [
            *parts,
            *coverage,
            _validate_years(requirements, settings, totals, aged_years),
            *_validate_ages(requirements, at_age, aged_years),
        ]
    )


def unused_check() -> Check:
    """Reports the rows whose `unused` column gives a reason."""
    return Check(UNUSED_RECORD, None, pl.col("unused").is_not_null(), "not used: " + pl.col("unused"))


def _settings(requirements: StockRequirements) -> pl.DataFrame:
    rows = []
    for series in requirements.series:
        recruits = series.kind == "recruit_survey"
        first_age = (
            series.first_age if series.first_age is not None else 0 if recruits else requirements.first_age
        )
        # A recruit survey sees a year class before the model does.
        first_year = requirements.first_year - (requirements.first_age - first_age if recruits else 0)
        fitted = (series.fits_total, None if recruits else series.at_age)
        needs_effort = series.needs_effort and series.kind == "fleet"
        span = (first_age, series.oldest_age, first_year, series.last_year, series.years_after_catch)
        rows.append(
            (
                requirements.name,
                series.name,
                series.kind,
                needs_effort,
                *fitted,
                *span,
                list(series.unrecorded_years),
            )
        )
    schema: dict[str, Any] = {
        **dict.fromkeys(("stock", "series", "kind"), pl.String),
        **dict.fromkeys(("needs_effort", "fits_total"), pl.Boolean),
        "at_age": pl.String,
        **dict.fromkeys(
            ("first_age", "oldest_age", "first_year", "last_year", "years_after_catch"), pl.Int64
        ),
        "unrecorded_years": pl.List(pl.Int64),
    }
    return pl.DataFrame(rows, schema=schema, orient="row")


def _last_used(requirements: StockRequirements) -> pl.Expr:
    return requirements.last_year + pl.col("years_after_catch").fill_null(0)


def _why_unused(requirements: StockRequirements) -> pl.Expr:
    hint = (
        pl.when(_IS_FLEET)
        .then(pl.lit(""))
        .otherwise(pl.lit("; to use it, set the survey's years_after_catch"))
    )
    return (
        pl.when(pl.col("first_year") > _YEAR)
        .then(pl.format(f"{{}} is before the model's first year, {requirements.first_year}", _YEAR))
        .when(_last_used(requirements) < _YEAR)
        .then(pl.format(f"{{}} is after the assessment year, {requirements.last_year}{{}}", _YEAR, hint))
    )


def _coverage(
    requirements: StockRequirements, settings: pl.DataFrame, totals: pl.DataFrame, at_age: pl.DataFrame
) -> list[Checked]:
    parts = []
    for table, rows, column, fitted in (
        (ANNUAL_TOTALS, totals, "total", pl.col("fits_total")),
        (ANNUAL_AT_AGE, at_age, "value", pl.col("at_age").is_not_null()),
    ):
        present = rows.filter(pl.col(column).is_not_null(), pl.col("first_year") <= _YEAR)["series"]
        message = pl.format(
            f"the stock file fits '{{}}', but {table.name} has no {column} for it in the model's years",
            _SERIES,
        )
        check = Check(NO_RECORDS, column, fitted & ~_SERIES.is_in(present.implode()), message)
        parts.append(run_checks(table, settings, [check], requirements.name))
    return parts


def _validate_years(
    requirements: StockRequirements, settings: pl.DataFrame, totals: pl.DataFrame, aged_years: pl.DataFrame
) -> Checked:
    """Checks one row for each series and year, from the series' first record to the assessment year."""
    key = ["series", "year"]
    aged = aged_years.filter(pl.col("value") > 0).select(*key, aged="value")
    years = (
        pl.concat([totals.select(key), aged.select(key)])
        .group_by("series")
        .agg(year=pl.int_range(_YEAR.min(), _YEAR.max().clip(requirements.last_year) + 1))
        .explode("year")
        .join(settings, on="series")
        .join(totals.select(*key, *ROW_ADDRESS, "total", "effort", recorded=True), on=key, how="left")
        .join(aged, on=key, how="left")
        .with_columns(pl.col("recorded").fill_null(False))
        .filter(pl.col("recorded") | (pl.col("last_year") >= _YEAR).fill_null(True))
        .sort(key)
    )
    recorded, needs_effort, has_ages = (
        pl.col("recorded"),
        pl.col("needs_effort"),
        pl.col("aged").is_not_null(),
    )
    caught = (_TOTAL > 0).fill_null(False) | has_ages
    has_catch = _TOTAL.is_not_null() | (has_ages & ~pl.col("fits_total"))
    absent = pl.when(needs_effort).then(~recorded).otherwise(~has_catch & _EFFORT.ne_missing(0))
    unrecorded = _YEAR.is_in(pl.col("unrecorded_years"))

    def check(rule: Rule, column: str | None, broken: pl.Expr, text: str) -> Check:
        return Check(rule, column, broken & ~unrecorded, pl.format(text, _SERIES, _YEAR))

    checks = [
        check(
            MISSING_YEAR,
            None,
            _IS_FLEET & absent,
            f"{{}} has no catch record for {{}}, which would be taken as no fishing. {CLOSURE}; "
            "if it has ended, give its last_year in the stock file; "
            "if it fished and the record is lost, list the year in its unrecorded_years",
        ),
        check(
            CATCH_WITHOUT_EFFORT,
            "effort",
            needs_effort & recorded & caught & (_EFFORT.fill_null(0) == 0),
            "{} has a total or ages in {} but no effort, and its F is in proportion to effort",
        ),
        check(
            MISSING_EFFORT,
            "effort",
            needs_effort & recorded & ~caught & _EFFORT.is_null(),
            f"{{}} has no effort in {{}}. {CLOSURE}",
        ),
        check(
            MISSING_TOTAL,
            "total",
            needs_effort & pl.col("fits_total") & (_EFFORT > 0) & _TOTAL.is_null(),
            "{} has no total in {}, so that year's F rests on its effort alone",
        ),
        check(SKIPPED_YEAR, None, ~_IS_FLEET & ~has_catch, "{} has no index for {}; the fit goes without it"),
        *scale_checks(years, "total", ["series"], pl.col("kind")),
        *scale_checks(years, "effort", ["series"], pl.when(needs_effort).then("kind")),
    ]
    return run_checks(ANNUAL_TOTALS, years, checks, requirements.name)


def _validate_ages(
    requirements: StockRequirements, at_age: pl.DataFrame, aged_years: pl.DataFrame
) -> list[Checked]:
    # Multinomial ages are rescaled to shares, so only lognormal ones have a scale to get wrong.
    scaled = pl.when(pl.col("at_age") == "lognormal").then("kind")
    jumps = scale_checks(aged_years, "value", ["series"], scaled, "the sum over ages")
    weighed = at_age.drop_nulls("weight_kg")
    return [
        run_checks(
            ANNUAL_AT_AGE, weighed, weight_checks(weighed, "weight_kg", ["series", "age"]), requirements.name
        ),
        run_checks(ANNUAL_AT_AGE, aged_years, jumps, requirements.name),
    ]
