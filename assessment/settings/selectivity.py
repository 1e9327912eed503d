"""The forms of selectivity: each one's settings, its checks, its slots and any formula.

To add one, write its class here, and name it in `AnyCurve` if it is a formula, else in `OwnSelectivity`.
Reading a stock file imports this module, so it leaves numba out: `kernel/slots.py` compiles the formulas.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import exp, log, log1p
from typing import Annotated, ClassVar, Literal, get_args

import numpy as np
from pydantic import Field

from assessment.arrays import Flags, Floats, Integers
from assessment.catch_at_age.design.builder import VANISHED, Label, ModelBuilder, span_of
from assessment.catch_at_age.kernel.layout import AT_PEAK, NOTHING, ZERO
from assessment.settings.base import Settings
from assessment.settings.common import (
    Age,
    ErrorSd,
    LaterYears,
    Parameter,
    PositiveParameter,
    Year,
    ages_outside,
)

BOUNDS = (VANISHED, log(1e4))
DRIFTS_AND_CHANGES = "selectivity either drifts or changes in given years, not both"

Span = tuple[int, int]  # the youngest and oldest ages
Four = tuple[float, float, float, float]  # one for each of a curve's parameters, and any number for the rest
Formula = Callable[[float, Four], tuple[float, Four]]
Starts = dict[str, tuple[float, float, float]]  # for each of a curve's parameters: start, least and most


@dataclass(frozen=True)
class Use:
    """Where one selectivity is used."""

    owner: str
    years: Integers  # (T,) the stock's
    ages: Integers  # (A,) the stock's
    own_ages: Span  # those in its series' records
    fished: Flags  # (T,) the years in which some series fished with it
    at_age: list[Floats]  # (A, T) those series' records

    @property
    def modal_age(self) -> float:
        return float(self.ages[np.argmax(sum(np.nansum(each, axis=1) for each in self.at_age))])

    def blank_slots(self) -> Integers:
        return np.full((len(self.ages), len(self.years)), NOTHING)


class Form(Settings):
    def faults(self, where: str, stock_ages: Span, own_ages: Span) -> Iterator[str]:
        """What is wrong with these settings, which the stock file has at `where`."""
        raise NotImplementedError

    def slots(self, builder: ModelBuilder, use: Use) -> Integers:
        """The slot of log selectivity at each age and year: (A, T), or (A, 1) if it never changes."""
        raise NotImplementedError


class SelectivityChange(Settings):
    year: Year
    ages: tuple[Age, ...] = Field(min_length=1)


class FreeSelectivity(Form):
    form: Literal["free"]
    reference_age: Age
    flat_from: Age | None = None
    changes: tuple[SelectivityChange, ...] = ()
    drift: ErrorSd | None = None

    def _top(self, own_ages: Span) -> int:
        """The oldest age with a value of its own."""
        return own_ages[1] if self.flat_from is None else self.flat_from

    def faults(self, where: str, stock_ages: Span, own_ages: Span) -> Iterator[str]:
        yield from ages_outside(f"{where}.reference_age", [self.reference_age], own_ages)
        yield from ages_outside(f"{where}.flat_from", [self.flat_from], own_ages)
        if self.drift and self.changes:
            yield f"{where}: {DRIFTS_AND_CHANGES}"
        top = self._top(own_ages)
        for change in self.changes:
            yield from ages_outside(f"{where}.changes", change.ages, (own_ages[0], top))
            if min(self.reference_age, top) in change.ages:
                yield f"{where}.changes: the reference age is always 1, so it cannot change"

    def slots(self, builder: ModelBuilder, use: Use) -> Integers:
        slots, first_age, top = use.blank_slots(), use.ages[0], self._top(use.own_ages)
        reference = min(self.reference_age, top)
        estimated = np.array([age for age in range(use.own_ages[0], top + 1) if age != reference], np.int64)
        slots[reference - first_age] = ZERO
        if self.drift:
            span, spread = (
                span_of(use.fished),
                builder.spread(Label("selectivity steps", use.owner), self.drift),
            )
            for age in estimated:
                years, same_age = use.years[span], np.full(len(span), age)
                label = Label("selectivity", use.owner, years, same_age)
                slots[age - first_age, span] = yearly = builder.parameters(label, np.zeros(len(span)), BOUNDS)
                builder.walk(Label("selectivity steps", use.owner, years[1:], same_age[1:]), yearly, spread)
        else:
            changes = sorted(self.changes, key=lambda change: change.year)
            for year, ages in [(0, estimated), *((each.year, np.unique(each.ages)) for each in changes)]:
                label = Label("selectivity", use.owner, np.full(len(ages), year) if year else None, ages)
                fresh = builder.parameters(label, np.zeros(len(ages)), BOUNDS, may_vanish=True)
                slots[ages - first_age, max(year - use.years[0], 0) :] = fresh[:, None]
        slots[top - first_age + 1 :] = slots[top - first_age]
        return slots


class ListedSelectivity(Form):
    """One entry for each of the stock's ages, fixed or estimated."""

    form: Literal["by_age"]
    values: tuple[Parameter, ...]

    def faults(self, where: str, stock_ages: Span, own_ages: Span) -> Iterator[str]:
        if len(self.values) != (count := stock_ages[1] - stock_ages[0] + 1):
            yield f"{where}.values needs one entry for each of the stock's {count} ages"

    def slots(self, builder: ModelBuilder, use: Use) -> Integers:
        slots = []
        for age, given in zip(use.ages, self.values, strict=True):
            label = Label("selectivity", use.owner, ages=np.array([age]))
            slots.append(builder.positive(label, given, -0.5, BOUNDS, may_vanish=True))
        return np.array(slots)[:, None]


