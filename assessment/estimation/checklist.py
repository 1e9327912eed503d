"""The lines of the checklist that every model's fit gets. A fit that fails one publishes no advice."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from assessment.arrays import Flags, Floats, Integers
from assessment.checks import Check, listed
from assessment.estimation.delta_method import PointEstimates
from assessment.estimation.plausibility import check_plausible
from assessment.estimation.point import MAX_GRADIENT, Point, free_hessian
from assessment.settings.stock import StockSettings

WEAK_SE, UNIDENTIFIED_SE = 3.0, 50.0  # on the log scale
POOR_CV, USELESS_CV = 0.35, 1.0  # of abundance or SSB
FINAL_YEARS = 5
SIMPLIFY = "Add records that bear on them, or simplify the model there."


class Described(Protocol):
    """What the checklist needs to know of any model's parameters."""

    @property
    def settings(self) -> StockSettings: ...
    @property
    def lower(self) -> Floats: ...
    @property
    def upper(self) -> Floats: ...
    @property
    def is_sd(self) -> Flags: ...
    @property
    def ceiling_is_failure(self) -> Flags: ...
    @property
    def notes(self) -> tuple[Check, ...]: ...
    def names(self, chosen: Flags) -> list[str]:
        """The user's names for the parameters that `chosen` (n,) marks."""


def check_estimates(
    model: Described,
    estimates: PointEstimates,
    years: Integers,
    recruits: Integers,
    harvest_kg: Floats,
    known_small: Flags | bool = False,
) -> tuple[Check, ...]:
    """Judge convergence, the Hessian, bounds, the terminal years' precision and the stock's plausibility.

    `years` end with the terminal year; any later ones, which only a survey has, are not judged. `recruits`
    (R, year classes) holds places among the parameters. `harvest_kg` (T,) is fitted.
    """
    optimum = estimates.optimum
    if not (np.isfinite(optimum.objective) and np.isfinite(optimum.hessian).all()):
        message = "The objective is not finite. Look for a record in the wrong unit, or a tiny fixed value."
        return Check("gradient", "fail", message), *model.notes
    # An impossible stock comes first, since it is the cause of whatever else fails.
    checks = list(check_plausible(estimates, years, recruits, harvest_kg))
    checks += [_gradient(model, optimum), *_hessian(model, estimates, known_small), _bounds(model, optimum)]
    if estimates.converged:
        checks += [_final_years(years, estimates), _year_classes(model, optimum, recruits)]
    return *checks, *model.notes


def _gradient(model: Described, optimum: Point) -> Check:
    if optimum.stationary:
        return Check("gradient", "pass", f"The largest gradient is under {MAX_GRADIENT:g}.")
    sizes = np.abs(optimum.gradient) * optimum.free
    names = listed(model.names(sizes >= max(sizes.max() / 3, MAX_GRADIENT)))
    return Check(
        "gradient",
        "fail",
        f"No minimum was found: the gradient is still {sizes.max():.2g}, for {names}. {SIMPLIFY}",
    )


def _flat_directions(optimum: Point) -> Flags:
    """The parameters that lead the directions in which the objective does not curve upward."""
    values, vectors = np.linalg.eigh(free_hessian(optimum))
    flat = vectors[:, values <= max(values[0], UNIDENTIFIED_SE**-2)]
    loadings = (flat**2).sum(axis=1)
    return loadings >= 0.2 * loadings.max()


def _hessian(model: Described, estimates: PointEstimates, known_small: Flags | bool) -> Iterator[Check]:
    if estimates.root is None:
        yield Check(
            "hessian", "fail", "The Hessian is not positive definite, so there are no standard errors."
        )
        unidentified = _flat_directions(estimates.optimum)
    else:
        yield Check("hessian", "pass", "The Hessian is positive definite.")
        unidentified = (estimates.parameter_se > UNIDENTIFIED_SE) & np.logical_not(known_small)
    if unidentified.any():
        yield Check(
            "identified",
            "fail",
            f"The records cannot determine {listed(model.names(unidentified))}. {SIMPLIFY}",
        )
        return
    doubts = []
    if (weak := estimates.parameter_se > WEAK_SE).any():
        doubts.append(f"The records barely determine {listed(model.names(weak))}. {SIMPLIFY}")
    if (redundant := estimates.optimum.redundant).any():
        doubts.append(
            f"Taken as known, since other values give the same curve: {listed(model.names(redundant))}."
        )
    message = " ".join(doubts) or "The records determine every parameter."
    yield Check("identified", "warning" if doubts else "pass", message)


def _bounds(model: Described, optimum: Point) -> Check:
    if not optimum.on_bound.any():
        return Check("bounds", "pass", "No parameter is on a bound.")
    at_top = optimum.on_bound & (model.upper - optimum.parameters < optimum.parameters - model.lower)
    if (runaway := at_top & model.ceiling_is_failure).any():
        return Check(
            "bounds", "fail", f"These grew without limit: {listed(model.names(runaway))}. {SIMPLIFY}"
        )
    # To the marginal fit an SD of nothing is an answer; to the penalized one it is a trap.
    if (collapsed := optimum.on_bound & model.is_sd).any() and model.settings.fit.method != "marginal":
        message = (
            f"The {listed(model.names(collapsed))} fell to nothing. Give a fixed sd, or use the marginal fit."
        )
        return Check("bounds", "fail", message)
    names = listed(model.names(optimum.on_bound), most=40)
    return Check("bounds", "warning", f"On a bound, and so taken as known in the standard errors: {names}.")


def _final_years(years: Integers, estimates: PointEstimates) -> Check:
    by_quantity = [
        estimates.yearly_se[name] / np.fmax(estimates.yearly[name], 1e-300)
        for name in ("abundance", "ssb_kg")
    ]
    years, cv = years[-FINAL_YEARS:], np.max(by_quantity, axis=(0, 1))[: len(years)][-FINAL_YEARS:]
    if cv.max() <= POOR_CV:
        return Check("final_years", "pass", f"The last years' standard errors are at most {cv.max():.0%}.")
    poor = listed(f"{error:.0%} in {year}" for year, error in zip(years, cv, strict=True) if error > POOR_CV)
    message = (
        f"The last years are poorly determined: the standard error of abundance or SSB is {poor}. "
        "Treat the estimates as very uncertain; a survey of the stock would help most."
    )
    return Check("final_years", "fail" if cv[-1] > USELESS_CV else "warning", message)


def _year_classes(model: Described, optimum: Point, recruits: Integers) -> Check:
    """A year class that no gear has caught is estimated as nil with no error, which misleads."""
    vanished = optimum.on_bound & np.isin(np.arange(len(optimum.on_bound)), recruits)
    if not vanished.any():
        return Check("year_classes", "pass", "The records show some fish of every year class.")
    message = (
        f"No record shows any {listed(model.names(vanished))}, so the fit takes them as none. "
        "If they were only missed, add [recruitment] or a recruit survey."
    )
    return Check("year_classes", "warning", message)
