"""Settings that many parts of a model share: error SDs, priors and parameters."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from assessment.settings.base import Settings

Year = Annotated[int, Field(ge=1850, le=2200)]
Age = Annotated[int, Field(ge=0, le=200)]
Share = Annotated[float, Field(ge=0, le=1)]


def _rising(values: tuple[int, ...]) -> tuple[int, ...]:
    if list(values) != sorted(set(values)):
        raise ValueError("years must be listed in rising order, each once")
    return values


def _youngest_first(ages: tuple[int, int]) -> tuple[int, int]:
    if ages[0] > ages[1]:
        raise ValueError("give the youngest age, then the oldest")
    return ages


LaterYears = Annotated[tuple[Year, ...], AfterValidator(_rising)]
AgeRange = Annotated[tuple[Age, Age], AfterValidator(_youngest_first)]


def ages_outside(where: str, ages: Iterable[int | None], span: tuple[int, int]) -> Iterator[str]:
    """A fault for each of a setting's ages that is not within `span`."""
    for age in ages:
        if age is not None and not span[0] <= age <= span[1]:
            yield f"{where}: age {age} is outside ages {span[0]} to {span[1]}"


class OptionalErrorSd(Settings):
    """The SD of a normal term: fixed, estimated by itself, or `shared_sd / sqrt(weight)`."""

    weight: PositiveFloat | None = None
    """Sets the log SD to `shared_sd / sqrt(weight)`, where `shared_sd` is estimated for the whole stock."""
    sd: PositiveFloat | None = None
    """Fixes the log SD."""
    estimate_sd: bool = False
    """Estimates the log SD for this term alone. For yearly deviations and steps, this needs `fit.method =
    "marginal"`."""

    @property
    def has_sd(self) -> bool:
        return self.weight is not None or self.sd is not None or self.estimate_sd

    @model_validator(mode="after")
    def _at_most_one(self) -> Self:
        if (self.weight is not None) + (self.sd is not None) + self.estimate_sd > 1:
            raise ValueError("give only one of weight, sd and estimate_sd")
        return self


class ErrorSd(OptionalErrorSd):
    """The SD of a lognormal error, or of yearly steps in a logarithm. Give exactly one of these keys."""

    @model_validator(mode="after")
    def _at_least_one(self) -> Self:
        if not self.has_sd:
            raise ValueError("give a weight or an sd")
        return self


class Prior(Settings):
    """A lognormal prior."""

    median: PositiveFloat
    """The prior's median."""
    sd: PositiveFloat
    """The SD of the logarithm."""


class Parameter(Settings):
    """A positive quantity. It is estimated unless you write a plain number, which fixes it."""

    fixed: Annotated[float, Field(ge=0)] | None = None
    """The value to hold it at. Writing a plain number in place of the table does the same."""
    prior: Prior | None = None
    """A prior on its value."""
    minimum: PositiveFloat | None = None
    """A lower bound on the estimate."""
    maximum: PositiveFloat | None = None
    """An upper bound on the estimate."""
    guess: PositiveFloat | None = None
    """A starting value, which matters only where the likelihood has several optima."""

    @model_validator(mode="before")
    @classmethod
    def _number_is_fixed(cls, given: Any) -> Any:
        return {"fixed": given} if isinstance(given, int | float) else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fixed is not None and (self.prior or self.minimum or self.maximum or self.guess):
            raise ValueError("a fixed value takes no prior, bounds or guess")
        if self.minimum and self.maximum and self.minimum >= self.maximum:
            raise ValueError("minimum must be less than maximum")
        return self


def _not_zero(parameter: Parameter) -> Parameter:
    if parameter.fixed == 0:
        raise ValueError("must be above 0")
    return parameter


PositiveParameter = Annotated[Parameter, AfterValidator(_not_zero)]
Unit = Literal["fish", "kg"]
