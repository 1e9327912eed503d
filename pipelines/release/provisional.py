"""Why advice is provisional: records still awaited, reference points in doubt, or a better fit elsewhere."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import polars as pl

from pipelines.errors import SettingsError
from pipelines.project.requirements import requirements_of
from pipelines.release.inputs import stored_inputs
from quality.awaited import awaited_records
from quality.rules.series import AWAITED_RECORDS
from quality.waivers import Waiver
from warehouse.rows import Row, rows_of
from warehouse.standing import settle
from warehouse.store import Warehouse

DOUBTS_OF_THE_ADVICE = ("reference_points_in_doubt",)

# A lower minimum is a fault of the fit, so it holds for each release that has that same fit.
_LOWER_MINIMA = """
INSERT INTO provisional_reasons (stock, assessment_year, release_id, rule, message)
SELECT same.stock, same.assessment_year, same.release_id, 'jitter', min(c.message)
FROM diagnostic_checks c
JOIN fits tested USING (release_id)
JOIN fits same ON (same.stock, same.assessment_year, same.n_parameters)
    = (tested.stock, tested.assessment_year, tested.n_parameters)
    AND abs(same.objective - tested.objective) < 1e-4
WHERE c.stock = ? AND c.check_name = 'jitter' AND c.status = 'fail'
    AND same.release_id NOT IN (SELECT release_id FROM provisional_reasons WHERE rule = 'jitter')
GROUP BY ALL
"""


def provisional_reasons(findings: pl.DataFrame, warnings: Sequence[Mapping[str, Any]] = ()) -> list[Row]:
    """From a release's findings, and the warnings of its advice."""
    awaited = findings.filter(pl.col("waiver").is_null(), rule=AWAITED_RECORDS.name)
    return awaited.select("rule", "series", "message").to_dicts() + [
        {"rule": each["rule"], "series": None, "message": each["message"]}
        for each in warnings
        if each["rule"] in DOUBTS_OF_THE_ADVICE
    ]


def note_lower_minima(warehouse: Warehouse, stock: str) -> None:
    """Call inside the transaction that stores a release or its diagnostics, and then `settle`."""
    warehouse.execute(_LOWER_MINIMA, stock)


def judge_earlier_releases(warehouse: Warehouse, waivers: Sequence[Waiver]) -> None:
    """Give a standing to each release of warehouse format 1, which had none."""
    for release in rows_of(warehouse.connection, "FROM releases WHERE standing IS NULL"):
        labels = {name: release[name] for name in ("stock", "assessment_year", "release_id")}
        with suppress(SettingsError):  # a stock file that no longer parses stays unjudged
            inputs = stored_inputs(warehouse, release)
            findings = awaited_records(requirements_of(inputs.file, inputs.year), inputs.rows, waivers)
            with warehouse.transaction():
                warehouse.insert("provisional_reasons", provisional_reasons(findings), **labels)
                note_lower_minima(warehouse, release["stock"])
                warehouse.execute(
                    "UPDATE releases SET standing = 'complete' WHERE release_id = ?", release["release_id"]
                )
                settle(warehouse, release["stock"])
