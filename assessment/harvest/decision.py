"""The harvest control rule on plain arrays: what a refresh applies once, and an MSE every year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from assessment.arrays import Floats
from assessment.errors import AssessmentError
from assessment.harvest.projection import NORMAL, Limit, Outlook, Projection
from assessment.harvest.reference_points import WITHOUT_MSY, ReferencePoints
from assessment.harvest.tac import Benchmark, Quota, Tac, find_benchmark, set_tac
from assessment.settings.harvest import HarvestSettings
from assessment.settings.harvest_rules import HIGHEST_F, WRONG_UNIT_RATIO, RiskLimit

F_TOLERANCE = 1e-9
MAX_SWEEPS = 200


@dataclass(frozen=True)
class AreaDecision:
    """One area's risk, the SSB limit and P* that it was judged by, and the TAC that follows."""

    limit: Limit | None  # None, like the next two, under a rule that risk never cuts
    p_star: float | None
    risk: float | None  # with every area at its target F
    benchmark: Benchmark
    tac: Tac

    @property
    def under_p_star(self) -> bool:
        """Whether the risk at the target F reached P*, so that F was cut."""
        return self.risk is not None and self.p_star is not None and self.risk >= self.p_star


@dataclass(frozen=True)
class Decision:
    """The projections at the target F and at the F applied, and each area's outcome."""

    at_target: Projection
    applied: Projection  # its catch is the mean RAH
    areas: tuple[AreaDecision, ...]

    @property
    def tacs(self) -> Floats:
        """By area (R,), in the harvest settings' unit."""
        return np.array([area.tac.tac for area in self.areas])


@dataclass(frozen=True)
class _Status:
    """Answers a rule's questions about one area."""

    outlook: Outlook
    home: int
    points: ReferencePoints

    def abundance(self) -> float:
        return float(self.outlook.state.all_fish(self.outlook.numbers)[self.home].sum())

    def f_msy(self) -> float:
        if self.points.f_msy is None:
            raise self._no_msy()
        return self.points.f_msy

    def f_at_spr(self, fraction: float) -> float:
        f = self.points.per_recruit.f_at_spr(fraction)
        if f is None:
            raise AssessmentError(
                f"No F up to {HIGHEST_F:g} brings spawning biomass per recruit{self.where} down to "
                f"{100 * fraction:g}%. Check maturity, or choose a larger fraction or a constant F."
            )
        return f

    def limit(self, wanted: RiskLimit) -> Limit:
        limit, largest = self.points.limit(wanted), self.outlook.state.ssb_kg[self.home].max()
        if limit is None:
            raise self._no_msy()
        if wanted.of == "kg" and not 1 / WRONG_UNIT_RATIO < limit.ssb_kg / largest < WRONG_UNIT_RATIO:
            raise AssessmentError(
                f"ssb_limit_kg is {limit.ssb_kg:,g}, and the largest SSB{self.where} has been "
                f"{largest:,.0f} kg. Give the limit in kg, not in tonnes or millions."
            )
        return limit

    @property
    def where(self) -> str:
        areas = self.outlook.state.areas
        return f" in {areas[self.home]}" if len(areas) > 1 else ""

    def _no_msy(self) -> AssessmentError:
        return AssessmentError(
            f"The harvest rule needs MSY reference points, and there are none{self.where}: "
            f"{self.points.problem}. {WITHOUT_MSY}"
        )