class Curve(Form):
    """A formula in age, scaled to 1 at its peak or at `reference_age`; with [growth], one in length."""

    # From an age and the parameters: log selectivity, and its slope by each parameter's logarithm.
    # It is compiled, so it may call only `math` and another curve's formula.
    formula: ClassVar[Formula]

    blocks: LaterYears = ()
    drift: ErrorSd | None = None
    reference_age: Age | None = None

    def starts(self, use: Use) -> Starts:
        """Its parameters, at most four, in the order in which its formula takes them."""
        raise NotImplementedError

    def faults(self, where: str, stock_ages: Span, own_ages: Span) -> Iterator[str]:
        yield from ages_outside(f"{where}.reference_age", [self.reference_age], stock_ages)
        if self.drift and self.blocks:
            yield f"{where}: {DRIFTS_AND_CHANGES}"

    def slots(self, builder: ModelBuilder, use: Use) -> Integers:
        period, needed = np.searchsorted(self.blocks, use.years, side="right"), np.flatnonzero(use.fished)
        if self.drift:
            period, needed = use.years, span_of(use.fished)
        reference = AT_PEAK if self.reference_age is None else int(self.reference_age - use.ages[0])
        slots, starts = use.blank_slots(), self.starts(use)
        inputs: list[list[int]] = []  # for each period, its parameters' slots
        for number in np.unique(period[needed]):
            first_year = use.years[period == number][:1] if number else None
            own = []
            for name, values in starts.items():
                given, (start, least, most) = getattr(self, name), map(log, values)
                if self.drift and inputs:  # a prior holds the first year, and the walk does the rest
                    guess = given.guess or (given.prior and given.prior.median)
                    given = given.model_copy(update={"prior": None, "guess": guess})
                label = Label(f"selectivity {name}", use.owner, first_year)
                own.append(builder.positive(label, given, start, (least, most)))
            inputs.append(own)
            outputs, padded = builder.slots(np.zeros(len(use.ages))), own + [ZERO] * (4 - len(own))
            builder.curves.append((CURVES.index(type(self)), padded, int(outputs[0]), reference))
            slots[:, period == number] = outputs[:, None]
        if self.drift:
            spread = builder.spread(Label("selectivity steps", use.owner), self.drift)
            for name, yearly in zip(starts, np.array(inputs).T, strict=True):
                if getattr(self, name).fixed is None:
                    steps = Label(f"selectivity {name} steps", use.owner, use.years[needed][1:])
                    builder.walk(steps, yearly, spread)
        return slots


