"""Refits that may fail. A failure is a result like any other: kept, counted and never averaged in."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from assessment.arrays import Floats
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.terminal import stock_state
from assessment.checks import require_passed
from assessment.errors import AssessmentError
from assessment.harvest.decision import decide
from assessment.harvest.projection import Outlook
from assessment.harvest.reference_points import ReferencePoints, points_for
from assessment.settings.harvest import HarvestSettings
from assessment.state import StockState


def mean_rah(
    state: StockState, harvest: HarvestSettings, points: Sequence[ReferencePoints] | None = None
) -> Floats:
    """Each area's mean RAH, which owes nothing to earlier quotas."""
    points = points or points_for(state, harvest)
    return decide(Outlook(state, harvest.unit), harvest, points, [{} for _ in state.areas]).applied.catch


@dataclass(frozen=True)
class Trial:
    """One named refit, with its mean RAH, or the reason that it has none."""

    name: str
    fit: Fit | None  # None if it failed
    rah: Floats | None = None  # (R,) None too where the fit stands but gives no advice
    failure: str | None = None


def attempt(name: str, refit: Callable[[], Fit]) -> Trial:
    """Run `refit` and find its RAH. An error or a failed checklist becomes the trial's `failure`."""
    try:
        fit = refit()
        require_passed(fit.checklist)
    except AssessmentError as error:
        return Trial(name, None, failure=str(error))
    try:
        harvest = fit.model.settings.harvest
        return Trial(name, fit, mean_rah(stock_state(fit), harvest) if harvest else None)
    except AssessmentError as error:
        return Trial(name, fit, failure=str(error))


def _last(fit: Fit, quantity: str) -> Floats:
    return fit.estimates.yearly[quantity][:, fit.model.data.assessed - 1]


def refits_table(kind: str, base: Trial, areas: Sequence[str], trials: Iterable[Trial]) -> pl.DataFrame:
    """Each trial's terminal year beside the base fit's. Changes are relative: 0.1 is 10% more."""
    rows = []
    for trial in trials:
        for home, area in enumerate(areas):
            row: dict[str, object] = {
                "area": area,
                "kind": kind,
                "refit": trial.name,
                "failure": trial.failure,
            }
            if trial.fit:
                last = {name: _last(trial.fit, name)[home] for name in ("ssb_kg", "f_max")}
                row |= {"objective": trial.fit.objective, **last}
                if base.fit:
                    row["ssb_change"] = last["ssb_kg"] / _last(base.fit, "ssb_kg")[home] - 1
            if trial.rah is not None:
                row["rah_mean"] = trial.rah[home]
                if base.rah is not None and base.rah[home] > 0:
                    row["rah_change"] = trial.rah[home] / base.rah[home] - 1
            rows.append(row)
    numbers = ("objective", "ssb_kg", "ssb_change", "f_max", "rah_mean", "rah_change")
    return pl.DataFrame(
        rows,
        dict.fromkeys(("area", "kind", "refit", "failure"), pl.String) | dict.fromkeys(numbers, pl.Float64),
    )
