"""The `[harvest]` table of a stock file."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from assessment.errors import ModelError
from assessment.settings.base import Settings
from assessment.settings.forecast import ForecastSettings
from assessment.settings.harvest_rules import Rule

Unit = Literal["fish", "kg"]
StockRecruit = Literal["ricker", "beverton_holt", "averaged"]


def _check_shares(shares: dict[str, float]) -> dict[str, float]:
    if any(share < 0 for share in shares.values()):
        raise ValueError("a share cannot be negative")
    total = sum(shares.values())
    if abs(total - 1) > 1e-6:
        raise ValueError(f"shares must sum to 1, and these sum to {total:.7g}")
    return shares


Shares = Annotated[dict[str, float], AfterValidator(_check_shares)]


class Allocation(Settings):
    """Shares that replace `harvest.shares` from one quota year on, in one area, or both.

    An area's own latest allocation comes first, then the latest for every area.
    """

    from_year: int | None = Field(None, ge=1850, le=2200)
    """The first quota year of these shares. Leave it out for every year."""
    area: str | None = None
    """The area that they are for. Leave it out for every area."""
    shares: Shares
    """Each jurisdiction's share of the TAC. They must sum to 1."""


class Compensation(Settings):
    """A lognormal prior on the compensation ratio: recruits per spawner at low SSB over those unfished."""

    median: float = Field(gt=1, le=100)
    """The prior's median."""
    sd: float = Field(ge=0.01, le=10)
    """The SD of the ratio's logarithm."""


class HarvestSettings(Settings):
    """The harvest control rule, the limit on a TAC's yearly change, and the TAC's shares."""

    unit: Unit
    """The unit of the RAH, the TAC and the `quotas` records."""
    rule: Rule
    """The harvest control rule, which gives the target F."""
    area_rules: dict[str, Rule] = Field(default_factory=dict)
    """Another rule for each area that does not follow `rule`."""
    stock_recruit: StockRecruit = "ricker"
    """The stock-recruit curve behind SSB0 and Fmsy. `"averaged"` averages over the other two."""
    compensation: Compensation | None = None
    """A prior for the `"averaged"` and `"beverton_holt"` curves. Without it the prior is flat."""
    bias_correction: bool = True
    """Whether reference points are at mean recruitment. With `false` they are at the median."""
    max_change: float | None = Field(None, ge=0, le=1)
    """How far the TAC may move from its benchmark, usually last year's TAC; 0.2 is 20%. Without it there is
    no limit."""
    cap_under_p_star: bool = False
    """Whether the upper bound on change holds even in a year when P* cuts F. `percid init` writes `true`."""
    benchmark_after_p_star: Literal["assumed_tac", "last_tac"] = "assumed_tac"
    """The benchmark after several years under P*: the TAC that the target F would have led to, or last year's
    TAC."""
    shares: Shares | None = None
    """Each jurisdiction's share of the TAC. They must sum to 1."""
    allocations: tuple[Allocation, ...] = ()
    """Other shares from a quota year on, or in one area."""
    forecast: ForecastSettings = ForecastSettings()
    """The forecast's length, draws and scenarios."""

    @model_validator(mode="after")
    def _allocations_are_distinct(self) -> Self:
        scopes = [(allocation.area, allocation.from_year) for allocation in self.allocations]
        if (None, None) in scopes:
            raise ValueError("each of `allocations` needs a from_year, an area or both")
        if len(set(scopes)) < len(scopes):
            raise ValueError("two of `allocations` have the same area and from_year")
        return self

    def check_areas(self, areas: Sequence[str]) -> None:
        """Refuse a rule, shares or a listed catch for an area that the stock does not have."""
        self.forecast.listed(areas)
        named = [*self.area_rules, *(each.area for each in self.allocations if each.area is not None)]
        for area in named:
            if area not in areas:
                raise ModelError(f"[harvest] names the area {area!r}; the stock has {', '.join(areas)}.")

    def unused(self, areas: Sequence[str]) -> Iterator[str]:
        """A sentence for each setting that was given, and can play no part."""
        if set(areas) <= set(self.area_rules) and self.rule not in self.area_rules.values():
            yield "harvest.rule plays no part, since area_rules gives every area another."
        if self.benchmark_after_p_star != "assumed_tac" and self.max_change is None:
            yield "harvest.benchmark_after_p_star plays no part without max_change."
        limits = [limit for area in areas if (limit := self.rule_in(area).risk_limit())]
        if self.cap_under_p_star and (self.max_change is None or not limits):
            yield "harvest.cap_under_p_star plays no part without max_change and the probabilistic rule."
        if self.compensation and self.stock_recruit == "ricker" and all(each.of == "kg" for each in limits):
            yield 'harvest.compensation plays no part with stock_recruit = "ricker" and no risk to check.'
        yield from self.forecast.unused()

    def rule_in(self, area: str) -> Rule:
        """The area's own rule, else the stock's."""
        return self.area_rules.get(area, self.rule)

    def shares_in(self, area: str, quota_year: int) -> dict[str, float]:
        """The area's own latest allocation, else the latest for every area, else `shares`."""
        in_force = [
            each
            for each in self.allocations
            if each.area in (None, area) and (each.from_year or 0) <= quota_year
        ]
        if not in_force:
            return self.shares or {}
        return max(in_force, key=lambda each: (each.area is not None, each.from_year or 0)).shares
