"""The forms of selectivity: each one's settings, its checks and any formula.

To add a curve, write its class here and name it in `AnyCurve`. Any other form is named in `OwnSelectivity`,
and given its slots in `catch_at_age/design/selectivity.py`.
Reading a stock file imports this module, so it leaves numba out: `kernel/slots.py` compiles the formulas.
"""

from collections.abc import Callable, Iterator
from math import exp, log, log1p
from typing import Annotated, ClassVar, Literal, get_args

from pydantic import Field

from assessment.arrays import Integers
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

DRIFTS_AND_CHANGES = "selectivity either drifts or changes in given years, not both"

Span = tuple[int, int]  # the youngest and oldest ages
Four = tuple[float, float, float, float]  # one for each of a curve's parameters, and any number for the rest
Formula = Callable[[float, Four], tuple[float, Four]]
Starts = dict[str, tuple[float, float, float]]  # for each of a curve's parameters: start, least and most


class Form(Settings):
    """A selectivity with parameters of its own, as against one that names another."""

    def faults(self, where: str, stock_ages: Span, own_ages: Span) -> Iterator[str]:
        """What is wrong with these settings, which the stock file has at `where`."""
        raise NotImplementedError


class SelectivityChange(Settings):
    """Ages whose free selectivity is estimated anew from a year on."""

    year: Year
    """The first year of the new values."""
    ages: tuple[Age, ...] = Field(min_length=1)
    """The ages that get new values."""


class FreeSelectivity(Form):
    """A parameter for each age. Ages younger than the series' own are not caught."""

    form: Literal["free"]
    reference_age: Age
    """The age whose selectivity is 1."""
    flat_from: Age | None = None
    """Older ages have the selectivity of this age."""
    changes: tuple[SelectivityChange, ...] = ()
    """Time blocks: years from which some ages are estimated anew."""
    drift: ErrorSd | None = None
    """The SD of yearly steps, which makes each age's log selectivity a random walk. It cannot go with
    `changes`."""

    def oldest_own_age(self, own_ages: Span) -> int:
        """The oldest age with a value of its own."""
        return own_ages[1] if self.flat_from is None else self.flat_from

    def faults(self, where: str, stock_ages: Span, own_ages: Span) -> Iterator[str]:
        yield from ages_outside(f"{where}.reference_age", [self.reference_age], own_ages)
        yield from ages_outside(f"{where}.flat_from", [self.flat_from], own_ages)
        if self.drift and self.changes:
            yield f"{where}: {DRIFTS_AND_CHANGES}"
        top = self.oldest_own_age(own_ages)
        for change in self.changes:
            yield from ages_outside(f"{where}.changes", change.ages, (own_ages[0], top))
            if min(self.reference_age, top) in change.ages:
                yield f"{where}.changes: the reference age is always 1, so it cannot change"


class ListedSelectivity(Form):
    """One entry for each of the stock's ages, fixed or estimated."""

    form: Literal["by_age"]
    values: tuple[Parameter, ...]
    """One for each of the stock's ages, as in `[{}, { maximum = 1 }, 1]`: a number is fixed, and a table is
    estimated."""

    def faults(self, where: str, stock_ages: Span, own_ages: Span) -> Iterator[str]:
        if len(self.values) != (count := stock_ages[1] - stock_ages[0] + 1):
            yield f"{where}.values needs one entry for each of the stock's {count} ages"


class Curve(Form):
    """A formula in age, scaled to 1 at its peak or at `reference_age`; with [growth], one in length."""

    # From an age and the parameters: log selectivity, and its derivative by each parameter's logarithm.
    # It is compiled, so it may call only `math` and another curve's formula.
    formula: ClassVar[Formula]

    blocks: LaterYears = ()
    """Time blocks: the first year of each later set of parameters."""
    drift: ErrorSd | None = None
    """The SD of yearly steps, which makes each log parameter a random walk. It cannot go with `blocks`."""
    reference_age: Age | None = None
    """The age whose selectivity is 1. Without it the curve is 1 at its peak."""

    def starts(self, ages: Integers, modal_age: float) -> Starts:
        """Its parameters, at most four, in the order in which its formula takes them."""
        raise NotImplementedError

    def faults(self, where: str, stock_ages: Span, own_ages: Span) -> Iterator[str]:
        yield from ages_outside(f"{where}.reference_age", [self.reference_age], stock_ages)
        if self.drift and self.blocks:
            yield f"{where}: {DRIFTS_AND_CHANGES}"


