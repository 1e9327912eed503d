"""Hands out slots, and gathers the parameters, steps, curves and normal terms that use them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf, log

import numpy as np
from numpy.typing import ArrayLike

from assessment.arrays import Flags, Floats, Integers
from assessment.checks import Check, listed
from assessment.estimation.slots import NOTHING, ZERO
from assessment.settings.common import OptionalErrorSd, Parameter, Prior

VANISHED = log(1e-7)  # the lower bound of a quantity that may be nil, relative to its usual size
SD_BOUNDS = (log(1e-3), log(10.0))
STARTING_SD = 0.2


def span_of(years: Flags) -> Integers:
    """The positions from the first true entry to the last."""
    positions = np.flatnonzero(years)
    return np.arange(positions[0], positions[-1] + 1)


@dataclass(frozen=True)
class Label:
    """What a group of parameters or terms is, in the user's words."""

    quantity: str
    owner: str = ""  # a series, an area or a named selectivity
    years: Integers | None = None
    ages: Integers | None = None

    def key(self, member: int) -> tuple[str, str, int | None, int | None]:
        """One member's quantity, owner, year and age, as the published tables have them."""
        year = None if self.years is None else int(self.years[member])
        return self.quantity, self.owner, year, None if self.ages is None else int(self.ages[member])

    def name(self, member: int) -> str:
        """One member in a message, such as "selectivity of sport at age 2 (2004)"."""
        quantity, owner, year, age = self.key(member)
        parts = (
            f"of {owner}" if owner else "",
            "" if age is None else f"at age {age}",
            f"({year})" if year else "",
        )
        return " ".join(filter(None, (quantity, *parts)))


@dataclass(frozen=True)
class ParameterGroup:
    """Estimated slots of one quantity. The bounds are on the slots' scale, which is nearly always log."""

    label: Label
    slots: Integers
    lower: float
    upper: float
    may_vanish: bool
    is_sd: bool
    on_log_scale: bool
    ceiling_is_failure: bool  # its upper bound is only a guard, so reaching it means that the fit ran away


@dataclass(frozen=True)
class TermGroup:
    """Normal terms of the likelihood, of one kind: offset + sum of coefficient * slot has mean 0."""

    label: Label
    is_data: bool  # records, as against priors and penalties
    parts: list[tuple[ArrayLike, ArrayLike]]  # slots and their coefficients
    offset: Floats
    sd_slot: ArrayLike
    weight: ArrayLike
    censored: Flags | None = None  # the terms whose record is only known to be below `offset`


