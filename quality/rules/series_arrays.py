"""Each series' records as arrays by year and age, for the rules that compare years, ages and series."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from quality.checks import Check, run_checks
from quality.findings import ROW_ADDRESS, Checked
from quality.requirements import SeriesRequirements, StockRequirements
from quality.rule import Rule
from warehouse.schema import Table

_PLUS_IN_HEADING = r"(?i)\d[ _]?(\+|plus|p\b|(and|&|or) (older|over|up))|(>=|\u2265) ?\d"


@dataclass(frozen=True)
class SeriesArrays:
    """NaN means that there is no record."""

    requirements: SeriesRequirements
    years: np.ndarray  # (T,) from the first that a recruit survey could see
    ages: np.ndarray  # (A,) the series' own
    total: np.ndarray  # (T,)
    effort: np.ndarray  # (T,)
    at_age: np.ndarray  # (T, A) with older fish in the last age
    fish_kg: np.ndarray  # (T,) the mean weight of its fish
    headed_plus: np.ndarray  # (T,) the age under a heading such as 7+

    @property
    def name(self) -> str:
        return self.requirements.name

    @property
    def aged(self) -> np.ndarray:
        """(T,) the sum over ages, or NaN where no age has any fish."""
        sums = np.nansum(self.at_age, axis=1)
        return np.where(sums > 0, sums, np.nan)

    @property
    def blank_is_zero(self) -> bool:
        """Whether the fit takes an age with no value, in a year that has others, as no fish."""
        return self.requirements.at_age == "multinomial" and not self.requirements.missing_ages_unknown

    def converted(self, amounts: np.ndarray, given: str, wanted: str) -> np.ndarray:
        """Amounts (T,) from fish to kg, or back."""
        if given == wanted:
            return amounts
        return amounts * self.fish_kg if wanted == "kg" else amounts / self.fish_kg

    def catch(self, unit: str) -> np.ndarray:
        if self.requirements.fits_total:
            return self.converted(self.total, self.requirements.total_unit, unit)
        return self.converted(self.aged, self.requirements.at_age_unit, unit)


def series_arrays(
    stock: StockRequirements, totals: pl.DataFrame, at_age: pl.DataFrame, biology: pl.DataFrame
) -> list[SeriesArrays]:
    years = np.arange(stock.first_year - stock.first_age, stock.last_year + 1)
    in_years = pl.col("year").is_between(int(years[0]), stock.last_year)
    stock_kg = biology.filter(pl.col("weight_kg") > 0).group_by("age").agg(stock_kg=pl.median("weight_kg"))
    at_age = (
        at_age.filter(in_years, pl.col("year") >= stock.first_year, pl.col("value") >= 0)
        .with_columns(pl.col("age").alias("given_age"), pl.col("age").clip(None, stock.plus_age))
        .join(stock_kg, on="age", how="left")
        .with_columns(kg=pl.when(pl.col("weight_kg") > 0).then("weight_kg").otherwise("stock_kg"))
    )
    return [
        _arrays(
            stock, each, years, totals.filter(in_years, series=each.name), at_age.filter(series=each.name)
        )
        for each in stock.series
    ]


def _arrays(
    stock: StockRequirements,
    series: SeriesRequirements,
    years: np.ndarray,
    totals: pl.DataFrame,
    at_age: pl.DataFrame,
) -> SeriesArrays:
    first = stock.first_age if series.first_age is None else series.first_age
    last = next(age for age in (series.last_age, series.oldest_age, stock.plus_age) if age is not None)
    ages = np.arange(first, max(first, last) + 1)
    yearly = np.full((2, len(years)), np.nan)
    yearly[:, totals["year"].to_numpy() - years[0]] = totals.select("total", "effort").to_numpy().T
    is_fitted = series.at_age is not None and series.kind != "recruit_survey"
    at_age = at_age.filter(pl.col("given_age").is_between(first, series.oldest_age or 2**31) & is_fitted)
    rows, columns = at_age["year"].to_numpy() - years[0], np.minimum(at_age["age"].to_numpy(), last) - first
    values, each_kg = at_age["value"].to_numpy(), at_age["kg"].cast(pl.Float64).to_numpy()
    by_age = np.full((len(years), len(ages)), np.nan)
    by_age[rows, columns] = 0
    np.add.at(by_age, (rows, columns), values)
    fish = values / each_kg if series.at_age_unit == "kg" else values
    all_fish, all_kg = (np.bincount(rows, each, len(years)) for each in (fish, fish * each_kg))
    fish_kg = np.divide(all_kg, all_fish, out=np.full(len(years), np.nan), where=all_fish > 0)
    if np.isfinite(fish_kg).any():
        fish_kg[np.isnan(fish_kg)] = np.nanmedian(fish_kg)
    # Where every age has a plus, it only says that the fish are past their birthday.
    has_plus = pl.col("heading").str.contains(_PLUS_IN_HEADING).fill_null(False)
    headed = at_age.filter(has_plus, has_plus.sum().over("year") == 1, (~has_plus).any().over("year"))
    headed_plus = np.full(len(years), np.nan)
    headed_plus[headed["year"].to_numpy() - years[0]] = headed["given_age"].to_numpy()
    return SeriesArrays(series, years, ages, yearly[0], yearly[1], by_age, fish_kg, headed_plus)


class Fault(NamedTuple):
    """What is wrong with a series, and the year to point at. `message` has {series} where its name goes."""

    rule: Rule
    series: str
    year: int
    message: str


def report(
    table: Table,
    column: str,
    stock: StockRequirements,
    rows: pl.DataFrame,
    rules: Sequence[Rule],
    faults: Iterable[Fault],
) -> Checked:
    """One finding for each cause. Where several series share it, it names them all."""
    causes: dict[tuple[Rule, str], list[Fault]] = {}
    for fault in faults:
        causes.setdefault((fault.rule, fault.message), []).append(fault)
    judged: list[dict[str, Any]] = [{"series": series.name} for series in stock.series]
    for (rule, message), (first, *others) in causes.items():
        place = rows.filter(series=first.series, year=first.year).select(ROW_ADDRESS).head(1).to_dicts()
        names = ", ".join(fault.series for fault in (first, *others))
        judged.append(
            dict(*place, series=None if others else first.series, year=first.year, rule=rule.name)
            | {"message": message.replace("{series}", names)}
        )
    schema = dict.fromkeys(("series", "rule", "message", "file", "sheet", "heading"), pl.String)
    frame = pl.DataFrame(judged, schema | {"year": pl.Int64, "line": pl.Int64})
    checks = [Check(rule, column, pl.col("rule") == rule.name, pl.col("message")) for rule in rules]
    return run_checks(table, frame.with_columns(stock=pl.lit(stock.name)), checks, stock.name)


def figure(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,.15g}"
