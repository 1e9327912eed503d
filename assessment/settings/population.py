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
    """M, per year. In place of this table, write a number, a list by age, or `"biology"`."""

    value: PositiveFloat | None = None
    """One M for all ages and years."""
    by_age: tuple[PositiveFloat, ...] | None = None
    """One M for each of the stock's ages."""
    from_biology: bool = False
    """Takes M by year and age from the column `natural_mortality` of the `biology` records."""
    prior: Prior | None = None
    """Has M estimated, with this prior. Beside `by_age` or `from_biology`, a factor on those values is
    estimated."""
    factor: PositiveFloat = 1.0
    """Multiplies M, however it is given."""
    process_error: ErrorSd | None = None
    """Adds lognormal process error to the survivors of each year and age. It needs `fit.method =
    "marginal"`."""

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

    log_expected_weight: float = 0.0
    """Only for reproducing ASAP: adds this multiple of the log expected numbers to the objective."""


class InitialAbundance(ExpectedValuePenalty):
    """The numbers at age in the first year, which by default are all estimated freely.

    A `weight`, `sd` or `estimate_sd` pulls them toward `numbers`, or else toward equilibrium with
    `[recruitment]`.
    """

    free_through_age: Age | None = None
    """The oldest age that is estimated freely. Older ages decline from it at one estimated rate."""
    decay_by_sex: bool = True
    """Whether each sex has its own rate of decline above `free_through_age`."""
    numbers: tuple[PositiveFloat, ...] | None = None
    """Fish at each of the stock's ages, alike in every area. With no SD, they fix all ages but the
    recruits."""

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
    """The first year of the new SD."""
    sd: PositiveFloat
    """The SD of log recruitment deviations from then on."""


class Recruitment(ExpectedValuePenalty):
    """A penalty, inside the fit, on recruitment deviations from a mean or a stock-recruit curve.

    It needs a `weight`, `sd`, `estimate_sd` or `sum_to_zero`. Reference points use `harvest.stock_recruit`
    instead.
    """

    form: Literal["mean", "beverton_holt", "ricker"]
    """What recruits are expected to follow. The length-and-sex model takes only `"mean"`."""
    unfished_recruits: PositiveParameter = Parameter()
    """R0, in fish. With `form = "mean"` it is the geometric mean of recruits."""
    steepness: PositiveParameter = Parameter()
    """The curve's steepness h: above 0.2, and at most 1 for Beverton-Holt."""
    changes: tuple[RecruitSdChange, ...] = ()
    """Other SDs for later years. They need a fixed `sd` for the years before them."""
    sum_to_zero: bool = False
    """Holds the mean of the deviations at 0."""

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
    """The mean F (Fbar) that is published as `f_mean`."""

    ages: AgeRange
    """The youngest and oldest ages to average over."""
    weighting: Literal["none", "numbers", "biomass"] = "none"
    """What each age's F is weighted by."""
