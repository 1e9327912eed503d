"""Refuses a model whose estimated SD could fall to nothing, taking the objective down without end."""

import numpy as np

from assessment.checks import listed
from assessment.errors import ModelError
from assessment.estimation.builder import ModelBuilder, TermGroup
from assessment.settings.catchability import ConstantCatchability, DensityDependent, FreeOfEffort
from assessment.settings.stock import StockSettings


def refuse_unbounded_objective(builder: ModelBuilder, settings: StockSettings) -> None:
    """An estimated SD needs at least one set of records under it that cannot be fitted exactly for free."""
    if settings.fit.method == "marginal":
        return
    for group in builder.groups:
        if not group.is_sd:
            continue
        governed = [terms for terms in builder.terms if np.equal(terms.sd_slot, group.slots[0]).any()]
        if not governed or any(_resists(terms, governed, settings) for terms in governed):
            continue
        records = [terms.label.owner for terms in governed if terms.is_data]
        cause = (
            f"the yearly catchability or F of {listed(records)} can absorb every residual under it"
            if records
            else "only deviations have it, and they can all be 0"
        )
        raise ModelError(
            f"The {group.label.name(0)} cannot be estimated: {cause}, so the objective has no minimum. "
            "Give the totals and their catchability both a weight or both an sd, "
            'or set method = "marginal" under [fit].'
        )


def _resists(terms: TermGroup, governed: list[TermGroup], settings: StockSettings) -> bool:
    if not terms.is_data:
        return False
    if terms.label.ages is not None or terms.label.owner in settings.discards:
        return True
    owner, form = settings.catchability_of(terms.label.owner)
    if isinstance(form, ConstantCatchability | DensityDependent):
        return True
    quantities = (
        ("F steps",) if isinstance(form, FreeOfEffort) else ("catchability steps", "catchability deviations")
    )
    return any(
        other.label.quantity in quantities and other.label.owner in (owner, terms.label.owner)
        for other in governed
    )
