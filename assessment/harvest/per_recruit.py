"""What one recruit gives over its life, and the equilibrium that a stock-recruit curve makes of that."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from scipy.optimize import brentq

from assessment.arrays import Floats
from assessment.harvest.biology import Biology
from assessment.harvest.equilibrium import f_of_highest_yield, peak_of_yield, per_recruit
from assessment.settings.harvest_rules import HIGHEST_F

CurveForm = Literal["ricker", "beverton_holt"]


@dataclass(frozen=True)
class PerRecruit:
    """One home's recruits, when every area that they visit is fished at the same F."""

    home: int
    selectivity: Floats
    biology: Biology
    yield_kg: Callable[[float], float] | None = None  # the model's own, where `biology` cannot give it

    def ssb_kg(self, f: float) -> float:
        """Spawning biomass per recruit, phi(F), with the most selected age fished at `f`."""
        return per_recruit(float(f), self.home, self.selectivity, self.biology)[0]

    def ssb_and_yield_kg(self, f: float) -> tuple[float, float]:
        """phi(F), and the landed weight per recruit."""
        ssb_kg, yield_kg = per_recruit(float(f), self.home, self.selectivity, self.biology)
        return ssb_kg, yield_kg if self.yield_kg is None else self.yield_kg(f)

    def f_at_spr(self, fraction: float) -> float | None:
        """The F at which the spawning potential ratio, phi(F) / phi(0), is `fraction`.

        None where even the highest F leaves more.
        """
        wanted = fraction * self.ssb_kg(0.0)
        if self.ssb_kg(HIGHEST_F) >= wanted:
            return 0.0 if fraction == 1 else None
        return brentq(lambda f: self.ssb_kg(f) - wanted, 0.0, HIGHEST_F, xtol=1e-12)


class Equilibrium:
    """Where a curve settles at each F, in shares of SSB0. `a` is its log compensation ratio, above 0."""

    def __init__(self, life: PerRecruit, form: CurveForm, a: float) -> None:
        self.life, self.form, self.a, self.phi0 = life, form, a, life.ssb_kg(0.0)

    def at(self, f: float) -> tuple[float, float]:
        """SSB and yield over SSB0. Both are negative where the stock cannot replace itself.

        With x = a + log(phi(F) / phi(0)), the first is x / a for Ricker, and (exp(x) - 1) / (exp(a) - 1) for
        Beverton-Holt.
        """
        phi, yield_kg = self.life.ssb_and_yield_kg(f)
        if phi <= 0:
            return -math.inf, -math.inf
        x = self.a + math.log(phi / self.phi0)
        share = x / self.a if self.form == "ricker" else math.expm1(x) / math.expm1(self.a)
        return share, share / phi * yield_kg

    def f_msy(self) -> float:
        """The F of the highest yield, per year, up to the highest F allowed."""
        life = self.life
        if self.form == "ricker" and life.yield_kg is None:  # the same search, compiled
            log_alpha = self.a - math.log(self.phi0)
            return f_of_highest_yield(HIGHEST_F, log_alpha, 1.0, life.home, life.selectivity, life.biology)
        return peak_of_yield(lambda f: self.at(f)[1], HIGHEST_F, ())

    def ssb_share(self, f: float | None) -> tuple[float, float]:
        """SSB / SSB0 at `f`, and its derivative by `a`. With no `f` it is at Fmsy, which moves with `a`."""
        step = 0.02 * self.a  # wide enough that the tolerance of the search for Fmsy does not show
        nudged = [Equilibrium(self.life, self.form, self.a + side * step) for side in (-1, 1)]
        below, above = (max(each.at(each.f_msy() if f is None else f)[0], 0.0) for each in nudged)
        return (below + above) / 2, (above - below) / (2 * step)
