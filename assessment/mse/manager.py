"""From an assessment to a TAC, under one procedure. A stock file's rules go through a refresh's `decide`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from assessment.harvest.biology import biology_of, selectivity_of
from assessment.harvest.decision import decide
from assessment.harvest.per_recruit import PerRecruit
from assessment.harvest.projection import Outlook
from assessment.harvest.reference_points import ReferencePoints, points_for
from assessment.harvest.tac import Quota, find_benchmark, set_tac
from assessment.mse.rules import ConditionalCatch, PythonRule, SlidingMultiple, Status
from assessment.mse.settings import Procedure, StudySettings
from assessment.settings.harvest import HarvestSettings
from assessment.settings.harvest_rules import ConstantF, HarvestRule, Sliding
from assessment.state import StockState

_FROM_STOCK_FILE = (
    "stock_recruit",
    "compensation",
    "bias_correction",
    "cap_under_p_star",
    "benchmark_after_p_star",
)


@dataclass(frozen=True)
class Outset:
    """What the managers know when a study begins."""

    state: StockState
    points: ReferencePoints
    quotas: Mapping[int, Quota]  # adopted, up to the assessment year
    harvest: HarvestSettings | None
    sources: Mapping[str, str]  # the text of each file of Python rules


class Manager:
    """Applies one procedure's harvest control rule, year after year, and remembers its TACs.

    `true_points` are given to a perfect assessment, which estimates none.
    """

    def __init__(
        self,
        procedure: Procedure,
        study: StudySettings,
        outset: Outset,
        true_points: ReferencePoints | None = None,
    ) -> None:
        self.procedure, self.study, self.true_points = procedure, study, true_points
        self.quotas, self.points = dict(outset.quotas), outset.points
        self.year = int(outset.state.years[-1]) + 1
        self.f: float | None = None
        self.rule_fs: list[float] = []
        self.stale_points = 0

        rule = procedure.rule
        if isinstance(rule, SlidingMultiple):
            rule = rule.times(float(outset.state.split(outset.state.terminal)[1].max()))
        self.rule: HarvestRule | ConditionalCatch | PythonRule = rule
        self.function = rule.load(outset.sources[rule.file]) if isinstance(rule, PythonRule) else None
        self.updates_points = procedure.assessment != "survey_index" and not isinstance(
            rule, ConstantF | Sliding | ConditionalCatch
        )
        # The stock file's other choices stand. Made unchecked, since a study has more rules than it.
        chosen = {key: getattr(outset.harvest, key) for key in _FROM_STOCK_FILE if outset.harvest}
        chosen |= procedure.model_dump(include={"stock_recruit", "cap_under_p_star"}, exclude_none=True)
        self.settings = HarvestSettings.model_construct(
            unit=study.unit,
            rule=rule,  # type: ignore[arg-type]
            max_change=procedure.max_change,
            **chosen,
        )

    def advise(self, outlook: Outlook, index: Callable[[], float | None]) -> Quota:
        """This year's TAC from a new assessment. `index` is called only by a user's own rule."""
        if self.updates_points:
            self._update_points(outlook.state)
        if isinstance(self.rule, HarvestRule):
            decision = decide(outlook, self.settings, [self.points], [self.quotas])
            f, area = float(decision.applied.f[0]), decision.areas[0]
            quota = Quota(area.tac.tac, area.under_p_star, float(decision.at_target.catch[0]))
        else:
            f, rah = self._own_rule(outlook, index)
            quota = Quota(set_tac(rah, self.last_tac, self.procedure.max_change).tac)
        self.f = self._smoothed(f)
        return quota if self.f == f else self.at_same_f(outlook)

    def at_same_f(self, outlook: Outlook) -> Quota:
        """The catch at the F that was last set, with no limit on change."""
        return Quota(float(outlook.at_f(self.f or 0.0).catch[0]))

    def between_assessments(self, outlook: Outlook) -> Quota:
        """The catch at the last assessment's F, within the limit on change. A cut under P* stays in force."""
        last, benchmark = self.same_tac(), find_benchmark(self.quotas, self.year, self.settings)
        tac = set_tac(
            self.at_same_f(outlook).tac,
            benchmark.tac,
            self.procedure.max_change,
            last.under_p_star,
            self.settings.cap_under_p_star,
        )
        return replace(last, tac=tac.tac)

    def same_tac(self) -> Quota:
        """Last year's quota, carried over."""
        return self.quotas[self.year - 1]

    def adopt(self, quota: Quota) -> None:
        """Record this year's quota, and move on to the next year."""
        self.quotas[self.year] = quota
        self.year += 1

    @property
    def last_tac(self) -> float | None:
        """In the study's unit. None in a first year with no adopted TAC before it."""
        return self.quotas[self.year - 1].tac if self.year - 1 in self.quotas else None

    def _update_points(self, state: StockState) -> None:
        if self.true_points:
            life = PerRecruit(0, selectivity_of(state), biology_of(state, "kg"))  # for a rule by SPR
            points = replace(self.true_points, per_recruit=life)
        else:
            points = points_for(state, self.settings)[0]
        if points.f_msy is None and self.points.f_msy is not None and self.rule.form != "spr":  # type: ignore[union-attr]
            self.stale_points += 1
        else:
            self.points = points

    def _own_rule(self, outlook: Outlook, index: Callable[[], float | None]) -> tuple[float, float]:
        """The F and the catch of a rule that may give either."""
        rule, abundance = self.rule, float(outlook.numbers.sum())
        if isinstance(rule, ConditionalCatch):
            is_tac = abundance >= rule.abundance
            value = rule.commercial_catch / self.study.operating_model.commercial_share if is_tac else rule.f
        else:
            assert isinstance(rule, PythonRule) and self.function
            status = Status(
                year=self.year,
                abundance=abundance,
                numbers=outlook.numbers[0].copy(),
                ssb_kg=float(outlook.state.ssb_kg[0, -1]),
                ssb0_kg=self.points.ssb0_kg,
                f_msy=self.points.f_msy,
                index=index(),
                last_tac=self.last_tac,
                last_f=self.f,
            )
            is_tac, value = rule.returns == "tac", self.function(status)
        if is_tac:
            return float(outlook.at_catch(value).f[0]), value
        return value, float(outlook.at_f(value).catch[0])

    def _smoothed(self, f: float) -> float:
        self.rule_fs.append(f)
        recent = self.rule_fs[-self.procedure.f_average_of :]
        # The same bounds as for a TAC, so a closure sets no limit on the year after.
        return set_tac(sum(recent) / len(recent), self.f, self.procedure.max_f_change).tac
