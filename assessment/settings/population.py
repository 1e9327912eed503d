"""Natural mortality, recruitment and the first year's numbers."""

from typing import Any, Literal, Self

from pydantic import PositiveFloat, model_validator

from assessment.settings.base import Settings
from assessment.settings.common import (
    Age,
    AgeRange,
    ErrorSd,
    OptionalErrorSd,
    Parameter,
    PositiveParameter,
    Prior,
    Year,
)


class NaturalMortality(Settings):
    """M, written as a number, a list by age, "biology" (by year and age), or a table."""

    value: PositiveFloat | None = None
    by_age: tuple[PositiveFloat, ...] | None = None
    from_biology: bool = False
    prior: Prior | None = None  # has M estimated; with a list or "biology", a factor on those values
    factor: PositiveFloat = 1.0
    process_error: ErrorSd | None = None  # in the log survivors of each year and age

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, given: Any) -> Any:
        if given == "biology":
            return {"from_biology": True}
        if isinstance(given, list | tuple):
            return {"by_age": given}
        return given if isinstance(given, dict | cls) else {"value": given}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = (self.value is not None) + (self.by_age is not None) + self.from_biology
        if sources > 1 or (self.value and self.prior) or not (sources or self.prior):
            raise ValueError('give a number, a list by age, "biology", or a table with a prior')
        return self


class ExpectedValuePenalty(OptionalErrorSd):
    """A lognormal penalty on numbers of fish that depart from those expected."""

    # ASAP adds the log of each expected value to its objective, which moves the estimates.
    log_expected_weight: float = 0.0


class InitialAbundance(ExpectedValuePenalty):
    """The first year's numbers. A weight or SD pulls them toward `numbers`, or else toward equilibrium."""

    free_through_age: Age | None = None
    decay_by_sex: bool = True  # with [growth]: whether each sex's older ages decay at a rate of their own
    numbers: tuple[PositiveFloat, ...] | None = None  # with no weight or SD, these fix the older ages

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.free_through_age is not None and self.numbers and not self.has_sd:
            raise ValueError("fixed `numbers` leave nothing for free_through_age to do")
        if self.log_expected_weight and not self.has_sd:
            raise ValueError("log_expected_weight needs a weight or an sd, or nothing is expected")
        return self


class RecruitSdChange(Settings):
    """Another SD of log recruit deviations, from a year on."""

    year: Year
    sd: PositiveFloat


class Recruitment(ExpectedValuePenalty):
    """A penalty, inside the fit, on recruits that depart from a curve."""

    form: Literal["mean", "beverton_holt", "ricker"]
    unfished_recruits: PositiveParameter = Parameter()
    steepness: PositiveParameter = Parameter()
    changes: tuple[RecruitSdChange, ...] = ()
    sum_to_zero: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.has_sd or self.sum_to_zero):
            raise ValueError("give a weight or an sd")
        if self.changes and self.sd is None:
            raise ValueError("`changes` needs a fixed sd for the years before them")
        if self.form == "mean" and self.steepness != Parameter():
            raise ValueError("mean recruitment has no steepness")
        highest = 1.0 if self.form == "beverton_holt" else float("inf")
        given = (self.steepness.fixed, self.steepness.minimum, self.steepness.maximum)
        if any(value is not None and not 0.2 < value <= highest for value in given):
            raise ValueError("steepness must be above 0.2, and at most 1 for Beverton-Holt")
        return self


class ReportedF(Settings):
    """The ages that `f_mean` averages over."""

    ages: AgeRange
    weighting: Literal["none", "numbers", "biomass"] = "none"
