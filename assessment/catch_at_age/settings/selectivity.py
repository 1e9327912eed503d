"""The forms of selectivity."""

from typing import Annotated, Literal

from pydantic import Field

from assessment.catch_at_age.settings.common import (
    Age,
    LaterYears,
    Parameter,
    PositiveParameter,
    Spread,
    Year,
)
from assessment.settings_base import Settings


class SelectivityChange(Settings):
    year: Year
    ages: tuple[Age, ...] = Field(min_length=1)


class FreeSelectivity(Settings):
    form: Literal["free"]
    reference_age: Age
    flat_from: Age | None = None
    changes: tuple[SelectivityChange, ...] = ()
    drift: Spread | None = None


class ListedSelectivity(Settings):
    """One entry for each of the stock's ages, fixed or estimated."""

    form: Literal["by_age"]
    values: tuple[Parameter, ...]


class Curve(Settings):
    """A formula in age, scaled to 1 at its peak or at `reference_age`; with [growth], one in length."""

    blocks: LaterYears = ()
    drift: Spread | None = None
    reference_age: Age | None = None


class Logistic(Curve):
    form: Literal["logistic"]
    age50: PositiveParameter = Parameter()
    width: PositiveParameter = Parameter()
    length50_cm: PositiveParameter = Parameter()
    width_cm: PositiveParameter = Parameter()


class DoubleLogistic(Curve):
    form: Literal["double_logistic"]
    age50: PositiveParameter = Parameter()
    width: PositiveParameter = Parameter()
    falling_age50: PositiveParameter = Parameter()
    falling_width: PositiveParameter = Parameter()
    length50_cm: PositiveParameter = Parameter()
    width_cm: PositiveParameter = Parameter()
    falling_length50_cm: PositiveParameter = Parameter()
    falling_width_cm: PositiveParameter = Parameter()


class Gamma(Curve):
    form: Literal["gamma"]
    peak_age: PositiveParameter = Parameter()
    shape: PositiveParameter = Parameter()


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


OwnSelectivity = FreeSelectivity | ListedSelectivity | Logistic | DoubleLogistic | Gamma
NamedSelectivity = Annotated[OwnSelectivity, Field(discriminator="form")]
Selectivity = Annotated[OwnSelectivity | SharedSelectivity | SelectivityPeriods, Field(discriminator="form")]
