"""The harvest control rule in the later years of a forecast, in every draw at once.

The managers see each draw's stock as it is. They keep today's reference points, and judge risk with today's
standard errors, so P* applies where next year's SSB at the target F is below one threshold.
"""

import math

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.harvest.advice import Advice
from assessment.harvest.futures import Fished, Path
from assessment.harvest.projection import NORMAL
from assessment.harvest.tac import Quota, find_benchmark, set_tac
from assessment.settings.harvest_rules import Sliding

MAX_STEPS = 30
LOG_SSB_TOLERANCE = 1e-6


class FutureRule:
    """The target F and P* of one stock's advice, for the draws of any scenario."""

    def __init__(self, advice: Advice) -> None:
        self.advice, at_target = advice, advice.decision.at_target
        self.rules = [area.settings.rule_in(area.name) for area in advice.areas]
        self.thresholds_kg = np.full(len(self.rules), -math.inf)
        for home, area in enumerate(advice.decision.areas):
            if area.limit and area.p_star:
                log_se = at_target.log_se_against(home, area.limit)
                self.thresholds_kg[home] = area.limit.ssb_kg * math.exp(-NORMAL.inv_cdf(area.p_star) * log_se)

    @property
    def has_p_star(self) -> bool:
        """Whether risk can cut any area's F."""
        return bool((self.thresholds_kg > 0).any())

    def at_target(self, path: Path) -> tuple[Floats, Fished, Flags]:
        """The target F (n, R), what it would lead to, and where that brings P* into force (n, R)."""
        f = path.each(self.advice.decision.at_target.f)
        for home, rule in enumerate(self.rules):
            if isinstance(rule, Sliding):
                f[:, home] = rule.f_at(path.state.all_fish(path.numbers, 1)[:, home].sum(axis=1))
        fished = path.look_ahead(f)
        return f, fished, fished.next_ssb_kg <= self.thresholds_kg

    def cut(self, path: Path, targets: Floats, at_target: Fished, at_risk: Flags) -> tuple[Floats, Floats]:
        """The F and the RAH (n, R), with F cut until the risk is P* where it was more, or to 0.

        Log SSB is nearly straight in F, so steps along its chord from F = 0 to the target soon close in.
        """
        f, rah, draws = targets.copy(), at_target.catch.copy(), np.flatnonzero(at_risk.any(axis=1))
        if not len(draws):
            return f, rah
        is_cut, highest, log_threshold = at_risk[draws], targets[draws], _log(self.thresholds_kg)
        trial, fished = highest, Fished(*(part[draws] for part in at_target))
        unfished = _log(path.look_ahead(np.where(is_cut, 0.0, highest), draws).next_ssb_kg)
        slope = np.maximum((unfished - _log(fished.next_ssb_kg)) / np.maximum(highest, 1e-12), 1e-12)
        for _ in range(MAX_STEPS):
            spare = _log(fished.next_ssb_kg) - log_threshold
            better = np.where(is_cut, np.clip(trial + spare / slope, 0, highest), highest)
            if (np.abs(better - trial) * slope).max() < LOG_SSB_TOLERANCE:
                break
            trial, fished = better, path.look_ahead(better, draws)
        f[draws], rah[draws] = trial, fished.catch
        return f, rah


def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, 1e-300))


class FutureTacs:
    """The limit on change along each draw's own history of TACs."""

    def __init__(self, advice: Advice, count: int) -> None:
        self.settings, self.year = advice.areas[0].settings, advice.areas[0].quota_year
        self.quotas = []  # each area's, through the quota year
        for area in advice.areas:
            at_target = float(advice.decision.at_target.catch[area.home])
            known = {
                **area.quotas,
                self.year: Quota(area.outcome.tac.tac, area.outcome.under_p_star, at_target),
            }
            self.quotas.append(known)
        self.count = count
        self.later: list[tuple[list[float], list[bool], list[float]]] = []  # TAC, P*, RAH at target (n * R)

    def set(self, rah: Floats, at_risk: Flags, rah_at_target: Floats) -> Floats:
        """The next year's TACs (n, R), which are then remembered."""
        settings, cuts = self.settings, at_risk.ravel().tolist()
        tacs = [
            set_tac(amount, benchmark, settings.max_change, is_cut, settings.cap_under_p_star).tac
            for amount, benchmark, is_cut in zip(rah.ravel().tolist(), self._benchmarks(), cuts, strict=True)
        ]
        self.later.append((tacs, cuts, rah_at_target.ravel().tolist()))
        return np.reshape(tacs, rah.shape)

    def _benchmarks(self) -> list[float | None]:
        if not self.later:
            return [
                find_benchmark(each, self.year + 1, self.settings).tac for each in self.quotas
            ] * self.count
        tacs, cuts, _ = self.later[-1]
        return [self._after_p_star(place) if cuts[place] else tac for place, tac in enumerate(tacs)]

    def _after_p_star(self, place: int) -> float | None:
        quotas, year = dict(self.quotas[place % len(self.quotas)]), self.year + len(self.later)
        for back, (tacs, cuts, at_target) in enumerate(reversed(self.later)):
            quotas[year - back] = Quota(tacs[place], cuts[place], at_target[place])
            if not cuts[place]:
                break
        return find_benchmark(quotas, year + 1, self.settings).tac
