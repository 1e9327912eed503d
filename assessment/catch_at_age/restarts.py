"""Searches from other starts, so that the fit is the lowest minimum and not merely the first one met.

The starts are the same each time. The diagnostics' jitter searches from these very starts.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.checklist import check_fit
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.estimates import Estimates, estimates_at
from assessment.catch_at_age.kernel.layout import make_work
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.catch_at_age.optimize import (
    FINE_STEPS,
    descend,
    diagonal_metric,
    differentiate_at,
    metric_at,
    metric_of_root,
    minimize,
    rough_stage,
)
from assessment.catch_at_age.values import reported
from assessment.checks import Check
from assessment.estimation import plausibility
from assessment.estimation.starts import scattered_starts

FEW_STARTS, MANY_STARTS = 6, 50
LOWER_BY, HIGHER_BY = 0.01, 0.1  # in the objective; a search that stops short ends a little high
NEARLY_AS_GOOD = 1.92  # a 95% interval
SAME_STOCK, OTHER_STOCK = 0.01, 0.1  # relative changes in the last year's SSB
RUNAWAY = 10.0  # a search that stops at a stock this much larger is on a flat slope, not at a minimum
BORROWED_STEPS, MAX_HESSIANS, TOLERANCE = 200, 6, 1e-3
MAX_FINISHED = 3
# A search is clearly returning if so few steps bring it this near, in standard errors and in every parameter.
PROBING_STEPS, RETURNED_WITHIN, RETURNED_GAP = 12, 0.3, 0.1


class End(NamedTuple):
    """Where a search stopped."""

    parameters: Floats
    rise: float  # of the objective, over the known minimum's
    arrived: bool
    ssb_kg: Floats  # (R,) in the terminal year


class Restarts:
    """Searches that borrow a known minimum's Hessian, and so cost a tenth as much as the first."""

    def __init__(self, model: Model, known: Estimates, fixed: Flags) -> None:
        self.model, self.fixed, self.work = model, fixed, make_work(model.layout)
        point = known.optimum
        self.best = point.parameters
        # A marginal fit's own objective has one more part.
        self.objective = evaluate(model.layout, self.work, self.best, np.empty(len(self.best)), True)
        if known.root is not None and known.converged and (point.free & ~fixed).all():
            self.metric = metric_of_root(model, self.best, known.root)
        else:
            with np.errstate(all="ignore"):
                self.metric = metric_at(model, self.best, point.gradient, point.hessian, fixed)
        self.diagonal = diagonal_metric(np.abs(point.hessian.diagonal()) + 1.0)

    def returns_at_once(self, start: Floats) -> bool:
        """Whether a few steps lead back to the known minimum, as they do only within its own bowl."""
        model, work, held = self.model, self.work, self.fixed | self.model.is_sd
        near = descend(model, work, np.where(held, self.best, start), self.diagonal, held, PROBING_STEPS, 0.5)
        near = descend(model, work, near.parameters, self.metric, self.fixed, PROBING_STEPS, RETURNED_WITHIN)
        return bool(
            near.remaining <= RETURNED_WITHIN
            and np.abs(near.parameters - self.best).max() < RETURNED_GAP
            and 0 <= near.objective - self.objective < HIGHER_BY
        )

    def search(self, start: Floats) -> End:
        """From `start`, but for the fixed parameters, which keep the known minimum's values."""
        model, work, fixed = self.model, self.work, self.fixed
        with np.errstate(all="ignore"):
            parameters = rough_stage(model, work, np.where(fixed, self.best, start), fixed)
            end = descend(model, work, parameters, self.metric, fixed, BORROWED_STEPS, TOLERANCE)
            for _ in range(MAX_HESSIANS):
                if end.remaining <= TOLERANCE or not abs(end.objective - self.objective) > LOWER_BY / 10:
                    break
                point = differentiate_at(model, work, end.parameters, fixed)
                still = fixed | point.redundant
                metric = metric_at(model, end.parameters, point.gradient, point.hessian, still)
                end = descend(model, work, end.parameters, metric, still, FINE_STEPS, TOLERANCE)
        ssb_kg = _terminal_ssb_kg(model, reported(model, work)[0])
        return End(end.parameters, end.objective - self.objective, end.remaining <= TOLERANCE, ssb_kg)


def _terminal_ssb_kg(model: Model, yearly: dict[str, Floats]) -> Floats:
    return yearly["ssb_kg"][:, model.data.assessed - 1]


