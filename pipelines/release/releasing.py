"""A release: one stock's results for one year, named by a hash of all that made them, and stored for good."""

from typing import Any, Literal, NamedTuple

import polars as pl

from pipelines.fingerprints import fingerprint, software_version
from pipelines.release.adoption import has_adopted_tac, is_hindsight, with_adoption_judged
from pipelines.release.inputs import StockInputs
from pipelines.release.lineage import lineage_table
from pipelines.release.predecessor import (
    agrees,
    has_nothing_to_add,
    have_same_inputs,
    moved_by_software,
    predecessors,
)
from pipelines.release.provisional import note_lower_minima, provisional_reasons
from pipelines.steps.calls import Tables
from quality.findings import touching
from quality.rules.stock import FILLED_BIOLOGY
from warehouse import releases
from warehouse.store import Warehouse
from warehouse.studies import carry_studies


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


class Released(NamedTuple):
    release: dict[str, Any]  # its row of `releases`, as `name_release` gives it
    outcome: Literal["published", "unchanged"]  # the first, too, for a new draft
    moved_by_software: list[str]


def make_release(
    warehouse: Warehouse,
    inputs: StockInputs,
    findings: pl.DataFrame,
    results: Tables,
    requested_year: int | None,
) -> Released:
    """Make these results their year's newest release. They are stored unless a release has them already."""
    release = name_release(inputs, findings)
    in_hindsight = is_hindsight(warehouse, inputs.file.stock, inputs.year, requested_year)
    earlier = predecessors(warehouse, release)
    stored, tables, alike = releases.find_release(warehouse, release["release_id"]), {}, []
    if stored is None:
        tables = release_tables(
            inputs, findings, with_adoption_judged(warehouse, release, results, in_hindsight)
        )
        alike = [each for each in earlier if agrees(warehouse, each, results)]
        # An upgrade that changes nothing and adds nothing leaves the release as it is.
        kept = (e for e in alike if have_same_inputs(e, release) and has_nothing_to_add(warehouse, e, tables))
        if stored := next(kept, None):
            release = {name: stored[name] for name in release}
    if stored and stored["is_newest"]:
        return Released(release, "unchanged", [])
    with warehouse.transaction():
        if stored is None:
            releases.insert_release(warehouse, release, tables)
            reasons = provisional_reasons(_in_its_years(inputs, findings), results["warnings"].to_dicts())
            labels = {name: release[name] for name in ("stock", "assessment_year", "release_id")}
            warehouse.insert("provisional_reasons", reasons, **labels)
            note_lower_minima(warehouse, inputs.file.stock)
            for each in alike:
                carry_studies(warehouse, each["release_id"], release["release_id"])
        releases.make_newest(
            warehouse, release, is_before_adoption=not (in_hindsight or has_adopted_tac(results))
        )
    moved = moved_by_software(warehouse, earlier[-1], release, results) if earlier else []
    return Released(release, "published", moved)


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
