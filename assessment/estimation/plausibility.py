"""Whether the estimates could be a real stock. These lines join the checklist only when they cannot pass."""

from collections.abc import Iterator

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.checks import Check, listed
from assessment.estimation.delta_method import PointEstimates

LINES = ("fishing_mortality", "catch_and_biomass", "stock_size")
# An F of 3 takes 95% of an age in a year. No published assessment that we have tried passes it.
HIGH_F, IMPOSSIBLE_F = 3.0, 5.0
FAINT_F, NO_F = 0.01, 0.001
# Over the biomass on 1 January. Growth in the year can lift a catch somewhat above it.
HIGH_CATCH, IMPOSSIBLE_CATCH = 1.0, 2.0
COLLAPSE = 1000.0  # the largest biomass over the last year's
NEWEST_CLASSES, BOOM = 3, 50.0  # one of the newest year classes over the largest before them


def check_plausible(
    estimates: PointEstimates, years: Integers, recruits: Integers, harvest_kg: Floats
) -> Iterator[Check]:
    """`recruits` (R, year classes) holds places among the parameters, or -1. `harvest_kg` (T,) is fitted."""
    biomass_kg = estimates.yearly["biomass_kg"][:, : len(years)]
    highest_f = estimates.yearly["f_max"][:, : len(years)].max(axis=0)
    yield from _too_high_f(years, highest_f)
    yield from _catch(years, harvest_kg[: len(years)] / np.fmax(biomass_kg.sum(axis=0), 1e-300))
    size = [
        *_boundless(highest_f.max()),
        *_collapsed(years, biomass_kg),
        *_boom(years, np.where(recruits < 0, np.nan, estimates.optimum.parameters[recruits])),
    ]
    if size:
        fails = any(check.status == "fail" for check in size)
        yield Check("stock_size", "fail" if fails else "warning", " ".join(check.message for check in size))


def _over(limit: float, years: Integers, values: Floats) -> str:
    return listed(f"{values[at]:.3g} in {years[at]}" for at in np.flatnonzero(values > limit)[::-1])


def _too_high_f(years: Integers, highest_f: Floats) -> Iterator[Check]:
    if not highest_f.max() > HIGH_F:
        return
    message = (
        f"F reaches {_over(HIGH_F, years, highest_f)}, so the fishery would have taken nearly every fish of "
        "some age. Check the unit of those years' catch and effort. If they are right, too little holds F "
        "down: add a survey, let selectivity be flat over the oldest ages, or give the fleet an f_ceiling."
    )
    # The advice starts from the last year's survivors.
    fails = highest_f.max() > IMPOSSIBLE_F or highest_f[-1] > HIGH_F
    yield Check("fishing_mortality", "fail" if fails else "warning", message)


def _catch(years: Integers, shares: Floats) -> Iterator[Check]:
    if shares.max() > HIGH_CATCH:
        message = (
            f"The catch outweighs the whole stock on 1 January, by a factor of "
            f"{_over(HIGH_CATCH, years, shares)}. Check that the fleets' weights and those in biology are "
            "both in kg for one fish."
        )
        yield Check("catch_and_biomass", "fail" if shares.max() > IMPOSSIBLE_CATCH else "warning", message)


def _boundless(highest_f: float) -> Iterator[Check]:
    if highest_f < FAINT_F:
        message = (
            f"The stock is so large that fishing leaves no mark on it: F never passes {highest_f:.2g}. "
            "Either the records set no upper limit to its size, as when selectivity may fall freely with "
            "age, or a fixed catchability and the catch are in different units. Fix a selectivity or make "
            "it flat over the oldest ages, or give a survey's catchability a prior."
        )
        yield Check("stock_size", "fail" if highest_f < NO_F else "warning", message)


def _collapsed(years: Integers, biomass_kg: Floats) -> Iterator[Check]:
    total = biomass_kg.sum(axis=0)
    if total[-1] * COLLAPSE < total.max():
        message = (
            f"The stock runs to nothing: its biomass in {years[-1]} is under a thousandth of that in "
            f"{years[total.argmax()]}. Look for a series or a weight whose unit changes between those "
            "years, and correct it, or give that series a new block of catchability."
        )
        yield Check("stock_size", "fail", message)


def _boom(years: Integers, log_recruits: Floats) -> Iterator[Check]:
    for of_home in log_recruits:
        seen = np.flatnonzero(np.isfinite(of_home))
        earlier, newest = seen[:-NEWEST_CLASSES], seen[-NEWEST_CLASSES:]
        if len(earlier) < NEWEST_CLASSES:
            continue
        largest = newest[of_home[newest].argmax()]
        if (times := np.exp(of_home[largest] - of_home[earlier].max())) > BOOM:
            message = (
                f"The recruits of {years[0] + largest} are {times:,.0f} times the largest year class of "
                "the earlier years. Check the unit of the newest records of that year class; if they are "
                "right, add [recruitment]."
            )
            yield Check("stock_size", "fail", message)
