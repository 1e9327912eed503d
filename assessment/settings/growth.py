"""The `[growth]` table of a stock file, and what a series gains with it."""

from typing import Annotated, Any, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from assessment.settings.base import Settings
from assessment.settings.common import ErrorSd

SEXES = ("female", "male")
MIN_BINS, MAX_BINS = 5, 200
CONDITION_RANGE = (0.1, 10.0)  # Fulton's K, in g per 100 cubic cm; perch and walleye are near 1

LengthCv = Annotated[float, Field(ge=0.01, le=0.5)]


class LengthBins(Settings):
    """The model's length bins, in cm. The first and last also hold all shorter and longer fish."""

    first: PositiveFloat
    """The lower edge of the first bin."""
    last: PositiveFloat
    """The lower edge of the last bin. There must be from 5 to 200 bins."""
    width: PositiveFloat = 1.0
    """The width of every bin."""

    @property
    def count(self) -> int:
        return round((self.last - self.first) / self.width) + 1

    @model_validator(mode="after")
    def _whole_bins(self) -> Self:
        steps = (self.last - self.first) / self.width
        if not MIN_BINS - 1.5 < steps < MAX_BINS - 0.5:
            raise ValueError(f"there must be from {MIN_BINS} to {MAX_BINS} bins")
        if abs(steps - round(steps)) > 1e-6:
            raise ValueError("last must be a whole number of widths above first")
        return self


class LengthCvs(Settings):
    """The CV of length at age. A number, or a list by age, in place of this table serves both sexes."""

    female: tuple[LengthCv, ...]
    """For females: one number, or a list with one for each age."""
    male: tuple[LengthCv, ...]
    """For males: one number, or a list with one for each age."""

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, given: Any) -> Any:
        if isinstance(given, cls):
            return given
        by_sex = given if isinstance(given, dict) else dict.fromkeys(SEXES, given)
        return {sex: [cv] if isinstance(cv, int | float) else cv for sex, cv in by_sex.items()}


class LengthWeight(Settings):
    """The length-weight relation: a fish of L cm weighs `a` times L to the power `b`, in kg."""

    a: PositiveFloat
    """The coefficient, for cm and kg."""
    b: Annotated[float, Field(ge=2, le=4)]
    """The exponent."""


class Maturity(Settings):
    """The share of females that are mature, logistic in length."""

    length50_cm: PositiveFloat
    """The length at which half of the females are mature."""
    width_cm: PositiveFloat
    """The logistic curve's scale: 73% are mature at `length50_cm` plus one width."""


class Growth(Settings):
    """Von Bertalanffy growth by sex, in cm and kg.

    A drift makes a parameter's logarithm a yearly random walk.
    """

    bins_cm: LengthBins
    """The length bins."""
    length_cv: LengthCvs
    """The CV of length at age."""
    weight_kg: LengthWeight
    """Weight at length."""
    maturity: Maturity
    """Maturity at length."""
    recruit_length_drift: ErrorSd | None = None
    """The SD of yearly steps in the mean length of recruits. Without it, that length is constant."""
    l_infinity_drift: ErrorSd | None = None
    """The SD of yearly steps in L infinity. Without it, L infinity is constant."""
    k_drift: ErrorSd | None = None
    """The SD of yearly steps in the growth rate K. Without it, K is constant."""

    @model_validator(mode="after")
    def _units_are_cm_and_kg(self) -> Self:
        middle = (self.bins_cm.first + self.bins_cm.last) / 2
        weight_kg = self.weight_kg.a * middle**self.weight_kg.b
        if not CONDITION_RANGE[0] < 1e5 * weight_kg / middle**3 < CONDITION_RANGE[1]:
            raise ValueError(
                f"weight_kg makes a fish of {middle:g} cm weigh {weight_kg:.3g} kg; give `a` for cm and kg"
            )
        if self.maturity.length50_cm > self.bins_cm.last:
            raise ValueError("maturity.length50_cm is above the last bin; give it in cm")
        return self


class LengthComposition(Settings):
    """The multinomial likelihood of a series' length composition."""

    sample_size: NonNegativeFloat | None = None
    """The effective sample size, for years whose records give none."""
    sample_size_factor: PositiveFloat = 1.0
    """Multiplies every year's sample size."""
