"""A stock's series, inputs, fit, advice and release, partitioned by assessment year."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
import polars as pl

from dagster_project.assets.checks import check_result
from dagster_project.assets.records import records_key
from pipelines.fingerprints import fingerprint, software_version
from pipelines.project import StockFile
from pipelines.refresh import Refresh
from pipelines.series.recipes import recipes_of
from pipelines.stock_refresh import StockRefresh
from warehouse.tables.lineage import ANNUAL_TABLES

# A refresh adds each year that it assesses.
YEARS = dg.DynamicPartitionsDefinition(name="assessment_year")


def stock_group(stock: str) -> str:
    """The stock's name as Dagster allows it, and never that of another stock or group."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", stock)
    return f"stock_{plain}" if plain == stock else f"stock_{plain}_{fingerprint(stock)[:6]}"


def stock_key(stock: str, step: str) -> dg.AssetKey:
    return dg.AssetKey([stock_group(stock), step])


def stock_assets(file: StockFile) -> list[dg.AssetsDefinition]:
    advice = [_advice(file)] if file.settings.harvest else []
    series = [_series(file)] if recipes_of(file.settings) else []
    return [*series, _inputs(file), _fit(file), *advice, _release(file), _diagnostics(file)]


def _spec(file: StockFile, step: str, after: list[dg.AssetKey], description: str) -> dg.AssetSpec:
    return dg.AssetSpec(
        stock_key(file.stock, step),
        deps=after,
        description=description,
        group_name=stock_group(file.stock),
        partitions_def=YEARS,
        code_version=f"{software_version()} {file.settings_hash}",
    )


@contextmanager
def _step(context: dg.AssetExecutionContext, refresh: Refresh, file: StockFile) -> Iterator[StockRefresh]:
    if not context.partition_key.isdecimal():
        raise dg.Failure(f"The partition {context.partition_key!r} is not a year.")
    stock = refresh.stock(file.stock, int(context.partition_key))
    with stock.noting_failure():
        yield stock


