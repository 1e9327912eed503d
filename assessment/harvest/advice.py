"""The advice for one stock: reference points, RAH, TAC, and what its reader should be told."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from assessment.errors import AssessmentError
from assessment.harvest.decision import Decision, decide
from assessment.harvest.projection import Outlook, Projection
from assessment.harvest.quotas import quotas_by_area
from assessment.harvest.reference_points import ReferencePoints, points_for
from assessment.harvest.report import AreaAdvice
from assessment.settings.harvest import HarvestSettings
from assessment.settings.harvest_rules import WRONG_UNIT_RATIO
from assessment.state import StockState


@dataclass(frozen=True)
class Advice:
    """One stock's advice for its quota year: the rule's decision, and the projection with the TAC taken."""

    outlook: Outlook
    decision: Decision
    at_tac: Projection
    areas: tuple[AreaAdvice, ...]

    @property
    def warnings(self) -> list[tuple[str, str]]:
        """(rule, message) pairs."""
        return [
            (rule, f"{area.name}: {message}" if len(self.areas) > 1 else message)
            for area in self.areas
            for rule, message in area.warnings()
        ]


def advise(
    state: StockState,
    settings: HarvestSettings,
    quotas: pl.DataFrame,
    points: Sequence[ReferencePoints] | None = None,
) -> Advice:
    """Apply the harvest control rule to a fitted stock (Walleye Management Plan 2024, section 4.3).

    `quotas` holds this stock's adopted TACs. `points`, such as last year's, replace the state's own.
    """
    settings.check_areas(state.areas)
    if state.unfit_for_advice:
        raise AssessmentError(state.unfit_for_advice)
    outlook = Outlook(state, settings.unit)
    if points is None:
        points = points_for(state, settings)
    adopted = quotas_by_area(quotas, state.areas, int(state.years[-1]) + 1, settings.unit)
    decision = decide(outlook, settings, points, adopted)
    at_tac = outlook.at_catch(decision.tacs)
    areas = tuple(
        AreaAdvice(home, settings, outlook, points[home], adopted[home], decision, at_tac)
        for home in range(len(state.areas))
    )
    for area in areas:
        if area.benchmark_ratio >= WRONG_UNIT_RATIO:
            raise AssessmentError(
                f"{area.benchmark_beside_rah()} If the records are right, remove max_change for this year."
            )
    return Advice(outlook, decision, at_tac, areas)
