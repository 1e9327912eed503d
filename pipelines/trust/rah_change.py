"""The change in the RAH between two assessments, as steps that sum to it.

Every step but the last keeps the earlier reference points, so the step before it is the plan's first run.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from assessment.arrays import Floats
from assessment.catch_at_age.fit import fit_data
from assessment.catch_at_age.terminal import stock_state
from assessment.checks import require_passed
from assessment.diagnostics.new_years import new_year_steps
from assessment.diagnostics.trials import mean_rah
from assessment.errors import AssessmentError
from assessment.harvest.reference_points import reference_points
from assessment.harvest.settings import HarvestSettings
from assessment.state import StockState
from pipelines.computing import Computation
from pipelines.errors import SettingsError
from pipelines.inputs import StockInputs
from pipelines.trust.diagnosing import with_sources
from pipelines.trust.edits import Edit, edited_rows, edited_settings, shown
from warehouse.catalog import all_tables

_TEXT, _NUMBER = pl.String, pl.Float64
_CHANGES = {
    "area": _TEXT,
    "step": pl.Int64,
    "cause": _TEXT,
    "rah_before": _NUMBER,
    "rah_after": _NUMBER,
    "change": _NUMBER,
    "note": _TEXT,
}
_DETAILS = {"step": pl.Int64} | dict.fromkeys(Edit._fields, _TEXT) | {"line": pl.Int64}


@dataclass(frozen=True)
class End:
    """One of the two assessments compared."""

    computation: Computation
    release: Mapping[str, Any] | None = None  # None for a year that was never released
    published_rah: Floats | None = None

    @property
    def harvest(self) -> HarvestSettings:
        if self.computation.settings.harvest is None:
            raise SettingsError(
                f"{self.computation.inputs.file.stock} had no [harvest] in {self.year}, so it has no RAH."
            )
        return self.computation.settings.harvest

    @property
    def year(self) -> int:
        return self.computation.inputs.year


@dataclass(frozen=True)
class _Step:
    cause: str
    state: Callable[[], StockState]
    harvest: HarvestSettings
    edits: list[Edit] = field(default_factory=list)


def change_tables(earlier: End, later: End, comparison: str) -> dict[str, pl.DataFrame]:
    areas, unit = later.computation.settings.areas, later.harvest.unit
    if (earlier.computation.settings.areas, earlier.harvest.unit) != (areas, unit):
        raise SettingsError(
            "The two assessments have different areas or units, so their RAHs cannot be compared."
        )
    start, taken = _take_steps(earlier, later)
    changes, details = [], []
    for number, (cause, rah, note, edits) in enumerate(taken, 1):
        changes += [
            (area, number, cause, was, now, now - was, note)
            for area, was, now in zip(areas, start, rah, strict=True)
        ]
        details += [(number, *edit) for edit in edits]
        start = rah
    labels = {"comparison": comparison, "from_year": earlier.year, "unit": unit}
    return {
        "rah_changes": pl.DataFrame(changes, _CHANGES, orient="row").with_columns(
            from_release_id=pl.lit((earlier.release or {}).get("release_id"), pl.String),
            **{name: pl.lit(value) for name, value in labels.items()},
        ),
        "rah_change_details": pl.DataFrame(details, _DETAILS, orient="row").with_columns(
            comparison=pl.lit(comparison)
        ),
    }


def _take_steps(earlier: End, later: End) -> tuple[Floats, list[tuple[str, Floats, str | None, list[Edit]]]]:
    first_state = _state(earlier.computation)
    points = reference_points(first_state, earlier.harvest.bias_correction)
    start = rah = mean_rah(first_state, earlier.harvest, points)
    taken: list[tuple[str, Floats, str | None, list[Edit]]] = []
    if earlier.published_rah is not None:
        start = earlier.published_rah
        if not np.allclose(start, rah, rtol=1e-6):
            taken.append((f"another version of percid, or posterior draws, in {earlier.year}", rah, None, []))
    for step in _steps(earlier, later):
        try:
            rah, note = mean_rah(step.state(), step.harvest, points), None
        except AssessmentError as error:
            note = str(error)
        taken.append((step.cause, rah, note, step.edits))
    rah = mean_rah(_state(later.computation), later.harvest)
    end = rah if later.published_rah is None else later.published_rah
    is_same = np.allclose(end, rah, rtol=1e-6)
    taken.append(("new reference points", end if is_same else rah, None, []))
    if not is_same:
        taken.append((f"another version of percid, or posterior draws, in {later.year}", end, None, []))
    return start, taken


def _state(computation: Computation) -> StockState:
    computation.require_passed()
    return computation.fitted.state()


def _steps(earlier: End, later: End) -> Iterator[_Step]:
    revised, current = later.computation.through(earlier.year), earlier.computation
    for cause, rows, edits in _revisions(current.inputs, revised.inputs):
        current = current.with_inputs(replace(current.inputs, rows=rows))
        yield _Step(cause, partial(_state, current), earlier.harvest, edits)
    if edits := edited_settings(current.inputs.file.text, revised.inputs.file.text):
        yield _Step("changed settings", partial(_state, revised), later.harvest, edits)
    if later.year == earlier.year:
        return
    years = f"{later.year}" if later.year == earlier.year + 1 else f"{earlier.year + 1}-{later.year}"
    try:
        _state(revised)
        by_series = list(new_year_steps(revised.fit, later.computation.fit.model))
    except AssessmentError:  # the length model, or no fit of the earlier year to look ahead from
        yield _Step(f"the records of {years}", partial(_state, later.computation), later.harvest)
        return
    for series, data, records in by_series:

        def state(data: Any = data) -> StockState:
            fit = fit_data(later.computation.settings, data)
            require_passed(fit.checklist)
            return stock_state(fit)

        cause = (
            f"{series}'s records of {years}"
            if series
            else f"the stock moving on to {later.year + 1}, as expected"
        )
        yield _Step(cause, state, later.harvest, _surprises(records, later.computation.inputs))


def _revisions(
    old: StockInputs, new: StockInputs
) -> Iterator[tuple[str, dict[str, pl.DataFrame], list[Edit]]]:
    """The rows after each series' revisions in turn, and then after each other table's."""
    rows, tables = dict(old.rows), all_tables()
    by_series = [name for name in rows if "series" in rows[name]]
    groups = [(series, by_series) for series in new.file.settings.series | old.file.settings.series]
    # Quotas bound the TAC, and never move the RAH.
    for series, names in [*groups, *((None, [name]) for name in rows if name not in (*by_series, "quotas"))]:
        chosen, edits = pl.col("series").eq_missing(series) if series else pl.lit(True), []
        for name in names:
            if found := edited_rows(tables[name], rows[name].filter(chosen), new.rows[name].filter(chosen)):
                rows[name] = pl.concat(
                    [rows[name].filter(~chosen), new.rows[name].filter(chosen)], how="diagonal_relaxed"
                )
                edits += found
        if edits:
            yield f"revised records of {series or names[0]}", dict(rows), edits


def _surprises(records: pl.DataFrame, inputs: StockInputs) -> list[Edit]:
    ranked = with_sources(records, inputs).sort(
        pl.col("residual").abs(), descending=True, maintain_order=True
    )
    return [
        Edit(
            f"{row['series']} {row['year']}"
            + (": total" if row["age"] is None else f" age {row['age']}: {row['kind']}"),
            f"{shown(float(format(row['fitted'], '.4g')))} expected",
            shown(row["observed"]) if row["age"] is None else f"{row['observed']:.4g}",
            *(row[name] for name in ("file", "sheet", "line")),
        )
        for row in ranked.iter_rows(named=True)
    ]
