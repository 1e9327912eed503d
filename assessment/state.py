"""What a fit hands to the harvest rules. Nothing here depends on the model that made it."""

from collections.abc import Callable
from dataclasses import dataclass

from assessment.arrays import Floats, Integers


@dataclass(frozen=True)
class StockState:
    """A stock at the end of its terminal (assessment) year Y.

    Shapes use R areas (each is also a home), T years and A ages. Numbers are fish, weights kg.

    The uncertain quantities form one vector, `terminal`, the concatenation of
        N[Y+1]            (R, A)  numbers by home on 1 January of the quota year
        F                 (R, A)  total F at age by area, in that area's `selectivity_years` entry
        recruits of Y+2   (R,)
    A recruit entry is NaN, with zeros in `covariance`, where no survey has seen that year class.
    """

    areas: tuple[str, ...]
    years: Integers  # (T,) first year to Y
    ages: Integers  # (A,) the last is a plus group
    movement: Floats  # (R, R) row: home; column: where its fish spend the season
    # The share of the year gone by at spawning, or year Y's shares (2, A) of F and of M that come before it
    spawning_time: float | Floats
    recruits: Floats  # (R, T)
    ssb_kg: Floats  # (R, T)
    natural_mortality: Floats  # (A,) in year Y
    spawning_output_kg: Floats  # (R, A) maturity times spawning weight, in year Y
    catch_weight_kg: Floats  # (R, A) weight of a landed fish, in year Y
    landed_share: Floats  # (R, A) the part of total F that is landed; 1 without discards
    selectivity_years: Integers  # (R,) Y, or the latest fished year where Y had no fishing
    terminal: Floats  # (2 R A + R,)
    covariance: Floats | None  # of `terminal`; None where the caller wants point estimates alone
    draws: Floats | None = None  # (draws, 2 R A + R) from the posterior, where the stock asks for it
    # (2, R, A) where N follows one sex: the fish of both for each one of N, in Y+1 and in Y+2
    fish_per_number: Floats | None = None
    # Likewise: the equilibrium yield in kg of both sexes for one recruit, at a given F
    yield_per_recruit: Callable[[float], float] | None = None
    unfit_for_advice: str | None = (
        None  # why, where the estimates through Y stand but their projection does not
    )

    def all_fish(self, numbers: Floats, later: int = 0) -> Floats:
        """The fish (R, A) that numbers of year Y+1 + `later` stand for."""
        return numbers if self.fish_per_number is None else numbers * self.fish_per_number[later]

    def split(self, terminal: Floats) -> tuple[Floats, Floats, Floats]:
        """Numbers in Y+1 (R, A), F at age (R, A) and recruits of Y+2 (R,) from one terminal vector."""
        shape = (len(self.areas), len(self.ages))
        cells = shape[0] * shape[1]
        return (
            terminal[:cells].reshape(shape),
            terminal[cells : 2 * cells].reshape(shape),
            terminal[2 * cells :],
        )
