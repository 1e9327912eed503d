"""Checks a stock's annual records against its settings, and against each other."""

from collections.abc import Mapping

import polars as pl

from quality.checks import Check, run_checks
from quality.findings import ROW_ADDRESS, Checked, as_text, combine_checked, spans
from quality.requirements import StockRequirements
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
"""Among the younger half of the ages, weight falls by over {WEIGHT_LOSS:.0%} from one age to the next. Or
maturity falls by over {MATURITY_STEP:g} from one age to the next, or is that far from its median over five
years."""

MATURITY_STEP = 0.3
WEIGHT_LOSS = 0.25


def validate_stock(requirements: StockRequirements, records: Mapping[str, pl.DataFrame]) -> Checked:
    totals, at_age, biology, quotas = (
        own_rows(requirements, table, records.get(table.name))
        for table in (ANNUAL_TOTALS, ANNUAL_AT_AGE, BIOLOGY, QUOTAS)
    )
    biology = biology.filter(pl.col("year") <= requirements.last_year)
    series = series_arrays(requirements, totals, at_age, biology)
    faults = list(total_faults(series))
    # Against totals in the wrong unit, a right TAC would be blamed.
    are_sound = all(
        fault.rule.severity == "warning" or fault.year < requirements.last_year for fault in faults
    )
    fleets = [each for each in series if each.requirements.kind == "fleet" and are_sound]
    return combine_checked(
        [
            validate_series(requirements, totals, at_age),
            report(ANNUAL_TOTALS, "total", requirements, totals, TOTAL_RULES, faults),
            report(ANNUAL_AT_AGE, "value", requirements, at_age, AGE_RULES, age_faults(series)),
            _validate_biology(requirements, biology),
            _validate_biology_coverage(requirements, biology),
            validate_quotas(
                requirements, quotas.filter(pl.col("year") <= requirements.last_year + 1), fleets
            ),
        ]
    )


def own_rows(requirements: StockRequirements, table: Table, rows: pl.DataFrame | None) -> pl.DataFrame:
    """The stock's rows, less those with a broken key, which the table's own suite reports."""
    if rows is None:
        rows = pl.DataFrame(schema=row_schema(table) | {"file": pl.String})
    return (
        rows.select(*(column.name for column in table.columns), *ROW_ADDRESS)
        .filter(pl.col("stock") == requirements.name)
        .drop_nulls([name for name in table.key if table.column(name).required])
        .sort(ROW_ADDRESS)
        .unique(table.key, keep="first", maintain_order=True)
    )


def _validate_biology(requirements: StockRequirements, rows: pl.DataFrame) -> Checked:
    year, age = pl.col("year"), pl.col("age")
    rows = rows.with_columns(
        unused=pl.when(~age.is_between(requirements.first_age, requirements.plus_age))
        .then(
            pl.format(
                f"age {{}} is outside the model's, {requirements.first_age} to {requirements.plus_age}", age
            )
        )
        .when((year < requirements.first_year) & (not requirements.fill_biology))
        .then(pl.format(f"{{}} is before the model's first year, {requirements.first_year}", year))
    )
    checks = [unknown_name_check(UNKNOWN_AREA, rows["area"], requirements.areas or ["all"]), unused_check()]
    used = rows.filter(pl.col("unused").is_null())
    weights = [
        check
        for name in ("weight_kg", "spawning_weight_kg")
        for check in weight_checks(used, name, ["area", "age"])
    ]
    return combine_checked(
        [
            run_checks(BIOLOGY, rows, checks, requirements.name),
            run_checks(BIOLOGY, used, weights, requirements.name),
            _validate_growth(requirements, used),
        ]
    )


def _validate_growth(requirements: StockRequirements, rows: pl.DataFrame) -> Checked:
    """One finding for each column, at its latest odd row: that year's values go into the advice."""
    weight, maturity = pl.col("weight_kg"), pl.col("maturity")
    around = maturity.rolling_median(5, min_samples=3, center=True).over("area", "age")
    # Old fish are few, so their mean weights are rough.
    is_young = pl.col("age") <= (requirements.first_age + requirements.plus_age) / 2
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
    return run_checks(BIOLOGY, rows, checks, requirements.name)


def _validate_biology_coverage(requirements: StockRequirements, rows: pl.DataFrame) -> Checked:
    cells = (
        pl.DataFrame({"stock": requirements.name, "area": requirements.areas or ["all"]})
        .join(pl.DataFrame({"year": range(requirements.first_year, requirements.last_year + 1)}), how="cross")
        .join(pl.DataFrame({"age": range(requirements.first_age, requirements.plus_age + 1)}), how="cross")
    )
    rows = _by_area(rows, requirements)
    cells = cells.join(rows.drop("stock"), on=["area", "year", "age"], how="left").sort("area", "year", "age")
    where = pl.format("age {} in {}", "age", "year")
    if requirements.areas:
        where = pl.format("{} in area {}", where, "area")
    checks = []
    for column in requirements.biology_columns:
        blank = pl.col(column).is_null()
        known = rows.drop_nulls(column).select(pl.struct("area", "age")).to_series().unique()
        fillable = pl.struct("area", "age").is_in(known.implode()) & requirements.fill_biology
        message = pl.format(
            f"no {column} for {{}}; add it, or have the stock file fill gaps from the nearest year", where
        )
        checks.append(Check(MISSING_BIOLOGY, column, blank & ~fillable, message))
        if requirements.fill_biology:
            message = pl.format(f"no {column} for {{}}; the nearest year's is used", where)
            checks.append(Check(FILLED_BIOLOGY, column, blank & fillable, message))
    return run_checks(BIOLOGY, cells, checks, requirements.name)


def _by_area(rows: pl.DataFrame, requirements: StockRequirements) -> pl.DataFrame:
    """A row with a blank area stands for every area that has no row of its own."""
    shared = rows.filter(pl.col("area").is_null())
    copies = [shared.with_columns(area=pl.lit(area)) for area in requirements.areas or ["all"]]
    return pl.concat([rows.drop_nulls("area"), *copies]).unique(["area", "year", "age"], keep="first")
