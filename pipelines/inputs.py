"""The one place where a stock's annual inputs are assembled, and a release gets its name from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from assessment.records import last_year_of_catch
from pipelines.fingerprints import fingerprint, software_version
from pipelines.project import StockFile
from pipelines.records import Records
from warehouse.schema import Table
from warehouse.store import Warehouse
from warehouse.tables import annual
from warehouse.tables.lineage import ANNUAL_TABLES, FILLED_FROM, SOURCE_COLUMNS, input_table_name

AnnualRows = dict[str, pl.DataFrame]  # by the name of an annual table: its columns, and each row's source


def annual_rows(records: Records, stock: str) -> AnnualRows:
    """A stock's annual rows for all years."""
    return {
        table.name: records.usable(table.name)
        .filter(pl.col("stock") == stock)
        .select(column.name for column in table.columns + SOURCE_COLUMNS)
        for table in ANNUAL_TABLES
    }


def annual_rows_fingerprint(records: Records) -> str:
    """A hash of all that `annual_rows` depends on, found without touching a row."""
    readings = [records.readings(table.name) for table in ANNUAL_TABLES]
    return fingerprint(readings, records.project.stocks, records.project.settings.waivers)


def last_fished_year(rows: AnnualRows, fleets: list[str]) -> int | None:
    # The rows are not yet validated, and a mistyped year must not become the assessment year.
    possible = pl.col("year").is_between(annual.YEAR.minimum, annual.YEAR.maximum)
    totals, at_age = (rows[table].filter(possible) for table in ("annual_totals", "annual_at_age"))
    return last_year_of_catch(totals, at_age, fleets)


def through_year(
    rows: AnnualRows, year: int, years_after_catch: Mapping[str, int] | None = None
) -> AnnualRows:
    """The rows that an assessment of `year` may see, in an order that does not depend on their files."""

    def later(table: Table) -> pl.Expr | int:
        if years_after_catch and "series" in table.key:
            return pl.col("series").replace_strict(years_after_catch, default=0)
        # The quota year's own TAC is shown beside the advice, and never moves it.
        return int(table is annual.QUOTAS)

    return {
        table.name: rows[table.name].filter(pl.col("year") <= year + later(table)).sort(table.key)
        for table in ANNUAL_TABLES
    }


def with_earlier_advice(
    quotas: pl.DataFrame, warehouse: Warehouse, file: StockFile, year: int
) -> pl.DataFrame:
    """Fill blank `under_p_star` and `rah_at_target` from what current releases advised for those years."""
    harvest = file.settings.harvest
    advised = warehouse.select("rah", current=True, stock=file.stock, unit=harvest and harvest.unit)
    advised = advised.filter(pl.col("assessment_year") < year).select(
        "release_id",
        year="quota_year",
        # A quota may leave out the area of a stock that has one.
        place=pl.when(pl.len().over("release_id") > 1).then("area").otherwise(pl.lit("")),
        advised_under_p_star="under_p_star",
        advised_rah="rah_at_target",
    )
    several = advised.filter(pl.col("place") != "")["year"].implode()
    place = pl.when(pl.col("year").is_in(several)).then("area").otherwise(pl.lit(""))
    has_blank = pl.col("under_p_star").is_null() | pl.col("rah_at_target").is_null()
    return (
        quotas.with_columns(place=place)
        .join(advised, on=["year", "place"], how="left", maintain_order="left")
        .with_columns(
            pl.when(has_blank).then("release_id").alias(FILLED_FROM.name),
            under_p_star=pl.coalesce("under_p_star", "advised_under_p_star"),
            rah_at_target=pl.coalesce("rah_at_target", "advised_rah"),
        )
        .select(*quotas.columns, FILLED_FROM.name)
    )


@dataclass(frozen=True)
class StockInputs:
    """All that a release is computed from."""

    file: StockFile
    year: int
    rows: AnnualRows
    derivation: Mapping[str, pl.DataFrame] = field(default_factory=dict)  # how raw records gave those rows

    def values(self, table_name: str) -> pl.DataFrame:
        """One annual table's declared columns, without the rows' sources."""
        sources = [column.name for column in (*SOURCE_COLUMNS, FILLED_FROM)]
        return self.rows[table_name].drop(sources, strict=False)

    @cached_property
    def records_hash(self) -> str:
        # Values, not files: another stock's rows or a later year's in the same file make no new release.
        # Blanks are skipped, so that a column declared later leaves the hashes of earlier releases true.
        return fingerprint(
            [
                (name, sorted((column, value) for column, value in row.items() if value is not None))
                for name in sorted(self.rows)
                for row in self.values(name).iter_rows(named=True)
            ]
        )

    def as_tables(self) -> dict[str, pl.DataFrame]:
        given = {input_table_name(name): rows.drop("stock") for name, rows in self.rows.items()}
        return {**self.derivation, **given}


def stored_inputs(warehouse: Warehouse, release: Mapping[str, Any]) -> StockInputs:
    """What a release was computed from, taken from the warehouse alone."""
    rows = {
        table.name: warehouse.select(input_table_name(table.name), release_id=release["release_id"]).drop(
            "assessment_year", "release_id"
        )
        for table in ANNUAL_TABLES
    }
    file = StockFile.parse(release["stock"], release["stock_file"])
    return StockInputs(file, release["assessment_year"], rows)


def name_release(inputs: StockInputs, waived: pl.DataFrame) -> dict[str, Any]:
    """The row of `releases` for these inputs and these waived findings."""
    identity = {
        "stock": inputs.file.stock,
        "assessment_year": inputs.year,
        "software_version": software_version(),
        "settings_hash": inputs.file.settings_hash,
        "records_hash": inputs.records_hash,
        "waivers_hash": fingerprint(sorted(waived.select("rule", "waiver").unique().rows())),
    }
    return {
        **identity,
        "release_id": fingerprint(identity),
        "name": inputs.file.settings.name,
        "stock_file": inputs.file.text,
    }