@dataclass(frozen=True)
class Judged:
    """Estimates and their checklist."""

    estimates: Estimates
    checklist: tuple[Check, ...]
    ssb_kg: Floats  # (R,) in the terminal year

    @property
    def passed(self) -> bool:
        return all(check.status != "fail" for check in self.checklist)

    @property
    def is_suspect(self) -> bool:
        """A record at odds with the rest, or an impossible stock, often comes with several minima."""
        lines = {check.name for check in self.checklist}
        return self.estimates.converged and bool(lines & {"conflict", *plausibility.LINES})

    def ssb_change(self, ssb_kg: Floats) -> float:
        """The largest relative change over areas, from the last year's SSB to `ssb_kg` (R,)."""
        changes = (ssb_kg + 1) / (self.ssb_kg + 1) - 1
        return float(changes[np.abs(changes).argmax()])


def judge(model: Model, estimates: Estimates) -> Judged:
    """The estimates with their checklist and terminal-year SSB, by which two minima are compared."""
    return Judged(estimates, check_fit(model, estimates), _terminal_ssb_kg(model, estimates.yearly))


def displaces(model: Model, lower: Judged, known: Judged) -> bool:
    """Whether a point with a lower objective is the better fit, though it may fail the checklist."""
    if lower.passed:
        return True
    point = lower.estimates.optimum
    # As an SD falls to nothing the objective falls with it, whatever the records say.
    if not np.isfinite(point.objective) or (point.on_bound & model.is_sd).any():
        return False
    return not known.passed or abs(known.ssb_change(lower.ssb_kg)) > SAME_STOCK


def search_around(
    model: Model,
    known: Judged,
    fixed: Flags,
    starts: int | None = None,
    also: Sequence[Floats] = (),
    like: Floats | None = None,
) -> tuple[Judged | None, tuple[Check, ...]]:
    """A lower minimum if a search finds one; and if not, a warning of any rival that is nearly as low.

    It makes a few searches, and many if those disagree or `known` is in doubt. `starts` is the least.
    `like` is the lowest minimum of nearly the same records. A few do if it leads lowest here too.
    """
    point = known.estimates.optimum
    if not (np.isfinite(point.objective) and np.isfinite(point.hessian).all()):
        return None, ()
    restarts, scattered = Restarts(model, known.estimates, fixed), scattered_starts(model, point.parameters)
    first = max(starts or 0, FEW_STARTS)
    few = [*also, *islice(scattered, first)]
    in_doubt = known.is_suspect or _is_poorly_determined(model, known)
    if known.passed and not (in_doubt or starts) and all(map(restarts.returns_at_once, few)):
        return None, ()
    ends = [restarts.search(start) for start in few]
    disagree = any(end.rise < -LOWER_BY or (end.arrived and end.rise > HIGHER_BY) for end in ends)
    if disagree and like is not None and not in_doubt:
        lowest = min(0.0, *(end.rise for end in ends))
        ends.append(restarts.search(like))
        disagree = not ends[-1].rise < lowest + LOWER_BY
    if in_doubt or disagree:
        ends += map(restarts.search, islice(scattered, max(MANY_STARTS - first, 0)))
    ends = sorted((end for end in ends if np.isfinite(end.rise)), key=lambda end: end.rise)
    for end in islice(_distinct(end for end in ends if end.rise < -LOWER_BY), MAX_FINISHED):
        optimum = minimize(model, end.parameters, fixed=fixed, with_jacobian=True)
        if displaces(model, lower := judge(model, estimates_at(model, optimum)), known):
            return lower, ()
    return None, tuple(islice(_rivals(known, ends), 1))


def _is_poorly_determined(model: Model, known: Judged) -> bool:
    """In simulations, these were the fits whose lower minimum the first few searches sometimes missed."""
    is_poor = any(check.name == "final_years" and check.status != "pass" for check in known.checklist)
    return is_poor or (known.estimates.converged and bool(model.layout.gears.density_dependent.any()))


def _distinct(ends: Iterable[End]) -> Iterator[End]:
    last = -np.inf
    for end in ends:
        if end.rise > last + LOWER_BY:
            last = end.rise
            yield end


def _rivals(known: Judged, ends: Iterable[End]) -> Iterator[Check]:
    for end in ends if known.passed else ():
        change = known.ssb_change(end.ssb_kg)
        if end.arrived and abs(end.rise) < NEARLY_AS_GOOD and OTHER_STOCK < abs(change) < RUNAWAY:
            message = (
                f"Another minimum fits nearly as well (its objective is {end.rise:.2f} higher), at "
                f"{change:+.0%} of the last year's SSB. The standard errors take no account of it. "
                "Add priors, or simplify the model."
            )
            yield Check("minima", "warning", message)
