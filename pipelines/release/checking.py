"""From a stock's series to its inputs: the rules across tables, the waivers, and the earlier advice."""

from dataclasses import dataclass, field, replace

import polars as pl

from pipelines.project.folder import StockFile
from pipelines.project.requirements import requirements_of
from pipelines.records.checked import Records, require_no_errors
from pipelines.release.inputs import StockInputs, through_year
from pipelines.series.assembling import StockSeries, table_findings
from pipelines.steps.calls import Call, Deferred, Tables
from pipelines.steps.runner import Steps
from quality.awaited import awaited_records
from quality.findings import Checked, blocking, combine, combine_checked, gathered
from quality.parts import at_parts
from quality.requirements import StockRequirements
from quality.rules.lengths import validate_stock_and_lengths
from quality.rules.raw import validate_derived
from quality.waivers import apply_waivers, usable_rows
from warehouse.approvals import releases_of_record
from warehouse.store import Warehouse
from warehouse.tables.lineage import FILLED_FROM


@dataclass(frozen=True)
class CheckedInputs:
    year: int
    rows: Tables  # none if the findings hold the stock back
    derivation: Tables
    table_findings: pl.DataFrame  # those of the record tables that touch this stock
    stock_results: pl.DataFrame  # of the rules across this stock's tables
    stock_findings: pl.DataFrame
    earlier_releases: list[str] = field(default_factory=list)  # of record, which fill the quotas' blanks

    @property
    def findings(self) -> pl.DataFrame:
        return combine([self.table_findings, self.stock_findings])

    def sound_inputs(self, file: StockFile) -> StockInputs:
        """The one way to a fit, which no unwaived error gets past."""
        require_no_errors(self.findings)
        return StockInputs(file, self.year, self.rows, self.derivation)


def check_inputs(
    records: Records, steps: Steps, file: StockFile, series: StockSeries, requested_year: int | None
) -> CheckedInputs:
    requirements = _requirements(file, series.year, records.warehouse)
    balances = series.tables.get("reconciliation")
    slot = (file.stock, "validate", series.year)
    results, findings = steps.validate(
        Call(slot, validate_stock_rows, requirements, series.rows, series.faults, balances)
    )
    for rows_of_table in series.rows.values():
        findings = at_parts(findings, rows_of_table)
    waivers = records.project.settings.waivers
    awaited = awaited_records(requirements_of(file, series.year), series.rows, waivers)
    findings = combine([gathered(apply_waivers(findings, waivers)), awaited])
    checked = CheckedInputs(
        series.year, {}, series.tables, table_findings(records, file, requested_year), results, findings
    )
    if blocking(checked.findings).height:
        return checked
    usable = {name: usable_rows(rows, name, findings) for name, rows in series.rows.items()}
    rows = through_year(usable, series.year, file.settings)
    earlier = earlier_releases(records.warehouse, file.stock, series.year)
    rows["quotas"] = _with_earlier_advice(rows["quotas"], records.warehouse, file, earlier)
    return replace(checked, rows=rows, earlier_releases=earlier)


def earlier_releases(warehouse: Warehouse, stock: str, year: int) -> list[str]:
    return [release_id for then, release_id in releases_of_record(warehouse, stock).items() if then < year]


def validate_stock_rows(
    requirements: StockRequirements, rows: Tables, faults: pl.DataFrame, balances: pl.DataFrame | None
) -> Checked:
    """`faults` and `balances` come from deriving series; a stock with no raw records has no balances."""
    if balances is None:
        return validate_stock_and_lengths(requirements, rows)
    rows = dict(rows)
    for name in ("annual_totals", "annual_at_age", "biology"):
        what = pl.col("series") if "series" in rows[name] else pl.lit("biology")
        made = pl.format("{} in {}, from raw records", what, "year")
        rows[name] = rows[name].with_columns(pl.col("file").fill_null(made))
    derived = validate_derived(requirements.name, faults, balances.drop_nulls("year"))
    return combine_checked([derived, validate_stock_and_lengths(requirements, rows)])


def _requirements(file: StockFile, year: int, warehouse: Warehouse) -> Deferred:
    requirements, units = requirements_of(file, year), set(warehouse.select("rah", stock=file.stock)["unit"])
    # A release in the stock's own unit only bears out what was found before, and needs no new validation.
    key = requirements, sorted(units - {requirements.harvest_unit})
    return Deferred(key, lambda: replace(requirements, released_units=tuple(sorted(units))))


def _with_earlier_advice(
    quotas: pl.DataFrame, warehouse: Warehouse, file: StockFile, earlier: list[str]
) -> pl.DataFrame:
    """Fill blank `under_p_star` and `rah_at_target` from what the `earlier` releases advised."""
    harvest = file.settings.harvest
    advised = warehouse.select("rah", stock=file.stock, unit=harvest and harvest.unit)
    advised = advised.filter(
        pl.col("release_id").is_in(pl.Series(earlier, dtype=pl.String).implode())
    ).select(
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
