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

    blocks: LaterYears = ()
    """The first year of each later block of years. Each block has its own q."""
    q: PositiveParameter = Parameter()
    """The catchability of a block: the mean of its years, where q varies."""


class ConstantCatchability(BlockMeans):
    """q is the same in every year of a block."""

    form: Literal["constant"]


class WhiteNoise(BlockMeans, ErrorSd):
    """Each year's log q is normal around its block's mean: Berger's (2011) effort deviations."""

    form: Literal["white_noise"]


class Autoregressive(BlockMeans, ErrorSd):
    """AR(1): log q's deviation from its block's mean is `correlation` times last year's, plus noise."""

    form: Literal["ar1"]
    correlation: Annotated[float, Field(gt=-1, lt=1)] | None = None
    """The correlation of one year's deviation with the next. It is estimated unless given."""


class DensityDependent(BlockMeans):
    """Catchability is q times (abundance / a typical abundance) to the power -`exponent`."""

    form: Literal["density_dependent"]
    exponent: float | None = None
    """Above 0, catchability rises as the stock falls. It is estimated unless given."""


class RandomWalk(ErrorSd):
    """Log q takes a normal step each year, or from each observation to the next."""

    form: Literal["random_walk"]
    steps: Literal["years", "observations"] = "years"
    """Whether there is a step for each calendar year, or one between observations however far apart."""
    first_prior: Prior | None = None
    """A prior on q in the first year of the walk."""


class FreeOfEffort(OptionalErrorSd):
    """For a fleet with no effort: F is a parameter in each year with a catch.

    With a `weight`, `sd` or `estimate_sd`, log F is a random walk.
    """

    form: Literal["free"]
    largest_step: Annotated[float, Field(gt=0, le=100)] | None = None
    """Only for reproducing ASAP, whose bounds leave a trace of F in a year of no catch. Log F in such a year
    stays within this distance of the fished year beside it (of 0, in the first year). It needs
    `total.add_constant`."""
    first_prior: Prior | None = None
    """A prior on F in the first fished year."""


class SharedCatchability(Settings):
    """Uses another series' q, or its random walk. Yearly deviations around q stay this series' own."""

    form: Literal["shared"]
    series: str
    """The name of a series of the same kind that has a catchability of its own."""


OwnCatchability = (
    ConstantCatchability | WhiteNoise | Autoregressive | DensityDependent | RandomWalk | FreeOfEffort
)
Catchability = Annotated[OwnCatchability | SharedCatchability, Field(discriminator="form")]
