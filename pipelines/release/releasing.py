"""A release: one stock's results for one year, named by a hash of all that made them, and stored for good."""

from typing import Any, Literal

import polars as pl

from pipelines.fingerprints import fingerprint, software_version
from pipelines.release.inputs import StockInputs
from pipelines.release.lineage import lineage_table
from pipelines.steps.calls import Tables
from quality.findings import touching
from quality.rules.stock import FILLED_BIOLOGY
from warehouse import releases
from warehouse.store import Warehouse


def name_release(inputs: StockInputs, findings: pl.DataFrame) -> dict[str, Any]:
    """Its row of `releases`."""
    waived = _in_its_years(inputs, findings).drop_nulls("waiver")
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


def make_release(
    warehouse: Warehouse,
    release: dict[str, Any],
    inputs: StockInputs,
    findings: pl.DataFrame,
    results: Tables,
) -> Literal["published", "unchanged"]:
    """Store the release, unless these very inputs made it before, and make it its year's current one."""
    stored = releases.find_release(warehouse, release["release_id"])
    if stored is None:
        releases.store_release(warehouse, release, release_tables(inputs, findings, results))
    elif stored["is_current"]:
        return "unchanged"
    else:
        with warehouse.transaction():
            releases.make_current(warehouse, release)
    return "published"


def release_tables(inputs: StockInputs, findings: pl.DataFrame, results: Tables) -> Tables:
    """The fit's and the advice's `results`, with the inputs, their lineage and the records' warnings."""
    own = _in_its_years(inputs, findings)
    of_records = own.filter(pl.col("waiver").is_null()).select(
        "rule", "message", "file", "sheet", "line", step=pl.lit("records")
    )
    # The fit tells of the gaps that it fills, which validation may have named already.
    filled = tuple(findings.filter(rule=FILLED_BIOLOGY.name)["column"].drop_nulls())
    warnings = of_records.to_dicts() + [
        each
        for each in results["warnings"].to_dicts()
        if not (each["rule"] == FILLED_BIOLOGY.name and each["message"].startswith(filled))
    ]
    return {
        **results,
        **inputs.as_tables(),
        "lineage": lineage_table(inputs, own.drop_nulls("waiver"), results),
        "warnings": pl.DataFrame(warnings, schema=of_records.schema),
    }


def _in_its_years(inputs: StockInputs, findings: pl.DataFrame) -> pl.DataFrame:
    return touching(findings, inputs.file.stock, inputs.file.last_year_read(inputs.year))
