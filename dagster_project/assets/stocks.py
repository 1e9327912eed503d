"""A stock's series, inputs, fit, advice, release and diagnostics, partitioned by assessment year."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import dagster as dg

from dagster_project.assets.records import RECORD_TABLES
from dagster_project.assets.results import check_result, materialized
from dagster_project.keys import YEARS, stock_group, stock_key
from dagster_project.resources import Keyed, OpenProject, out_of_date
from pipelines.errors import HeldBackError
from pipelines.fingerprints import software_version
from pipelines.project.folder import StockFile
from pipelines.project.recipes import recipes_of
from pipelines.records.checked import require_no_errors
from pipelines.refresh import reports
from pipelines.refresh.ledger import record_stock
from pipelines.refresh.messages import said_once
from pipelines.refresh.stock import StockOutcome
from pipelines.release.advising import advice_call
from pipelines.release.checking import CheckedInputs, check_inputs, earlier_releases
from pipelines.release.fitting import StoredFit, fit_call
from pipelines.release.inputs import StockInputs
from pipelines.release.predecessor import have_same_inputs
from pipelines.release.releasing import make_release, name_release
from pipelines.series.assembling import StockSeries, stock_series, table_findings
from pipelines.steps.calls import Call, content_key
from pipelines.studies.with_each_release import study_release

Context = dg.AssetExecutionContext
Opened = dg.ResourceParam[OpenProject]


def stock_assets(file: StockFile) -> list[dg.AssetsDefinition]:
    name, has_raw_records = file.stock, bool(recipes_of(file.settings))

    @_asset(file, RECORD_TABLES, raw_expectations="The expectations of the raw rows that it reads.")
    def series(context: Context, project: Opened, **tables: Any) -> dg.MaterializeResult:
        """Catch, effort, indices, ages and biology, made from raw records through the assessment year."""
        with _stock(context, project, name) as (stock, now):
            records = project.records(tables)
            findings = table_findings(records, now, stock.year)
            if not (check := reports.of_findings("raw_expectations", records.results, findings)).passed:
                with _failing_its_check(project, stock):
                    require_no_errors(findings)
                return dg.MaterializeResult(check_results=[check_result(context.asset_key, check)])
            made = asyncio.run(stock_series(records, project.steps, now, stock.year))
        return materialized(reports.of_series(name, made, key := content_key(made)), Keyed(key, made))

    @_asset(
        file,
        RECORD_TABLES | (_above(name, "series") if has_raw_records else {}),
        table_expectations="Types, ranges, keys and names, for the rows that touch this stock.",
        stock_expectations="Gaps, missing effort and weights, and records that contradict each other.",
    )
    def inputs(context: Context, project: Opened, **above: Any) -> dg.MaterializeResult:
        """The stock's annual records through the assessment year."""
        with _stock(context, project, name) as (stock, now):
            made: StockSeries | None = above.pop("series", None)
            records = project.records(above)
            made = made or asyncio.run(stock_series(records, project.steps, now, stock.year))
            checked = stock.checked = check_inputs(records, project.steps, now, made, stock.year)
            asyncio.run(project.steps.confirmed())
        with _failing_its_check(project, stock):
            checked.sound_inputs(now)
        return materialized(
            reports.of_inputs(name, records, checked, key := content_key(checked)), Keyed(key, checked)
        )

    @_asset(
        file,
        _above(name, "inputs"),
        checklist="Convergence, and whether the estimates could be a real stock.",
    )
    def fit(context: Context, project: Opened, inputs: CheckedInputs) -> dg.MaterializeResult:
        """The assessment model, fitted."""
        with _stock(context, project, name, inputs) as (stock, now):
            call = fit_call(sound := inputs.sound_inputs(now))
            fitted = stock.fit = project.steps.stored(call) or call.compute()
        with _failing_its_check(project, stock):
            fitted.require_passed()
        return materialized(reports.of_fit(sound, fitted, call.key), Keyed(call.key, fitted))

    @_asset(file, _above(name, "inputs", "fit"))
    def advice(
        context: Context, project: Opened, inputs: CheckedInputs, fit: StoredFit
    ) -> dg.MaterializeResult:
        """Reference points, the RAH and the TAC."""
        with _stock(context, project, name, inputs) as (_, now):
            call = advice_call(sound := _fitted_inputs(project, inputs, now), fit)
            tables = project.steps.stored(call) or call.compute()
        return materialized(reports.of_advice(sound, tables, call.key), Keyed(call.key, tables))

    @_asset(file, _above(name, "inputs", "fit", "advice"))
    def release(
        context: Context, project: Opened, inputs: CheckedInputs, fit: StoredFit, advice: dict
    ) -> dg.MaterializeResult:
        """The results and their lineage, stored for good."""
        with _stock(context, project, name, inputs) as (stock, now):
            sound = _fitted_inputs(project, inputs, now)
            _require_latest(project, advice_call(sound, fit))
            project.files.require_unchanged()
            row, stock.outcome, stock.moved_by_software = make_release(
                project.warehouse, sound, inputs.findings, fit.tables | advice, stock.requested_year
            )
            for line in said_once([stock]):
                context.log.warning(line)
            record_stock(project.warehouse, stock)
        return materialized(reports.of_release(row), Keyed(row["release_id"], row))

    @_asset(file, _above(name, "inputs", "fit", "release"))
    def diagnostics(
        project: Opened, inputs: CheckedInputs, fit: StoredFit, release: dict
    ) -> dg.MaterializeResult:
        """The quick diagnostics, the decision table, and why the RAH moved."""
        sound = _fitted_inputs(project, inputs, project.project.stock_file(name))
        if not have_same_inputs(release, name_release(sound, inputs.findings)):
            raise out_of_date(stock_key(name, "release"), (inputs.year,))
        verdict = asyncio.run(study_release(project.warehouse, project.steps, release, sound, fit))
        return materialized(reports.of_diagnostics(release, verdict))

    return [*([series] if has_raw_records else []), inputs, fit, advice, release, diagnostics]


