"""One area's advice as its reader meets it: the figures, the reason in words, and the warnings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from assessment.harvest.decision import AreaDecision, Decision
from assessment.harvest.projection import RECENT_YEARS, Limit, Outlook, Projection
from assessment.harvest.reference_points import WITHOUT_MSY, ReferencePoints, posterior_points
from assessment.harvest.tac import Quota, set_tac
from assessment.settings.harvest import HarvestSettings
from assessment.settings.harvest_rules import HIGHEST_F

SURPRISING_RATIO = 4
VAGUE_SSB0_LOG_SE = 0.5
MAX_ON_EDGE = 0.05  # of the posterior of a stock-recruit curve
ROUNDING = 0.005  # an adopted TAC this near the advice follows it

Warnings = Iterator[tuple[str, str]]


@dataclass(frozen=True)
class AreaAdvice:
    """The advice for the area numbered `home`. Catches are in the harvest settings' unit, fish or kg."""

    home: int
    settings: HarvestSettings
    outlook: Outlook
    points: ReferencePoints
    quotas: Mapping[int, Quota]
    decision: Decision
    at_tac: Projection

    @property
    def name(self) -> str:
        """The area's, as in the stock file."""
        return self.outlook.state.areas[self.home]

    @property
    def quota_year(self) -> int:
        """The year after the terminal year."""
        return int(self.outlook.state.years[-1]) + 1

    @property
    def outcome(self) -> AreaDecision:
        """This area's part of the decision."""
        return self.decision.areas[self.home]

    @property
    def rah_mean(self) -> float:
        """The Baranov catch of the quota year's numbers at the F applied."""
        return float(self.decision.applied.catch[self.home])

    @property
    def rah_se(self) -> float | None:
        """With F fixed, and numbers and selectivity uncertain. None if the state has no errors."""
        errors = self.decision.applied.catch_se
        return None if errors is None else float(errors[self.home])

    @property
    def rah_range(self) -> tuple[float, float] | None:
        """One standard error each way from the mean, and never below 0."""
        if self.rah_se is None:
            return None
        return max(self.rah_mean - self.rah_se, 0.0), self.rah_mean + self.rah_se

    @property
    def risk_at_tac(self) -> float | None:
        """The probability of SSB below the limit a year after the TAC is taken. None if there is no limit."""
        return None if self.outcome.limit is None else self.at_tac.risk(self.home, self.outcome.limit)

    @cached_property
    def averaged_limit(self) -> Limit | None:
        """The limit again from the averaged curves, as a check on one that comes from the free Ricker fit."""
        wanted = self.settings.rule_in(self.name).risk_limit()
        if wanted is None or wanted.of == "kg" or self.settings.stock_recruit != "ricker":
            return None
        averaged = posterior_points(self.outlook.state, self.points, "averaged", self.settings.compensation)
        return averaged.limit(wanted) if averaged.posteriors else None

    def risk_averaged(self, projection: Projection) -> float | None:
        """The risk of the same catch against `averaged_limit`."""
        return projection.risk(self.home, self.averaged_limit) if self.averaged_limit else None

    @property
    def is_in_doubt(self) -> bool:
        """Whether the averaged curves would not make Ricker's cut, or give twice P* where it makes none."""
        risk, p_star = self.risk_averaged(self.decision.at_target), self.outcome.p_star
        if risk is None or p_star is None:
            return False
        return risk < p_star if self.outcome.under_p_star else risk >= 2 * p_star

    @property
    def benchmark_ratio(self) -> float:
        """The factor between the benchmark and the RAH, where the limit on change sets the TAC; else 1."""
        benchmark = self.outcome.benchmark.tac
        if self.outcome.tac.basis in ("upper_bound", "lower_bound") and benchmark and self.rah_mean:
            return max(benchmark / self.rah_mean, self.rah_mean / benchmark)
        return 1.0

    def tacs_after_p_star_years(self) -> tuple[float | None, float | None]:
        """The TAC from the assumed TAC and from last year's, where the committee has that choice."""
        benchmark = self.outcome.benchmark
        if benchmark.p_star_years < 2 or self.outcome.under_p_star or self.settings.max_change is None:
            return None, None
        from_last = set_tac(self.rah_mean, self.quotas[self.quota_year - 1].tac, self.settings.max_change).tac
        if benchmark.assumed_tac is None:
            return None, from_last
        return set_tac(self.rah_mean, benchmark.assumed_tac, self.settings.max_change).tac, from_last

    def reason(self) -> str:
        """Why the TAC is what it is."""
        outcome, rah = self.outcome, self._amount(self.rah_mean)
        rule = self.settings.rule_in(self.name)
        sentences = [f"The target F is {self.decision.at_target.f[self.home]:.3f}, {rule.describe()}."]
        if outcome.risk is not None:
            side = "at or above" if outcome.under_p_star else "below"
            sentences.append(
                f"At that F the risk of SSB below the limit in {self.quota_year + 1} is "
                f"{_probability(outcome.risk)}, {side} P* ({outcome.p_star:g})."
            )
        change = f"{100 * (self.settings.max_change or 0):g}%"
        if outcome.under_p_star and outcome.tac.basis == "upper_bound":
            sentences.append(
                f"So the F applied is {self.decision.applied.f[self.home]:.3f}. The mean RAH at that F "
                f"({rah}) is still more than {change} above {self._benchmark()}, so cap_under_p_star holds "
                f"the TAC at {self._amount(outcome.tac.tac)}."
            )
        elif outcome.under_p_star:
            sentences.append(
                f"So the F applied is {self.decision.applied.f[self.home]:.3f}, the TAC is the mean RAH at "
                f"that F ({rah}), and no limit on change applies."
            )
        elif outcome.tac.lower_bound is None:
            sentences.append(f"The TAC is the mean RAH ({rah}), with no limit on change.")
        elif outcome.tac.basis == "rah_mean":
            sentences.append(
                f"The TAC is the mean RAH ({rah}), which is within {change} of {self._benchmark()}."
            )
        else:
            side = "above" if outcome.tac.basis == "upper_bound" else "below"
            sentences.append(
                f"The mean RAH ({rah}) is more than {change} {side} {self._benchmark()}, "
                f"so the TAC is held at {self._amount(outcome.tac.tac)}."
            )
        return " ".join(sentences)

    def benchmark_beside_rah(self) -> str:
        """The message for a benchmark so far from the RAH that its unit may be wrong."""
        return (
            f"The mean RAH is {self._amount(self.rah_mean)}, far from {self._benchmark()}. Check that the "
            f"quotas records are in {self.settings.unit}, and not in thousands, millions or another unit."
        )

    def warnings(self) -> Warnings:
        """(rule, message) pairs on the assumptions, the risk, the benchmark and the adopted TAC."""
        yield from self._assumption_warnings()
        yield from self._risk_warnings()
        yield from self._p_star_warnings()
        is_limited = self.settings.cap_under_p_star or not self.outcome.under_p_star
        if self.settings.max_change is not None and is_limited:
            yield from self._benchmark_warnings()
        yield from self._committee_warnings()
        if self.home == 0:  # these are the whole stock's
            yield from (("unused_setting", each) for each in self.settings.unused(self.outlook.state.areas))

    def _assumption_warnings(self) -> Warnings:
        fished_year = int(self.outlook.state.selectivity_years[self.home])
        if fished_year != self.quota_year - 1:
            yield (
                "selectivity_from_earlier_year",
                f"There was no fishing in {self.quota_year - 1}, "
                f"so the advice uses the selectivity of {fished_year}.",
            )
        unseen = [
            str(self.quota_year + later) for later in self.outlook.recruits_assumed[self.home].nonzero()[0]
        ]
        if unseen:
            count = min(RECENT_YEARS, len(self.outlook.state.years))
            yield (
                "recruits_assumed",
                f"No survey has seen the recruits of {' and '.join(unseen)}, so they are taken as the "
                f"geometric mean of the last {count} years.",
            )
        limit, wanted = self.outcome.limit, self.settings.rule_in(self.name).risk_limit()
        if self.points.problem is not None:
            yield (
                "no_msy_reference_points",
                f"There are no MSY reference points: {self.points.problem}. This stock's rule does not use "
                "them, and the SPR reference points need no stock-recruit curve.",
            )
        elif limit and wanted and wanted.of != "kg" and limit.log_se > VAGUE_SSB0_LOG_SE:
            yield (
                "ssb0_uncertain",
                f"The stock-recruit points say little about {'SSB0' if wanted.of == 'ssb0' else 'SSBmsy'} "
                f"(log standard error {limit.log_se:.2f}), which itself raises the risk. {WITHOUT_MSY}",
            )
        curves = self.points.posteriors
        if curves and (on_edge := sum(each.on_edge for each in curves) / len(curves)) > MAX_ON_EDGE:
            yield (
                "stock_recruit_on_edge",
                f"{on_edge:.0%} of the stock-recruit posterior lies at the edge of the range searched, so "
                "that range helps to set the reference points. Look at the stock-recruit points, and "
                "consider a prior on `compensation` or an SPR rule.",
            )

    def _p_star_warnings(self) -> Warnings:
        outcome, tac = self.outcome, self.outcome.tac
        averaged = self.risk_averaged(self.decision.at_target)
        if self.is_in_doubt and outcome.risk is not None and averaged is not None:
            action = "The closure" if self.rah_mean == 0 else "The cut"
            yield (
                "reference_points_in_doubt",
                f"{action if outcome.under_p_star else 'The lack of a cut'} is in doubt. At the target F the "
                f"risk of SSB below the limit is {_probability(outcome.risk)} by the Ricker curve, but "
                f"{_probability(averaged)} averaged over the Ricker and Beverton-Holt curves; P* is "
                f'{outcome.p_star:g}. Compare the advice with stock_recruit = "averaged" under [harvest].',
            )
        if tac.basis == "p_star" and tac.upper_bound is not None and tac.tac > tac.upper_bound:
            yield (
                "p_star_lifts_tac",
                f"P* cut F, yet by setting aside the limit on change it lifts the TAC to "
                f"{self._amount(tac.tac)}, {tac.tac / (outcome.benchmark.tac or 1) - 1:.0%} above "
                f"{self._benchmark()}. With cap_under_p_star = true under [harvest] it would be "
                f"{self._amount(tac.upper_bound)}.",
            )

    def _risk_warnings(self) -> Warnings:
        outcome, risk = self.outcome, self.risk_at_tac
        if self.at_tac.falls_short(self.decision.tacs)[self.home]:
            yield (
                "tac_exceeds_stock",
                f"The TAC cannot be caught: even F = {HIGHEST_F:g} takes only "
                f"{self._amount(self.at_tac.catch[self.home])}. The projection and its risk are at that F.",
            )
        if risk is None or outcome.p_star is None:
            return
        if outcome.under_p_star and self.rah_mean == 0:
            yield (
                "fishery_closed",
                f"No F keeps the risk below P* ({outcome.p_star:g}), so the TAC is 0. "
                f"The risk is then {_probability(risk)}.",
            )
        # Under P* the risk is P* by design, and passes it only where another area's TAC is lifted.
        elif risk >= outcome.p_star * (1.01 if outcome.under_p_star else 1):
            cause = "The lower bound" if outcome.tac.basis == "lower_bound" else "Another area's lower bound"
            yield (
                "risk_at_tac",
                f"{cause} lifts the risk at the TAC to {_probability(risk)}, at or above P* "
                f"({outcome.p_star:g}). The committee may set a lower TAC to protect the stock.",
            )

    def _benchmark_warnings(self) -> Warnings:
        benchmark, last_year = self.outcome.benchmark, self.quota_year - 1
        if benchmark.tac is None:
            yield (
                "no_benchmark",
                f"The quotas records have no TAC for {last_year}, so the limit on change was not applied. "
                "If one was adopted, add it and refresh.",
            )
        elif benchmark.tac == 0:
            yield "no_benchmark", "The benchmark TAC is 0, so the limit on change was not applied."
        if benchmark.lacking is not None:
            yield (
                "benchmark_incomplete",
                f"{last_year} was under P*, and the plan's benchmark needs {benchmark.lacking}, which the "
                f"quotas records lack. The TAC of {last_year} stands in for it.",
            )
        from_assumed, from_last = self.tacs_after_p_star_years()
        if from_assumed is not None and from_last is not None:
            yield (
                "benchmark_choice",
                f"After {benchmark.p_star_years} years under P* the committee chooses the benchmark. "
                "The assumed TAC, which needs consistent signs of a strong year class, gives "
                f"{self._amount(from_assumed)}; last year's TAC gives {self._amount(from_last)}. "
                f'This advice follows benchmark_after_p_star = "{benchmark.source}".',
            )
        if self.benchmark_ratio >= SURPRISING_RATIO:
            yield "benchmark_far_from_rah", self.benchmark_beside_rah()
        if self.rah_mean == 0 < self.outcome.tac.tac:
            yield (
                "closure_overridden",
                f"The rule closes the fishery, but the limit on change holds the TAC at "
                f"{self._amount(self.outcome.tac.tac)}. To close it, remove max_change for this year.",
            )

    def _committee_warnings(self) -> Warnings:
        settings, tac = self.settings, self.outcome.tac.tac
        if settings.allocations and not settings.shares_in(self.name, self.quota_year):
            yield "no_shares", f"No allocation covers {self.quota_year}, so the TAC is not shared out."
        adopted = self.quotas.get(self.quota_year)
        if adopted is None or adopted.reason:
            return
        low, high = self.rah_range if self.outcome.under_p_star and self.rah_range else (tac, tac)
        if settings.cap_under_p_star and (cap := self.outcome.tac.upper_bound) is not None:
            low, high = min(low, cap), min(high, cap)
        if not low * (1 - ROUNDING) <= adopted.tac <= high * (1 + ROUNDING):
            yield (
                "adopted_tac_differs",
                f"The TAC adopted for {self.quota_year} ({self._amount(adopted.tac)}) differs from "
                f"this advice ({self._amount(tac)}), and its quotas record gives no reason.",
            )

    def _benchmark(self) -> str:
        benchmark = self.outcome.benchmark
        name = {
            "last_tac": f"the TAC of {self.quota_year - 1}",
            "tac_before_p_star": f"the TAC of {self.quota_year - 2}, the year before P* applied",
            "assumed_tac": f"the assumed TAC of {self.quota_year - 1}",
        }[benchmark.source]
        return f"{name} ({self._amount(benchmark.tac or 0)})"

    def _amount(self, amount: float) -> str:
        return (
            f"{amount:,.0f} {self.settings.unit}" if amount >= 100 else f"{amount:.4g} {self.settings.unit}"
        )


def _probability(probability: float) -> str:
    return "under 0.001" if probability < 0.001 else f"{probability:.3f}"