def _series(file: StockFile) -> dg.AssetsDefinition:
    tables = sorted({name for recipe in recipes_of(file.settings) for name in recipe.selection})
    description = (
        "Catch, effort, indices, ages and biology, made from raw records through the assessment year."
    )
    spec = _spec(file, "series", [records_key(name) for name in tables], description)

    @dg.multi_asset(
        name=spec.key.to_python_identifier(),
        specs=[spec],
        check_specs=[dg.AssetCheckSpec("raw_expectations", asset=spec.key, blocking=True)],
    )
    def series(context: dg.AssetExecutionContext, refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
        with _step(context, refresh, file) as stock:
            results = pl.concat(refresh.records.checked(name).results for name in tables)
            check = check_result(spec.key, "raw_expectations", results, stock.table_findings)
            if not check.passed:
                stock.attempt(stock.derive_series)  # which ends the stock, with the findings as its reason
                return dg.MaterializeResult(check_results=[check])
            made = stock.series.tables
            used = made["series_rows"].group_by("series").agg(pl.col("rows").sum()).sort("series")
            return dg.MaterializeResult(
                data_version=dg.DataVersion(
                    fingerprint(
                        [made[name].rows() for name in ("series_totals", "series_at_age", "series_biology")]
                    )
                ),
                metadata={f"{name}: raw rows": rows for name, rows in used.rows()},
                check_results=[check],
            )

    return series


def _inputs(file: StockFile) -> dg.AssetsDefinition:
    tables = [records_key(table.name) for table in ANNUAL_TABLES]
    tables += [stock_key(file.stock, "series")] if recipes_of(file.settings) else []
    spec = _spec(file, "inputs", tables, "The stock's annual records through the assessment year.")
    checks = {
        "table_expectations": "Types, ranges, keys and names, for the rows that touch this stock.",
        "stock_expectations": "Gaps, missing effort and weights, and jumps of scale.",
    }

    @dg.multi_asset(
        name=spec.key.to_python_identifier(),
        specs=[spec],
        check_specs=[
            dg.AssetCheckSpec(name, asset=spec.key, description=text, blocking=True)
            for name, text in checks.items()
        ],
    )
    def inputs(context: dg.AssetExecutionContext, refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
        with _step(context, refresh, file) as stock:
            results = pl.concat(refresh.records.checked(name).results for name in refresh.records.tables)
            check_results = [
                check_result(spec.key, "table_expectations", results, stock.table_findings),
                check_result(spec.key, "stock_expectations", *stock.checked),
            ]
            if not stock.attempt(stock.require_sound_records):
                return dg.MaterializeResult(check_results=check_results)
            return dg.MaterializeResult(
                data_version=dg.DataVersion(stock.inputs.records_hash),
                metadata={f"{name} rows": rows.height for name, rows in stock.inputs.rows.items()},
                check_results=check_results,
            )

    return inputs


def _fit(file: StockFile) -> dg.AssetsDefinition:
    spec = _spec(file, "fit", [stock_key(file.stock, "inputs")], "The catch-at-age model, fitted.")

    @dg.multi_asset(
        name=spec.key.to_python_identifier(),
        specs=[spec],
        check_specs=[dg.AssetCheckSpec("checklist", asset=spec.key, blocking=True)],
    )
    def fit(context: dg.AssetExecutionContext, refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
        with _step(context, refresh, file) as stock:
            passed = stock.attempt(stock.require_sound_fit)
            why = {"reason": stock.ending.reason} if stock.ending else {}
            return dg.MaterializeResult(
                data_version=dg.DataVersion(stock.release["release_id"]),
                metadata=_summary(
                    stock.fit_table("fits"), "objective", "n_parameters", "max_gradient", "seconds"
                )
                if passed
                else {},
                check_results=[dg.AssetCheckResult(check_name="checklist", passed=passed, metadata=why)],
            )

    return fit


def _advice(file: StockFile) -> dg.AssetsDefinition:
    spec = _spec(file, "advice", [stock_key(file.stock, "fit")], "Reference points, the RAH and the TAC.")

    @dg.multi_asset(name=spec.key.to_python_identifier(), specs=[spec])
    def advice(context: dg.AssetExecutionContext, refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
        with _step(context, refresh, file) as stock:
            return dg.MaterializeResult(
                data_version=dg.DataVersion(stock.release["release_id"]),
                metadata=_summary(stock.advice_table("rah"), "rah_mean", "f_applied", "risk")
                | _summary(stock.advice_table("tac"), "tac", "unit", "reason"),
            )

    return advice


def _release(file: StockFile) -> dg.AssetsDefinition:
    last_step = stock_key(file.stock, "advice" if file.settings.harvest else "fit")
    spec = _spec(file, "release", [last_step], "The results and their lineage, stored for good.")

    @dg.multi_asset(name=spec.key.to_python_identifier(), specs=[spec])
    def release(
        context: dg.AssetExecutionContext, refresh: dg.ResourceParam[Refresh]
    ) -> dg.MaterializeResult:
        with _step(context, refresh, file) as stock:
            stock.make_release()
            return dg.MaterializeResult(
                data_version=dg.DataVersion(stock.release["release_id"]),
                metadata={name: stock.release[name] for name in ("release_id", "software_version")},
            )

    return release


def _diagnostics(file: StockFile) -> dg.AssetsDefinition:
    description = "The quick diagnostics, the decision table, and why the RAH moved."
    spec = _spec(file, "diagnostics", [stock_key(file.stock, "release")], description)

    @dg.multi_asset(name=spec.key.to_python_identifier(), specs=[spec])
    def diagnostics(
        context: dg.AssetExecutionContext, refresh: dg.ResourceParam[Refresh]
    ) -> dg.MaterializeResult:
        with _step(context, refresh, file) as stock:
            return dg.MaterializeResult(
                metadata=_summary(stock.study_release(), "verdict", "summary"),
                data_version=dg.DataVersion(stock.release["release_id"]),
            )

    return diagnostics


def _summary(rows: pl.DataFrame, *columns: str) -> dict[str, float | str | None]:
    """Numbers stay numbers, so that Dagster plots them over the years."""
    return {
        name if rows.height == 1 else f"{name} ({row['area']})": row[name]
        for row in rows.iter_rows(named=True)
        for name in columns
    }