def _asset(
    file: StockFile, ins: Mapping[str, dg.AssetIn], **checks: str
) -> Callable[[Callable[..., Any]], dg.AssetsDefinition]:
    """One of a stock's assets, named as its function is. Each of its checks blocks the assets below."""

    def define(function: Callable[..., Any]) -> dg.AssetsDefinition:
        key = stock_key(file.stock, function.__name__)
        return dg.asset(
            key=key,
            ins=ins,
            group_name=stock_group(file.stock),
            partitions_def=YEARS,
            io_manager_key="steps",
            dagster_type=dg.Any,
            code_version=f"{software_version()} {file.settings_hash}",
            check_specs=[
                dg.AssetCheckSpec(name, asset=key, description=text, blocking=True)
                for name, text in checks.items()
            ],
        )(function)

    return define


def _above(stock: str, *steps: str) -> dict[str, dg.AssetIn]:
    return {step: dg.AssetIn(stock_key(stock, step)) for step in steps}


@contextmanager
def _stock(
    context: Context, project: OpenProject, name: str, checked: CheckedInputs | None = None
) -> Iterator[tuple[StockOutcome, StockFile]]:
    """The stock in this partition's year, and its file as it now stands. A fault inside ends the stock."""
    if not context.partition_key.isdecimal():
        raise dg.Failure(f"The partition {context.partition_key!r} is not a year.")
    year = int(context.partition_key)
    stock = StockOutcome(name, year, year, checked)
    try:
        yield stock, project.project.stock_file(name)
    except dg.Failure:
        raise
    except Exception as error:
        project.stop(stock, error)
        raise dg.Failure(stock.reason) from error


@contextmanager
def _failing_its_check(project: OpenProject, stock: StockOutcome) -> Iterator[None]:
    """A hold ends the stock, while the asset goes on to report the check that failed."""
    try:
        yield
    except HeldBackError as error:
        project.stop(stock, error)


def _fitted_inputs(project: OpenProject, checked: CheckedInputs, file: StockFile) -> StockInputs:
    inputs = checked.sound_inputs(file)
    if checked.earlier_releases != earlier_releases(project.warehouse, file.stock, checked.year):
        raise out_of_date(
            stock_key(file.stock, "inputs"), (checked.year,)
        )  # as after an earlier year's approval
    _require_latest(project, fit_call(inputs))
    return inputs


def _require_latest(project: OpenProject, call: Call[Any]) -> None:
    """The IO manager notices changed records. A changed setting shows only in the key of its step."""
    if project.steps.store.latest(call.slot) != call.key:
        stock, step, *year = call.slot
        raise out_of_date(stock_key(str(stock), str(step)), tuple(year))