def decide(
    outlook: Outlook,
    settings: HarvestSettings,
    points: Sequence[ReferencePoints],
    quotas: Sequence[Mapping[int, Quota]],
) -> Decision:
    """Apply the harvest control rule (Walleye Management Plan 2024, section 4.3).

    The RAH is the catch at the target F. Where the risk at that F is P* or more, F is cut until the risk is
    P*; elsewhere the limit on change applies. `points` and `quotas` (adopted TACs by year) have one entry for
    each area.
    """
    state = outlook.state
    targets = []
    guarded: dict[int, tuple[Limit, float]] = {}
    for home, (area, area_points) in enumerate(zip(state.areas, points, strict=True)):
        rule, status = settings.rule_in(area), _Status(outlook, home, area_points)
        targets.append(rule.target_f(status))
        if targets[-1] > 0 and not state.split(outlook.terminal)[1][home].any():
            raise AssessmentError(
                f"No year has any fishing{status.where}, so there is no selectivity to project with. "
                'Add a fleet\'s records, or give the area the rule { form = "constant_f", f = 0 }.'
            )
        if risk_limit := rule.risk_limit():
            guarded[home] = status.limit(risk_limit), risk_limit.p_star

    at_target = outlook.at_f(targets)
    risks = {home: at_target.risk(home, limit) for home, (limit, _) in guarded.items()}
    at_risk = {home: guarded[home] for home in guarded if risks[home] >= guarded[home][1]}
    applied = _cut_to_p_star(outlook, at_target.f, at_risk) if at_risk else at_target

    areas = []
    for home, (rah, area_quotas) in enumerate(zip(applied.catch, quotas, strict=True)):
        benchmark = find_benchmark(area_quotas, int(state.years[-1]) + 1, settings)
        tac = set_tac(
            float(rah), benchmark.tac, settings.max_change, home in at_risk, settings.cap_under_p_star
        )
        limit, p_star = guarded.get(home, (None, None))
        areas.append(AreaDecision(limit, p_star, risks.get(home), benchmark, tac))
    return Decision(at_target, applied, tuple(areas))


def _cut_to_p_star(
    outlook: Outlook, targets: Floats, at_risk: Mapping[int, tuple[Limit, float]]
) -> Projection:
    """Fish that move meet other areas' F, so each area is solved in turn until none changes."""
    f = targets.copy()
    for _ in range(MAX_SWEEPS):
        before = f.copy()
        for home, (limit, p_star) in at_risk.items():
            f[home] = _f_at_p_star(outlook, f, home, targets[home], limit, p_star)
        if len(at_risk) == 1 or np.abs(f - before).max() < 10 * F_TOLERANCE:
            break

    applied = outlook.at_f(f)
    slack = 1e-5 if outlook.draws is None else 2 / len(outlook.draws)
    for home, (limit, p_star) in at_risk.items():
        excess = applied.risk(home, limit) - p_star
        too_high = excess > slack and f[home] > 0
        # With no uncertainty at all, risk jumps from 0 to 1 and never equals P*.
        too_low = -p_star < excess < -slack and f[home] < targets[home]
        if too_high or too_low:
            raise AssessmentError(
                f"No F was found that holds the risk in {outlook.state.areas[home]} at P*. "
                "Where areas share most of their fish, assess them as one."
            )
    return applied


def _f_at_p_star(outlook: Outlook, f: Floats, home: int, target: float, limit: Limit, p_star: float) -> float:
    """The highest F up to `target` that keeps one home's risk under P*, with other areas as in `f`."""
    trial = f.copy()
    allowed = NORMAL.inv_cdf(p_star)

    def excess(own_f: float) -> float:
        # Risk is nearly straight in F on the probit scale, so the search takes few steps.
        trial[home] = own_f
        risk = outlook.at_f(trial).risk(home, limit)
        gap = NORMAL.inv_cdf(min(max(risk, 1e-300), 1 - 1e-15)) - allowed
        # A share of draws can equal P* over a stretch of F, all of which counts as too risky.
        return gap or 1e-12

    ends = {0.0: excess(0.0), target: excess(target)}
    if ends[target] < 0:
        return target
    if ends[0.0] > 0:
        return 0.0
    root = brentq(lambda own_f: ends.get(own_f) or excess(own_f), 0.0, target, xtol=F_TOLERANCE)
    return max(root - 2 * F_TOLERANCE, 0.0)
