"""Checks a stock's annual records against its settings, and against each other."""

from collections.abc import Mapping

import polars as pl

from quality.checks import Check, run_checks
from quality.findings import ROW_ADDRESS, Checked, as_text, combine_checked, spans
from quality.outline import StockOutline
from quality.rows import row_schema
from quality.rule import Rule
from quality.rules.ages import AGE_RULES, age_faults
from quality.rules.names import UNKNOWN_AREA, unknown_name_check
from quality.rules.quotas import validate_quotas
from quality.rules.scale import weight_checks
from quality.rules.series import unused_check, validate_series
from quality.rules.series_arrays import report, series_arrays
from quality.rules.totals import TOTAL_RULES, total_faults
from warehouse.schema import Table
from warehouse.tables.annual import ANNUAL_AT_AGE, ANNUAL_TOTALS, BIOLOGY, QUOTAS

MISSING_BIOLOGY = Rule(
    "missing_biology", "error", "cannot be waived", "A model year and age has no weight, or no maturity."
)
FILLED_BIOLOGY = Rule(
    "filled_biology", "warning", "used as it is", "A weight or maturity was taken from the nearest year."
)
ODD_BIOLOGY = Rule(
    "odd_biology",
    "warning",
    "used as it is",
    "Weight or maturity falls with age, or a maturity is far from that of the years around it.",
)

MATURITY_STEP = 0.3
WEIGHT_LOSS = 0.25


def validate_stock(outline: StockOutline, records: Mapping[str, pl.DataFrame]) -> Checked:
    totals, at_age, biology, quotas = (
        own_rows(outline, table, records.get(table.name))
        for table in (ANNUAL_TOTALS, ANNUAL_AT_AGE, BIOLOGY, QUOTAS)
    )
    biology = biology.filter(pl.col("year") <= outline.last_year)
    series = series_arrays(outline, totals, at_age, biology)
    faults = list(total_faults(series))
    # Against totals in the wrong unit, a right TAC would be blamed.
    are_sound = all(fault.rule.severity == "warning" or fault.year < outline.last_year for fault in faults)
    fleets = [each for each in series if each.outline.kind == "fleet" and are_sound]
    return combine_checked(
        [
            validate_series(outline, totals, at_age),
            report(ANNUAL_TOTALS, "total", outline, totals, TOTAL_RULES, faults),
            report(ANNUAL_AT_AGE, "value", outline, at_age, AGE_RULES, age_faults(series)),
            _validate_biology(outline, biology),
            _validate_biology_coverage(outline, biology),
            validate_quotas(outline, quotas.filter(pl.col("year") <= outline.last_year + 1), fleets),
        ]
    )


def own_rows(outline: StockOutline, table: Table, rows: pl.DataFrame | None) -> pl.DataFrame:
    """The stock's rows, less those with a broken key, which the table's own suite reports."""
    if rows is None:
        rows = pl.DataFrame(schema=row_schema(table) | {"file": pl.String})
    return (
        rows.select(*(column.name for column in table.columns), *ROW_ADDRESS)
        .filter(pl.col("stock") == outline.name)
        .drop_nulls([name for name in table.key if table.column(name).required])
        .sort(ROW_ADDRESS)
        .unique(table.key, keep="first", maintain_order=True)
    )


def _validate_biology(outline: StockOutline, rows: pl.DataFrame) -> Checked:
    year, age = pl.col("year"), pl.col("age")
    rows = rows.with_columns(
        unused=pl.when(~age.is_between(outline.first_age, outline.plus_age))
        .then(pl.format(f"age {{}} is outside the model's, {outline.first_age} to {outline.plus_age}", age))
        .when((year < outline.first_year) & (not outline.fill_biology))
        .then(pl.format(f"{{}} is before the model's first year, {outline.first_year}", year))
    )
    checks = [unknown_name_check(UNKNOWN_AREA, rows["area"], outline.areas or ["all"]), unused_check()]
    used = rows.filter(pl.col("unused").is_null())
    weights = [
        check
        for name in ("weight_kg", "spawning_weight_kg")
        for check in weight_checks(used, name, ["area", "age"])
    ]
    return combine_checked(
        [
            run_checks(BIOLOGY, rows, checks, outline.name),
            run_checks(BIOLOGY, used, weights, outline.name),
            _validate_growth(outline, used),
        ]
    )


def _validate_growth(outline: StockOutline, rows: pl.DataFrame) -> Checked:
    """One finding for each column, at its latest odd row: that year's values go into the advice."""
    weight, maturity = pl.col("weight_kg"), pl.col("maturity")
    around = maturity.rolling_median(5, min_samples=3, center=True).over("area", "age")
    # Old fish are few, so their mean weights are rough.
    is_young = pl.col("age") <= (outline.first_age + outline.plus_age) / 2
    rows = rows.sort("year", "age").with_columns(
        odd_weight_kg=is_young & (weight < (1 - WEIGHT_LOSS) * weight.shift().over("area", "year")),
        odd_maturity=(maturity < maturity.shift().over("area", "year") - MATURITY_STEP)
        | ((maturity - around).abs() > MATURITY_STEP),
    )
    checks = []
    for column, how in (("weight_kg", ""), ("maturity", " or from the years around it")):
        odd = pl.col(f"odd_{column}").fill_null(False)
        years = spans(rows.filter(odd)["year"])
        message = pl.format(
            f"{column} is {{}} at age {{}} in {{}}, far from what follows from the age before{how}. "
            f"Check the values and their ages in {years}",
            as_text(pl.col(column).round_sig_figs(3)),
            "age",
            "year",
        )
        checks.append(Check(ODD_BIOLOGY, column, odd & (odd.cum_sum(reverse=True) == 1), message))
    return run_checks(BIOLOGY, rows, checks, outline.name)


def _validate_biology_coverage(outline: StockOutline, rows: pl.DataFrame) -> Checked:
    cells = (
        pl.DataFrame({"stock": outline.name, "area": outline.areas or ["all"]})
        .join(pl.DataFrame({"year": range(outline.first_year, outline.last_year + 1)}), how="cross")
        .join(pl.DataFrame({"age": range(outline.first_age, outline.plus_age + 1)}), how="cross")
    )
    rows = _by_area(rows, outline)
    cells = cells.join(rows.drop("stock"), on=["area", "year", "age"], how="left").sort("area", "year", "age")
    where = pl.format("age {} in {}", "age", "year")
    if outline.areas:
        where = pl.format("{} in area {}", where, "area")
    checks = []
    for column in outline.biology_columns:
        blank = pl.col(column).is_null()
        known = rows.drop_nulls(column).select(pl.struct("area", "age")).to_series().unique()
        fillable = pl.struct("area", "age").is_in(known.implode()) & outline.fill_biology
        message = pl.format(
            f"no {column} for {{}}; add it, or have the stock file fill gaps from the nearest year", where
        )
        checks.append(Check(MISSING_BIOLOGY, column, blank & ~fillable, message))
        if outline.fill_biology:
            message = pl.format(f"no {column} for {{}}; the nearest year's is used", where)
            checks.append(Check(FILLED_BIOLOGY, column, blank & fillable, message))
    return run_checks(BIOLOGY, cells, checks, outline.name)


def _by_area(rows: pl.DataFrame, outline: StockOutline) -> pl.DataFrame:
    """A row with a blank area stands for every area that has no row of its own."""
    shared = rows.filter(pl.col("area").is_null())
    copies = [shared.with_columns(area=pl.lit(area)) for area in outline.areas or ["all"]]
    return pl.concat([rows.drop_nulls("area"), *copies]).unique(["area", "year", "age"], keep="first")