def _logistic(age: float, parameters: Four) -> tuple[float, Four]:
    """1 / (1 + exp(-(age - age50) / width))"""
    age50, width, _, _ = parameters
    z = (age - age50) / width
    log_share = min(z, 0.0) - log1p(exp(-abs(z)))
    rest = exp(log_share - z)
    return log_share, (-rest * age50 / width, -rest * z, 0.0, 0.0)


def _rising_starts(use: Use) -> Starts:
    most = 2.0 * use.ages[-1]
    return {
        "age50": (max(use.modal_age - 0.5, 0.5), 0.01, most),
        "width": (max(0.5, len(use.ages) / 12), 0.02, most),
    }


class Logistic(Curve):
    formula = _logistic

    form: Literal["logistic"]
    age50: PositiveParameter = Parameter()
    width: PositiveParameter = Parameter()
    length50_cm: PositiveParameter = Parameter()
    width_cm: PositiveParameter = Parameter()

    def starts(self, use: Use) -> Starts:
        return _rising_starts(use)


def _double_logistic(age: float, parameters: Four) -> tuple[float, Four]:
    """A rising logistic times a falling one."""
    _, _, falling_age50, falling_width = parameters
    rising, by_rising = _logistic(age, parameters)
    falling, by_falling = _logistic(age, (falling_age50, -falling_width, 0.0, 0.0))
    return rising + falling, (by_rising[0], by_rising[1], by_falling[0], by_falling[1])


class DoubleLogistic(Curve):
    formula = _double_logistic

    form: Literal["double_logistic"]
    age50: PositiveParameter = Parameter()
    width: PositiveParameter = Parameter()
    falling_age50: PositiveParameter = Parameter()
    falling_width: PositiveParameter = Parameter()
    length50_cm: PositiveParameter = Parameter()
    width_cm: PositiveParameter = Parameter()
    falling_length50_cm: PositiveParameter = Parameter()
    falling_width_cm: PositiveParameter = Parameter()

    def starts(self, use: Use) -> Starts:
        rising, oldest = _rising_starts(use), float(use.ages[-1])
        return rising | {
            "falling_age50": (oldest, 0.01, 2 * oldest),
            "falling_width": (3 * rising["width"][0], 0.02, 2 * oldest),
        }


def _gamma(age: float, parameters: Four) -> tuple[float, Four]:
    """((age / peak_age) exp(1 - age / peak_age)) ^ shape"""
    peak_age, shape, _, _ = parameters
    relative_age = max(age, 0.5) / peak_age  # age 0 would have no selectivity at all
    height = shape * (log(relative_age) - relative_age + 1)
    return height, (shape * (relative_age - 1), height, 0.0, 0.0)


class Gamma(Curve):
    formula = _gamma

    form: Literal["gamma"]
    peak_age: PositiveParameter = Parameter()
    shape: PositiveParameter = Parameter()

    def starts(self, use: Use) -> Starts:
        return {"peak_age": (use.modal_age + 1, 0.01, 100.0 * use.ages[-1]), "shape": (2.0, 0.001, 200.0)}


class SharedSelectivity(Settings):
    form: Literal["shared"]
    series: str


class Period(Settings):
    year: Year
    use: str  # a table under [selectivities]


class SelectivityPeriods(Settings):
    """Named selectivities, each from its year on."""

    form: Literal["periods"]
    periods: tuple[Period, ...] = Field(min_length=1)


AnyCurve = Logistic | DoubleLogistic | Gamma
OwnSelectivity = FreeSelectivity | ListedSelectivity | AnyCurve

CURVES: tuple[type[Curve], ...] = get_args(AnyCurve)  # the kernel knows each by its place here
NamedSelectivity = Annotated[OwnSelectivity, Field(discriminator="form")]
Selectivity = Annotated[OwnSelectivity | SharedSelectivity | SelectivityPeriods, Field(discriminator="form")]
