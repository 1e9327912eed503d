"""The catch-at-age model's checklist: the lines of every model, and one for records in conflict."""

from collections.abc import Iterator

import numpy as np

from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.estimates import Estimates
from assessment.catch_at_age.optimize import Optimum
from assessment.checks import Check, listed
from assessment.estimation.builder import VANISHED
from assessment.estimation.checklist import check_estimates

CONFLICT = 8.0  # a record missed by this many SDs is at odds with the rest


def check_fit(model: Model, estimates: Estimates) -> tuple[Check, ...]:
    """The checklist of a fit. Any line that fails stops its advice."""
    recruits = model.position[model.layout.population.recruit_slot]
    # Near 0 a logarithm's error is huge, though the quantity's own may be well under its usual size.
    log_errors = estimates.optimum.parameters + np.log(np.maximum(estimates.parameter_se, 1.0))
    known_small = model.may_vanish & (log_errors < model.lower - VANISHED)
    landed = estimates.optimum.work.predicted
    harvest_kg = np.nansum(
        [landed[at] * model.data.series[name].weight_kg for at, name in enumerate(model.settings.fleets)],
        axis=(0, 1),
    )
    years = model.data.years[: model.data.assessed]
    checks = check_estimates(model, estimates, years, recruits, harvest_kg, known_small)
    return (*checks, *_conflicts(model, estimates.optimum)) if estimates.converged else checks


def _conflicts(model: Model, optimum: Optimum) -> Iterator[Check]:
    misses = optimum.misses
    missed = [
        f"{label.name(member)} by {misses[terms][member]:.0f}"
        for label, _, terms in model.term_slices()
        for member in np.flatnonzero(misses[terms] > CONFLICT).tolist()
    ]
    if missed:
        message = (
            f"The fit misses these by many SDs: {listed(missed)}. They can steer the estimates, and give the "
            "objective several minima. Check those records and their SDs."
        )
        yield Check("conflict", "warning", message)
