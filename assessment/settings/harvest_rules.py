"""The harvest rules. To add one, write its class here and name it in `AnyRule`."""

from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from assessment.arrays import Floats
from assessment.errors import AssessmentError
from assessment.settings.base import Settings

# The most that is ever fished or searched: it leaves under 1% of the fully selected fish.
HIGHEST_F = 5.0
# An amount this many times another of its kind, or this small a part of it, is a slip of units.
WRONG_UNIT_RATIO = 200


class AreaStatus(Protocol):
    """What a rule may ask about one area. A reference point that does not exist raises AssessmentError."""

    def abundance(self) -> float:
        """Fish of all ages on 1 January of the quota year."""

    def f_msy(self) -> float:
        """The F of the greatest equilibrium yield, per year on the most selected age."""

    def f_at_spr(self, fraction: float) -> float:
        """The F that leaves `fraction` of the unfished spawning biomass per recruit."""


class RiskLimit(NamedTuple):
    """The SSB limit, and the risk of going below it at which F is cut."""

    of: Literal["ssb0", "ssb_msy", "kg"]
    amount: float  # a fraction of that reference point, or kg
    p_star: float
    log_se: float = 0.0  # of a limit in kg; a reference point brings its own


class HarvestRule(Settings):
    """A harvest control rule: from the status of one area's stock to a target F, per year."""

    def target_f(self, status: AreaStatus) -> float:
        """The F that the rule aims at, on the most selected age."""
        raise NotImplementedError

    def describe(self) -> str:
        """Where the target F comes from, to follow "The target F is"."""
        raise NotImplementedError

    def risk_limit(self) -> RiskLimit | None:
        """The SSB limit and P*; None for a rule that risk never cuts."""
        return None


class Probabilistic(HarvestRule):
    """The Walleye Management Plan's rule: a fraction of Fmsy, cut if the risk that SSB falls below a limit
    reaches P*. Give at most one of the three limits."""

    form: Literal["probabilistic"]
    f_msy_fraction: float = Field(0.6, gt=0, le=2)
    """The target F, as a fraction of Fmsy."""
    ssb0_limit_fraction: float = Field(0.2, gt=0, lt=1)
    """The limit reference point, as a fraction of unfished SSB (SSB0)."""
    ssb_msy_limit_fraction: float | None = Field(None, gt=0, le=2)
    """The limit reference point, as a fraction of SSBmsy."""
    ssb_limit_kg: float | None = Field(None, gt=0)
    """The limit reference point, as a fixed SSB in kg."""
    ssb_limit_log_se: float = Field(0.0, ge=0, le=2)
    """The standard error of the logarithm of `ssb_limit_kg`."""
    p_star: float = Field(0.05, gt=0, le=0.5)
    """P*: the risk of falling below the limit at which F is cut."""

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        limits = ("ssb0_limit_fraction", "ssb_msy_limit_fraction", "ssb_limit_kg")
        given = [key for key in limits if key in self.model_fields_set and getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"the rule has one limit, so give only one of {' and '.join(given)}")
        if self.ssb_limit_log_se and self.ssb_limit_kg is None:
            raise ValueError(
                "ssb_limit_log_se goes with ssb_limit_kg; SSB0 and SSBmsy bring their own errors"
            )
        return self

    def target_f(self, status: AreaStatus) -> float:
        return min(self.f_msy_fraction * status.f_msy(), HIGHEST_F)

    def describe(self) -> str:
        return f"{100 * self.f_msy_fraction:g}% of Fmsy"

    def risk_limit(self) -> RiskLimit:
        if self.ssb_limit_kg is not None:
            return RiskLimit("kg", self.ssb_limit_kg, self.p_star, self.ssb_limit_log_se)
        if self.ssb_msy_limit_fraction is not None:
            return RiskLimit("ssb_msy", self.ssb_msy_limit_fraction, self.p_star)
        return RiskLimit("ssb0", self.ssb0_limit_fraction, self.p_star)


class ConstantF(HarvestRule):
    """The same F whatever the stock's size."""

    form: Literal["constant_f"]
    f: float = Field(ge=0, le=HIGHEST_F)
    """The target F, per year, on the most selected age."""

    def target_f(self, status: AreaStatus) -> float:
        return self.f

    def describe(self) -> str:
        return "the stock file's constant F"


class SpawningPotential(HarvestRule):
    """The F at which the spawning potential ratio (SPR) is `fraction`."""

    form: Literal["spr"]
    fraction: float = Field(gt=0, le=1)
    """The share of unfished SSB per recruit to leave; 0.4 gives F40%."""

    def target_f(self, status: AreaStatus) -> float:
        return status.f_at_spr(self.fraction)

    def describe(self) -> str:
        return f"the F that leaves {100 * self.fraction:g}% of unfished spawning biomass per recruit"


class SlidingPoint(Settings):
    """One corner of a sliding rule."""

    abundance: float = Field(ge=0)
    """Fish of all ages on 1 January of the quota year: single fish, not thousands or millions."""
    f: float = Field(ge=0, le=HIGHEST_F)
    """The target F at that abundance."""


class Sliding(HarvestRule):
    """F follows abundance: it runs straight between the points, and is level outside them."""

    form: Literal["sliding"]
    points: tuple[SlidingPoint, ...] = Field(
        (
            SlidingPoint(abundance=15e6, f=0.1),
            SlidingPoint(abundance=20e6, f=0.2),
            SlidingPoint(abundance=40e6, f=0.35),
        ),
        min_length=2,
    )
    """From the lowest abundance to the highest. Two at one abundance make a step. The default is the 2005
    walleye plan's rule."""

    @model_validator(mode="after")
    def _points_rise(self) -> Self:
        if any(later.abundance < earlier.abundance for earlier, later in pairwise(self.points)):
            raise ValueError("list the points from the lowest abundance to the highest")
        return self

    def target_f(self, status: AreaStatus) -> float:
        abundance, last = status.abundance(), self.points[-1].abundance
        if 0 < WRONG_UNIT_RATIO * last <= abundance:
            raise AssessmentError(
                f"The stock has {abundance:,.0f} fish, and the sliding rule's last point is at "
                f"{last:,g}. Give its `abundance` in fish, not in thousands or millions."
            )
        return float(self.f_at(abundance))

    def f_at(self, abundance: Floats | float) -> Floats:
        """The F at each abundance, in fish."""
        abundances, rates = [each.abundance for each in self.points], [each.f for each in self.points]
        return np.asarray(np.interp(abundance, abundances, rates))

    def describe(self) -> str:
        return "the sliding rule's F at the projected abundance"


AnyRule = Probabilistic | ConstantF | SpawningPotential | Sliding
Rule = Annotated[AnyRule, Field(discriminator="form")]
