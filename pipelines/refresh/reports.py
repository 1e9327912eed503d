"""What is shown of each step's result in Dagster, whether a refresh ran the step or an asset did."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from pipelines.fingerprints import fingerprint
from pipelines.records.checked import Records
from pipelines.refresh.outcome import CheckReport, StepReport
from pipelines.release.checking import CheckedInputs
from pipelines.release.fitting import StoredFit
from pipelines.release.inputs import StockInputs
from pipelines.series.assembling import StockSeries
from pipelines.steps.calls import Tables
from pipelines.studies.survey_indices import IndicesOutcome
from quality.findings import blocking, describe
from warehouse.files import published_folder
from warehouse.sources import current_files
from warehouse.store import Warehouse


def of_table(records: Records, name: str) -> StepReport:
    files = current_files(records.warehouse, name)
    facts = {"dagster/row_count": sum(files["rows"]), "files": files["file"].to_list()}
    check = of_findings("expectations", *records.checked[name])
    return StepReport(None, ("records", name), None, fingerprint(records.readings(name)), facts, (check,))


def of_findings(name: str, results: pl.DataFrame, findings: pl.DataFrame) -> CheckReport:
    facts: dict[str, Any] = {"expectations": results.height, "errors": 0}
    if findings.height:
        errors, waived = blocking(findings).height, findings["waiver"].count()
        facts |= {"errors": errors, "warnings": findings.height - errors - waived, "waived": waived}
        facts["findings"] = "\n".join(describe(findings))
    return CheckReport(name, not facts["errors"], facts)


def of_indices(indices: IndicesOutcome) -> StepReport:
    why = {"reason": indices.held_back_for} if indices.held_back_for else {}
    check = CheckReport("sound_records", not why, why)
    return StepReport(None, ("indices", "survey_indices"), None, indices.study_id, {}, (check,))


def of_series(stock: str, series: StockSeries, version: str) -> StepReport:
    used = series.tables["series_rows"].group_by("series").agg(pl.col("rows").sum()).sort("series")
    facts = {f"{name}: raw rows": rows for name, rows in used.rows()}
    return StepReport(
        stock, ("series",), series.year, version, facts, (CheckReport("raw_expectations", True, {}),)
    )


def of_inputs(stock: str, records: Records, checked: CheckedInputs, version: str) -> StepReport:
    checks = (
        of_findings("table_expectations", records.results, checked.table_findings),
        of_findings("stock_expectations", checked.stock_results, checked.stock_findings),
    )
    facts = {f"{name} rows": rows.height for name, rows in checked.rows.items()}
    return StepReport(stock, ("inputs",), checked.year, version, facts, checks)


def of_fit(inputs: StockInputs, fit: StoredFit, version: str) -> StepReport:
    failures = fit.tables["checklist"].filter(status="fail")
    check = CheckReport("checklist", fit.passed, dict(failures.select("check_name", "message").rows()))
    facts = _facts(fit.tables["fits"], "objective", "n_parameters", "max_gradient", "seconds")
    return StepReport(inputs.file.stock, ("fit",), inputs.year, version, facts, (check,))


def of_advice(inputs: StockInputs, advice: Tables, version: str) -> StepReport:
    facts = {}
    if "rah" in advice:
        facts = _facts(advice["rah"], "rah_mean", "f_applied", "risk") | _facts(
            advice["tac"], "tac", "unit", "reason"
        )
    return StepReport(inputs.file.stock, ("advice",), inputs.year, version, facts)


def of_release(release: Mapping[str, Any]) -> StepReport:
    facts = {name: release[name] for name in ("release_id", "software_version")}
    return StepReport(
        release["stock"], ("release",), release["assessment_year"], release["release_id"], facts
    )


def of_diagnostics(release: Mapping[str, Any], verdict: pl.DataFrame) -> StepReport:
    return of_release(release)._replace(path=("diagnostics",), facts=_facts(verdict, "verdict", "summary"))


def of_publishing(warehouse: Warehouse) -> tuple[StepReport, StepReport]:
    """The tables, and the dashboard."""
    release_ids = sorted(warehouse.select("releases", current=True)["release_id"])
    drafts = warehouse.select("releases", is_newest=True, is_current=False)["release_id"].sort().to_list()
    version = fingerprint(release_ids, drafts, warehouse.select("approvals").height)
    facts = {"releases": len(release_ids), "drafts that wait": len(drafts)}
    front_page = published_folder(warehouse.project) / "index.html"
    return (
        StepReport(None, ("published", "tables"), None, version, facts),
        StepReport(None, ("published", "dashboard"), None, version, {"front page": str(front_page)}),
    )


def _facts(rows: pl.DataFrame, *columns: str) -> dict[str, Any]:
    """Numbers stay numbers, so that Dagster plots them over the years."""
    return {
        name if rows.height == 1 else f"{name} ({row['area']})": row[name]
        for row in rows.iter_rows(named=True)
        for name in columns
    }
