"""SSB0, Fmsy and SPR reference points for each home."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assessment.errors import AssessmentError
from assessment.harvest.biology import biology_of, selectivity_of
from assessment.harvest.curve_posterior import CurvePosterior, SpawnersAndRecruits, curve_posterior
from assessment.harvest.equilibrium import f_of_highest_yield, peak_of_yield, ricker_equilibrium
from assessment.harvest.per_recruit import CurveForm, Equilibrium, PerRecruit
from assessment.harvest.projection import Limit
from assessment.harvest.stock_recruit import (
    FIX_VANISHED,
    MIN_YEAR_CLASSES,
    Ricker,
    fit_ricker,
    has_vanished,
    year_classes,
)
from assessment.settings.harvest import Compensation, HarvestSettings, StockRecruit
from assessment.settings.harvest_rules import HIGHEST_F, RiskLimit
from assessment.state import StockState

_FORMS: dict[StockRecruit, tuple[CurveForm, ...]] = {
    "beverton_holt": ("beverton_holt",),
    "averaged": ("ricker", "beverton_holt"),
}
_NO_PEAK = f"equilibrium yield has no peak at any F up to {HIGHEST_F:g}"
WITHOUT_MSY = (
    'An SPR rule needs no stock-recruit curve: under [harvest], rule = { form = "spr", fraction = 0.4 }, '
    "for example."
)


@dataclass(frozen=True)
class ReferencePoints:
    """One home's. What cannot be had is None, and `problem` says why."""

    per_recruit: PerRecruit
    bias_correction: bool
    ricker: Ricker | None  # the free regression, whose `recruit_sd` the other curves keep
    ssb0_kg: float | None = None
    ssb0_log_se: float | None = None
    f_msy: float | None = None
    msy_kg: float | None = None
    ssb_msy_kg: float | None = None
    problem: str | None = None
    # Where the points are not the free Ricker fit's: each curve's posterior, and what it was fitted to
    posteriors: tuple[CurvePosterior, ...] = ()
    year_classes: SpawnersAndRecruits | None = None

    @cached_property
    def ssb_msy_log_se(self) -> float | None:
        """By the delta method over each curve's two parameters. Points that have no curve are known.

        The free Ricker fit's Fmsy moves with its curve. A posterior's SSBmsy is the equilibrium at the
        published Fmsy, which stays fixed, and averaging adds the variance between the curves.
        """
        if self.ssb_msy_kg is None or self.ssb0_kg is None or self.f_msy is None:
            return None
        if self.posteriors:
            means, variances = [], []
            for each in self.posteriors:
                share, slope = Equilibrium(self.per_recruit, each.form, each.mean[0]).ssb_share(self.f_msy)
                means.append(math.exp(each.mean[1]) * share)
                gradient = math.exp(each.mean[1]) * np.array([slope, share])
                variances.append(each.covariance @ gradient @ gradient)
            return math.sqrt(np.mean(variances) + np.var(means)) / float(np.mean(means))
        if self.ricker is None:
            return 0.0
        a = self.ricker.beta * self.ssb0_kg
        share, slope = Equilibrium(self.per_recruit, "ricker", a).ssb_share(None)
        gradient = np.array([1 / a + slope / share, -1 / self.ricker.beta])
        return math.sqrt(self.ricker.covariance @ gradient @ gradient)

    def limit(self, wanted: RiskLimit) -> Limit | None:
        """The SSB limit in kg with its error. None if it needs a reference point that does not exist."""
        if wanted.of == "kg":
            return Limit(wanted.amount, wanted.log_se)
        if wanted.of == "ssb0":
            ssb_kg, log_se = self.ssb0_kg, self.ssb0_log_se
        else:
            ssb_kg, log_se = self.ssb_msy_kg, self.ssb_msy_log_se
        return None if ssb_kg is None else Limit(wanted.amount * ssb_kg, log_se or 0.0)


def points_for(state: StockState, harvest: HarvestSettings | None) -> tuple[ReferencePoints, ...]:
    """Each area's reference points, from the curve that `[harvest]` chooses."""
    if harvest is None:
        return reference_points(state)
    free = reference_points(state, harvest.bias_correction)
    if harvest.stock_recruit == "ricker":
        return free
    return tuple(posterior_points(state, each, harvest.stock_recruit, harvest.compensation) for each in free)


def posterior_points(
    state: StockState, free: ReferencePoints, choice: StockRecruit, compensation: Compensation | None
) -> ReferencePoints:
    """One home's points from the Beverton-Holt curve, or averaged over it and Ricker's with equal weight.

    `free` are its points from the free Ricker fit. SSB0 is at the mean of its logarithm. Fmsy is the
    geometric mean of the curves' own, and never above the first curve's with no prior on compensation. SSBmsy
    and MSY are the means of the curves' equilibria at that F. The method is percid's own.
    """
    life, ricker = free.per_recruit, free.ricker
    if ricker is None:
        return free
    correction = ricker.recruit_sd**2 / 2 if free.bias_correction else 0.0
    classes = SpawnersAndRecruits(
        *year_classes(state, life.home)[1:], life.ssb_kg(0.0), ricker.recruit_sd, correction
    )
    posteriors = tuple(curve_posterior(classes, form, compensation) for form in _FORMS[choice])
    u = np.array([each.mean[1] for each in posteriors])
    ssb0_kg = float(classes.ssb0_kg(u.mean()))
    log_se = math.sqrt(np.mean([each.covariance[1, 1] for each in posteriors]) + u.var())
    points = ReferencePoints(
        life, free.bias_correction, ricker, ssb0_kg, log_se, posteriors=posteriors, year_classes=classes
    )

    curves = [Equilibrium(life, each.form, float(each.mean[0])) for each in posteriors]
    rates = [curve.f_msy() for curve in curves]
    highest = rates[0]
    if compensation:
        flat = curve_posterior(classes, curves[0].form, None)
        highest = Equilibrium(life, flat.form, float(flat.mean[0])).f_msy()
    f_msy = min(math.prod(rates) ** (1 / len(rates)), highest)
    ssb_msy_kg, msy_kg = (
        ssb0_kg * np.maximum([curve.at(f_msy) for curve in curves], 0).mean(axis=0)
    ).tolist()
    if f_msy > 0.999 * HIGHEST_F or not msy_kg > 0:
        return replace(points, problem=_NO_PEAK)
    return replace(points, f_msy=f_msy, msy_kg=msy_kg, ssb_msy_kg=ssb_msy_kg)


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
        return replace(points, ssb0_kg=ssb0_kg, ssb0_log_se=log_se, problem=_NO_PEAK)
    return ReferencePoints(life, bias_correction, ricker, ssb0_kg, log_se, f_msy, msy_kg, ssb_msy_kg)
