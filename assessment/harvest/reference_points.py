"""SSB0, Fmsy and SPR reference points for each home."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from scipy.optimize import brentq

from assessment.arrays import Floats
from assessment.errors import AssessmentError
from assessment.harvest.biology import Biology, biology_of, selectivity_of
from assessment.harvest.equilibrium import f_of_highest_yield, peak_of_yield, per_recruit, ricker_equilibrium
from assessment.harvest.stock_recruit import (
    FIX_VANISHED,
    MIN_YEAR_CLASSES,
    Ricker,
    fit_ricker,
    has_vanished,
    year_classes,
)
from assessment.settings.harvest_rules import HIGHEST_F
from assessment.state import StockState

WITHOUT_MSY = (
    'An SPR rule needs no stock-recruit curve: under [harvest], rule = { form = "spr", fraction = 0.4 }, '
    "for example."
)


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

    def f_at_spr(self, fraction: float) -> float | None:
        """The F at which the spawning potential ratio, phi(F) / phi(0), is `fraction`.

        None where even the highest F leaves more.
        """
        wanted = fraction * self.ssb_kg(0.0)
        if self.ssb_kg(HIGHEST_F) >= wanted:
            return 0.0 if fraction == 1 else None
        return brentq(lambda f: self.ssb_kg(f) - wanted, 0.0, HIGHEST_F, xtol=1e-12)


@dataclass(frozen=True)
class ReferencePoints:
    """One home's. What cannot be had is None, and `problem` says why."""

    per_recruit: PerRecruit
    bias_correction: bool
    ricker: Ricker | None
    ssb0_kg: float | None = None
    ssb0_log_se: float | None = None
    f_msy: float | None = None
    msy_kg: float | None = None
    ssb_msy_kg: float | None = None
    problem: str | None = None


def reference_points(state: StockState, bias_correction: bool = True) -> tuple[ReferencePoints, ...]:
    """SSB0, Fmsy and per-recruit sums for each of `state.areas`, at the terminal year's biology.

    They are deterministic, from a Ricker curve through the fit's recruits and SSB. `bias_correction` adds
    recruit_sd^2 / 2 to log alpha, which takes the curve from median to mean recruitment.
    """
    selectivity, biology = selectivity_of(state), biology_of(state, "kg")
    if not biology.natural_mortality[-1] > 0:
        raise AssessmentError("Reference points need a natural mortality above 0 in the plus group.")
    points = []
    for home in range(len(state.areas)):
        _, ssb_kg, recruits = year_classes(state, home)
        vanished = bool(ssb_kg.all()) and has_vanished(recruits / ssb_kg)
        ricker = None if vanished else fit_ricker(ssb_kg, recruits)
        life = PerRecruit(home, selectivity, biology, state.yield_per_recruit)
        points.append(msy_points(life, ricker, bias_correction))
        if vanished:
            points[-1] = replace(points[-1], problem=f"a year class is estimated as none. {FIX_VANISHED}")
    return tuple(points)


def msy_points(life: PerRecruit, ricker: Ricker | None, bias_correction: bool) -> ReferencePoints:
    """The equilibrium of one Ricker curve with one home's per-recruit sums."""
    points = ReferencePoints(life, bias_correction, ricker)
    if ricker is None:
        problem = f"a Ricker curve needs {MIN_YEAR_CLASSES} or more year classes from differing SSB above 0"
        return replace(points, problem=problem)
    if ricker.beta <= 0:
        problem = (
            f"the Ricker curve's beta is {ricker.beta:.3g}, not positive: "
            "recruits per spawner do not fall as SSB rises"
        )
        return replace(points, problem=problem)

    log_alpha = math.log(ricker.alpha) + (ricker.recruit_sd**2 / 2 if bias_correction else 0.0)
    stock = (log_alpha, ricker.beta, life.home, life.selectivity, life.biology)
    ssb0_kg = ricker_equilibrium(0.0, *stock)[0]
    if ssb0_kg <= 0:
        return replace(points, problem="on its Ricker curve the stock does not replace itself even unfished")

    # The delta method over log alpha and beta, with recruit_sd and unfished SSB per recruit fixed.
    gradient = (1 / (ricker.beta * ssb0_kg), -1 / ricker.beta)
    log_se = math.sqrt(ricker.covariance @ gradient @ gradient)

    if (own_yield_kg := life.yield_kg) is None:
        f_msy = f_of_highest_yield(HIGHEST_F, *stock)
        ssb_msy_kg, msy_kg = ricker_equilibrium(f_msy, *stock)
    else:

        def yield_kg(f: float) -> float:
            return float(ricker_equilibrium(f, *stock)[0] / life.ssb_kg(f) * own_yield_kg(f))

        f_msy = peak_of_yield(yield_kg, HIGHEST_F, ())
        ssb_msy_kg, msy_kg = ricker_equilibrium(f_msy, *stock)[0], yield_kg(f_msy)
    if f_msy > 0.999 * HIGHEST_F or not msy_kg > 0:
        problem = f"equilibrium yield has no peak at any F up to {HIGHEST_F:g}"
        return replace(points, ssb0_kg=ssb0_kg, ssb0_log_se=log_se, problem=problem)
    return ReferencePoints(life, bias_correction, ricker, ssb0_kg, log_se, f_msy, msy_kg, ssb_msy_kg)
