"""The forms of catchability."""

from typing import Annotated, Literal

from pydantic import Field

from assessment.settings.base import Settings
from assessment.settings.common import (
    ErrorSd,
    LaterYears,
    OptionalErrorSd,
    Parameter,
    PositiveParameter,
    Prior,
)


class BlockMeans(Settings):
    """A mean q for each block of years."""

    blocks: LaterYears = ()  # the first year of each later block
    q: PositiveParameter = Parameter()


class ConstantCatchability(BlockMeans):
    """q is its block's mean in every year."""

    form: Literal["constant"]


class WhiteNoise(BlockMeans, ErrorSd):
    """Each year's log q is normal around its block's mean: Berger's (2011) effort deviations."""

    form: Literal["white_noise"]


class Autoregressive(BlockMeans, ErrorSd):
    """Log q's deviation from its block's mean is `correlation` times the last year's, plus noise."""

    form: Literal["ar1"]
    correlation: Annotated[float, Field(gt=-1, lt=1)] | None = None  # estimated unless given


class DensityDependent(BlockMeans):
    """q times (abundance / a typical abundance) to the power -exponent."""

    form: Literal["density_dependent"]
    exponent: float | None = None  # estimated unless given


class RandomWalk(ErrorSd):
    """Log q takes a normal step each year, or from each observation to the next."""

    form: Literal["random_walk"]
    steps: Literal["years", "observations"] = "years"
    first_prior: Prior | None = None


class FreeOfEffort(OptionalErrorSd):
    """A fleet's F is a parameter in each year. With a weight or SD, its logarithm is a random walk."""

    form: Literal["free"]
    # ASAP bounds its steps in log F, so a year with no catch keeps a trace of F, which moves the estimates.
    largest_step: Annotated[float, Field(gt=0, le=100)] | None = None
    first_prior: Prior | None = None


class SharedCatchability(Settings):
    """Another series' block means or walk. Yearly deviations around the means stay this series' own."""

    form: Literal["shared"]
    series: str


OwnCatchability = (
    ConstantCatchability | WhiteNoise | Autoregressive | DensityDependent | RandomWalk | FreeOfEffort
)
Catchability = Annotated[OwnCatchability | SharedCatchability, Field(discriminator="form")]