@dataclass
class ModelBuilder:
    """A model while it is put together. The first three slots are ZERO, ONE and NOTHING."""

    size: int = 3
    values: list[Floats] = field(default_factory=lambda: [np.array([0.0, 1.0, -inf])])
    groups: list[ParameterGroup] = field(default_factory=list)
    steps: list[tuple[int, int, int, int, float]] = field(default_factory=list)
    curves: list[tuple[int, Sequence[int], int, int]] = field(default_factory=list)
    terms: list[TermGroup] = field(default_factory=list)
    linear_penalties: list[tuple[Integers, float]] = field(default_factory=list)
    notes: list[Check] = field(default_factory=list)
    shared_sd_slot: int | None = None

    def slots(self, values: ArrayLike) -> Integers:
        """New slots that hold `values` unless something writes to them."""
        self.values.append(np.array(values, dtype=float, ndmin=1))
        self.size += len(self.values[-1])
        return np.arange(self.size - len(self.values[-1]), self.size)

    def parameters(
        self,
        label: Label,
        start: ArrayLike,
        bounds: tuple[float, float] = (-inf, inf),
        *,
        may_vanish: bool = False,
        is_sd: bool = False,
        on_log_scale: bool = True,
        ceiling_is_failure: bool = True,
    ) -> Integers:
        """New estimated slots, one for each entry of `start`."""
        slots = self.slots(start)
        self.groups.append(
            ParameterGroup(label, slots, *bounds, may_vanish, is_sd, on_log_scale, ceiling_is_failure)
        )
        return slots

    def positive(
        self,
        label: Label,
        given: Parameter,
        start: float,
        bounds: tuple[float, float],
        may_vanish: bool = False,
    ) -> int:
        """The slot for the logarithm of a quantity that the stock file may fix, bound or give a prior."""
        if given.fixed is not None:
            return int(self.slots(log(given.fixed))[0]) if given.fixed else NOTHING
        lower = log(given.minimum) if given.minimum else bounds[0]
        upper = log(given.maximum) if given.maximum else bounds[1]
        if lower >= upper or (lower == -inf) != (upper == inf):  # one side is the user's; the other gives way
            lower, upper = (lower, lower + 30) if given.minimum else (upper - 30, upper)
        hint = given.guess or (given.prior and given.prior.median)
        inside = min(0.05 * (upper - lower), 0.1)
        start = min(max(log(hint) if hint else start, lower + inside), upper - inside)
        vanishes, guard = may_vanish and not given.minimum, may_vanish and not given.maximum
        slot = int(
            self.parameters(label, start, (lower, upper), may_vanish=vanishes, ceiling_is_failure=guard)[0]
        )
        self.prior(label, slot, given.prior)
        return slot

    def prior(self, label: Label, slot: int, prior: Prior | None) -> None:
        """Add a normal term on a log parameter, around the log of the prior's median, if there is a prior."""
        if prior:
            about = Label(f"prior on {label.quantity}", label.owner, label.years, label.ages)
            self.normal(about, [(slot, 1.0)], [-log(prior.median)], (ZERO, prior.sd**-2))

    def error_sd(self, label: Label, error_sd: OptionalErrorSd) -> tuple[int, float]:
        """The slot of a log SD, and a weight: SD = exp(slot) / sqrt(weight)."""
        if error_sd.estimate_sd:
            about = Label(f"SD of {label.quantity}", label.owner)
            return int(self.parameters(about, log(STARTING_SD), SD_BOUNDS, is_sd=True)[0]), 1.0
        if error_sd.weight is None:
            return ZERO, (error_sd.sd or 1.0) ** -2
        if self.shared_sd_slot is None:
            self.shared_sd_slot = int(
                self.parameters(Label("shared SD"), log(STARTING_SD), SD_BOUNDS, is_sd=True)[0]
            )
        return self.shared_sd_slot, error_sd.weight

    def normal(
        self,
        label: Label,
        parts: list[tuple[ArrayLike, ArrayLike]],
        offset: ArrayLike,
        error_sd: tuple[ArrayLike, ArrayLike],
        is_data: bool = False,
        censored: Flags | None = None,
    ) -> None:
        """One term for each entry of `offset`: offset + sum of coefficient * slot is normal around 0."""
        offset = np.asarray(offset, dtype=float)
        if len(offset):
            self.terms.append(TermGroup(label, is_data, parts, offset, *error_sd, censored))

    def walk(self, label: Label, slots: Integers, error_sd: tuple[int, float]) -> None:
        """Normal steps from each slot to the next. `label` describes the steps."""
        self.normal(label, [(slots[1:], 1.0), (slots[:-1], -1.0)], np.zeros(len(slots[1:])), error_sd)

    def derive(self, kind: int, left: ArrayLike, right: ArrayLike, constant: float = 1.0) -> Integers:
        """New slots, each the result of one step."""
        pairs = list(np.broadcast(left, right))
        results = self.slots(np.zeros(len(pairs)))
        self.steps += [
            (kind, result, one, other, constant) for result, (one, other) in zip(results, pairs, strict=True)
        ]
        return results

    def warn(self, name: str, message: str) -> None:
        """Add a warning to the checklist of every fit of this model."""
        self.notes.append(Check(name, "warning", message))

    def warn_of_zeros(self, series: str, years: Integers) -> None:
        """Warn that a lognormal likelihood leaves out the zeros of these years."""
        self.warn(
            "zero_left_out",
            f"{series}: a zero has no logarithm, so those of {listed(years)} are left out. "
            "Set add_constant to keep them.",
        )
