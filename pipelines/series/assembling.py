"""A stock's annual rows, given and derived, and the year that they let it be assessed for."""

import asyncio
from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from assessment.records import last_year_of_catch
from assessment.units import KG_PER_POUND
from pipelines.errors import HeldBackError, SettingsError
from pipelines.project.folder import StockFile
from pipelines.records.checked import Records, require_no_errors
from pipelines.series.joining import Joined, join_series
from pipelines.series.sources import derive_source
from pipelines.steps.calls import Call, Tables
from pipelines.steps.runner import Steps
from warehouse.tables import annual
from warehouse.tables.lineage import ANNUAL_TABLES, SOURCE_COLUMNS


@dataclass(frozen=True)
class StockSeries(Joined):
    year: int  # the assessment year


def table_findings(records: Records, file: StockFile, requested_year: int | None) -> pl.DataFrame:
    # Unless a year was asked for, later faults count too: they may be why that year has no total.
    return records.findings_of(file.stock, requested_year and file.last_year_read(requested_year))


async def stock_series(
    records: Records, steps: Steps, file: StockFile, requested_year: int | None
) -> StockSeries:
    """With no year requested, the stock is assessed for the last in which its fleets have a total."""
    if records.recipes[file.stock]:  # a faulty raw row must never reach a series
        require_no_errors(table_findings(records, file, requested_year))
    given = _annual_rows(records, file.stock)
    fleets = await _joined(records, steps, file, given, requested_year, only=file.settings.fleets)
    year = _assessment_year(records, file, fleets.rows, requested_year)
    joined = await _joined(records, steps, file, given, year)
    return StockSeries(joined.rows, joined.tables, joined.faults, year)


def _annual_rows(records: Records, stock: str) -> Tables:
    rows = {
        table.name: records.usable(table.name)
        .filter(pl.col("stock") == stock)
        .select(column.name for column in table.columns + SOURCE_COLUMNS)
        for table in ANNUAL_TABLES
    }
    return rows | {"quotas": _pounds_as_kg(rows["quotas"])}


def _pounds_as_kg(quotas: pl.DataFrame) -> pl.DataFrame:
    """Before any rule or earlier advice meets them, so that quotas are in fish or kg from here on."""
    factor = pl.when(unit="lb").then(KG_PER_POUND).otherwise(1.0)
    return quotas.with_columns(pl.col("tac", "rah_at_target") * factor, pl.col("unit").replace("lb", "kg"))


async def _joined(
    records: Records,
    steps: Steps,
    file: StockFile,
    given: Tables,
    year: int | None,
    only: Collection[str] | None = None,
) -> Joined:
    stock, later = file.stock, file.settings.years_after_catch
    recipes = {at: each for at, each in enumerate(records.recipes[stock]) if not only or each.series in only}
    outcomes = await asyncio.gather(
        *(
            derive_source(records, steps, stock, at, year and year + later.get(recipe.series, 0))
            for at, recipe in recipes.items()
        ),
        return_exceptions=True,  # so that the fault reported is the first in the file, not the quickest
    )
    derived = []
    for recipe, outcome in zip(recipes.values(), outcomes, strict=True):
        if isinstance(outcome, BaseException):
            raise outcome
        derived.append((recipe, outcome))
    call = Call((stock, "join", year, bool(only)), join_series, stock, file.model_settings, given, derived)
    return steps.run(call) if derived else call.compute()


def _assessment_year(records: Records, file: StockFile, rows: Tables, requested: int | None) -> int:
    stock, first_year, fleets = file.stock, file.settings.first_year, list(file.settings.fleets)
    # The rows are not yet validated, and a mistyped year must not become the assessment year.
    possible = pl.col("year").is_between(annual.YEAR.minimum, annual.YEAR.maximum)
    totals, at_age = (rows[table].filter(possible) for table in ("annual_totals", "annual_at_age"))
    latest = last_year_of_catch(totals, at_age, fleets)
    year = latest if requested is None else requested
    if requested is None and year is not None:
        year = min(year, file.settings.last_year or year)
    if latest is not None and year is not None and first_year <= year <= latest:
        return year
    require_no_errors(records.findings_of(stock))  # the likelier cause
    if latest is None:
        raise HeldBackError(
            f"records/annual_totals/ has no total for any fleet of {stock} ({', '.join(fleets)}), "
            "and no raw records give one."
        )
    raise SettingsError(
        f"{stock} cannot be assessed for {year}: its first_year is {first_year}, "
        f"and its fleets' records end in {latest}."
    )