def _logistic(age: float, parameters: Four) -> tuple[float, Four]:
    """1 / (1 + exp(-(age - age50) / width))"""
    age50, width, _, _ = parameters
    z = (age - age50) / width
    log_share = min(z, 0.0) - log1p(exp(-abs(z)))
    rest = exp(log_share - z)
    return log_share, (-rest * age50 / width, -rest * z, 0.0, 0.0)


def _rising_starts(ages: Integers, modal_age: float) -> Starts:
    most = 2.0 * ages[-1]
    return {
        "age50": (max(modal_age - 0.5, 0.5), 0.01, most),
        "width": (max(0.5, len(ages) / 12), 0.02, most),
    }


class Logistic(Curve):
    """Rises to a plateau (asymptotic), with age or, in the length-and-sex model, with length."""

    formula = _logistic

    form: Literal["logistic"]
    age50: PositiveParameter = Parameter()
    """The age at which selectivity is half of the plateau."""
    width: PositiveParameter = Parameter()
    """The curve's scale in years: selectivity is 73% of the plateau at `age50` plus one width."""
    length50_cm: PositiveParameter = Parameter()
    """The length at which selectivity is half of the plateau."""
    width_cm: PositiveParameter = Parameter()
    """The curve's scale in cm."""

    def starts(self, ages: Integers, modal_age: float) -> Starts:
        return _rising_starts(ages, modal_age)


def _double_logistic(age: float, parameters: Four) -> tuple[float, Four]:
    """A rising logistic times a falling one."""
    _, _, falling_age50, falling_width = parameters
    rising, by_rising = _logistic(age, parameters)
    falling, by_falling = _logistic(age, (falling_age50, -falling_width, 0.0, 0.0))
    return rising + falling, (by_rising[0], by_rising[1], by_falling[0], by_falling[1])


class DoubleLogistic(Curve):
    """A dome: a rising logistic curve times a falling one."""

    formula = _double_logistic

    form: Literal["double_logistic"]
    age50: PositiveParameter = Parameter()
    """The age at the midpoint of the rising limb."""
    width: PositiveParameter = Parameter()
    """The scale of the rising limb, in years."""
    falling_age50: PositiveParameter = Parameter()
    """The age at the midpoint of the falling limb."""
    falling_width: PositiveParameter = Parameter()
    """The scale of the falling limb, in years."""
    length50_cm: PositiveParameter = Parameter()
    """The length at the midpoint of the rising limb."""
    width_cm: PositiveParameter = Parameter()
    """The scale of the rising limb, in cm."""
    falling_length50_cm: PositiveParameter = Parameter()
    """The length at the midpoint of the falling limb."""
    falling_width_cm: PositiveParameter = Parameter()
    """The scale of the falling limb, in cm."""

    def starts(self, ages: Integers, modal_age: float) -> Starts:
        rising, oldest = _rising_starts(ages, modal_age), float(ages[-1])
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
    """A dome in the shape of a gamma curve."""

    formula = _gamma

    form: Literal["gamma"]
    peak_age: PositiveParameter = Parameter()
    """The age that is selected most."""
    shape: PositiveParameter = Parameter()
    """A larger value makes the dome narrower."""

    def starts(self, ages: Integers, modal_age: float) -> Starts:
        return {"peak_age": (modal_age + 1, 0.01, 100.0 * ages[-1]), "shape": (2.0, 0.001, 200.0)}


class SharedSelectivity(Settings):
    """Uses (mirrors) the selectivity of another series."""

    form: Literal["shared"]
    series: str
    """The name of a fleet or survey that has a selectivity of its own."""


class Period(Settings):
    """The first year in which a named selectivity is used."""

    year: Year
    """The period's first year."""
    use: str
    """The name of a table under `[selectivities]`."""


class SelectivityPeriods(Settings):
    """Named selectivities, each from its year on. Several series and periods may use the same one."""

    form: Literal["periods"]
    periods: tuple[Period, ...] = Field(min_length=1)
    """In rising order of year. The first must start by the stock's `first_year`."""


AnyCurve = Logistic | DoubleLogistic | Gamma
OwnSelectivity = FreeSelectivity | ListedSelectivity | AnyCurve

CURVES: tuple[type[Curve], ...] = get_args(AnyCurve)  # the kernel knows each by its place here
NamedSelectivity = Annotated[OwnSelectivity, Field(discriminator="form")]
Selectivity = Annotated[OwnSelectivity | SharedSelectivity | SelectivityPeriods, Field(discriminator="form")]
