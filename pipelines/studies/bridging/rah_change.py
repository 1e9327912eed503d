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
from assessment.checks import require_passed
from assessment.errors import AssessmentError
from assessment.settings.harvest import HarvestSettings
from assessment.state import StockState
from pipelines.errors import SettingsError
from pipelines.release.inputs import StockInputs
from pipelines.release.models import fit_model, model_of
from pipelines.steps.calls import content_key
from pipelines.studies.bridging.edits import Edit, edited_rows, edited_settings, shown
from pipelines.studies.diagnostics import with_sources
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

    inputs: StockInputs
    release: Mapping[str, Any] | None = None  # None for a year that was never released
    published_rah: Floats | None = None

    @property
    def harvest(self) -> HarvestSettings:
        if self.inputs.file.settings.harvest is None:
            raise SettingsError(
                f"{self.inputs.file.stock} had no [harvest] in {self.year}, so it has no RAH."
            )
        return self.inputs.file.settings.harvest

    @property
    def year(self) -> int:
        return self.inputs.year


@dataclass(frozen=True)
class _Step:
    cause: str
    state: Callable[[], StockState]
    harvest: HarvestSettings
    edits: list[Edit] = field(default_factory=list)


def change_tables(earlier: End, later: End, comparison: str) -> dict[str, pl.DataFrame]:
    areas, unit = later.inputs.file.settings.areas, later.harvest.unit
    if (earlier.inputs.file.settings.areas, earlier.harvest.unit) != (areas, unit):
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
    from assessment.diagnostics.trials import mean_rah
    from assessment.harvest.reference_points import points_for

    fits = _Fits()
    first_state = fits.state(earlier.inputs)
    points = points_for(first_state, earlier.harvest)
    start = rah = mean_rah(first_state, earlier.harvest, points)
    taken: list[tuple[str, Floats, str | None, list[Edit]]] = []
    if earlier.published_rah is not None:
        start = earlier.published_rah
        if not np.allclose(start, rah, rtol=1e-6):
            taken.append((f"another version of percid, or posterior draws, in {earlier.year}", rah, None, []))
    for step in _steps(earlier, later, fits):
        try:
            rah, note = mean_rah(step.state(), step.harvest, points), None
        except AssessmentError as error:
            note = str(error)
        taken.append((step.cause, rah, note, step.edits))
    rah = mean_rah(fits.state(later.inputs), later.harvest)
    end = rah if later.published_rah is None else later.published_rah
    is_same = np.allclose(end, rah, rtol=1e-6)
    taken.append(("new reference points", end if is_same else rah, None, []))
    if not is_same:
        taken.append((f"another version of percid, or posterior draws, in {later.year}", end, None, []))
    return start, taken


class _Fits:
    """Several steps need the fit of the same inputs."""

    def __init__(self) -> None:
        self._made: dict[str, Any] = {}

    def passed(self, inputs: StockInputs) -> Any:
        if (key := content_key(inputs.for_advice)) not in self._made:
            self._made[key] = fit_model(inputs.for_advice)
        require_passed(self._made[key].checklist)
        return self._made[key]

    def state(self, inputs: StockInputs) -> StockState:
        return model_of(inputs.file.settings).state(self.passed(inputs))


def _steps(earlier: End, later: End, fits: _Fits) -> Iterator[_Step]:
    from assessment.catch_at_age.fit import fit_data
    from assessment.catch_at_age.terminal import stock_state
    from assessment.diagnostics.new_years import new_year_steps

    revised, current = later.inputs.through(earlier.year), earlier.inputs
    for cause, rows, edits in _revisions(current, revised):
        current = replace(current, rows=rows)
        yield _Step(cause, partial(fits.state, current), earlier.harvest, edits)
    if edits := edited_settings(current.file.text, revised.file.text):
        yield _Step("changed settings", partial(fits.state, revised), later.harvest, edits)
    if later.year == earlier.year:
        return
    years = f"{later.year}" if later.year == earlier.year + 1 else f"{earlier.year + 1}-{later.year}"
    try:
        if later.inputs.file.settings.growth:
            raise AssessmentError("The length model's years are not added a series at a time.")
        by_series = list(new_year_steps(fits.passed(revised), fits.passed(later.inputs).model))
    except AssessmentError:  # the length model, or no fit of the earlier year to look ahead from
        yield _Step(f"the records of {years}", partial(fits.state, later.inputs), later.harvest)
        return
    for series, data, records in by_series:

        def state(data: Any = data) -> StockState:
            fit = fit_data(later.inputs.file.settings, data, like=fits.passed(later.inputs))
            require_passed(fit.checklist)
            return stock_state(fit)

        cause = (
            f"{series}'s records of {years}"
            if series
            else f"the stock moving on to {later.year + 1}, as expected"
        )
        yield _Step(cause, state, later.harvest, _surprises(records, later.inputs))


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
