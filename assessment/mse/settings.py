"""A study file: the simulated stock, the procedures to try on it, and how they are judged."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from assessment.mse.rules import ConditionalCatch, FmsyFraction, PythonRule, SlidingMultiple
from assessment.settings.base import Settings
from assessment.settings.common import Age
from assessment.settings.harvest import StockRecruit, Unit
from assessment.settings.harvest_rules import HIGHEST_F, AnyRule, HarvestRule

MAX_SIMULATED_YEARS = 5_000_000  # runs times years times procedures

Quantity = Literal[
    "abundance",
    "older_abundance",
    "recruits",
    "mean_age",
    "ssb_kg",
    "spawning_share",
    "f_max",
    "tac",
    "commercial_catch",
    "commercial_yield_kg",
    "sport_catch",
    "total_catch",
    "sport_effort",
    "sport_cpe",
    "assessed_abundance",
    "under_p_star",
]
Statistic = Literal["mean", "cv", "percent_below", "percent_in_spells", "spells_per_100"]
LogSd = Annotated[float, Field(ge=0, le=2)]
StudyRule = Annotated[
    AnyRule | SlidingMultiple | FmsyFraction | ConditionalCatch | PythonRule, Field(discriminator="form")
]


class Eggs(Settings):
    """Maturity and fecundity at age, which make eggs the Ricker curve's spawning stock in place of SSB."""

    ages: tuple[Age, ...]
    """The ages of the two lists."""
    maturity: tuple[Annotated[float, Field(ge=0, le=1)], ...]
    """The share of females that are mature at each age. Half of the fish are female."""
    per_female: tuple[NonNegativeFloat, ...]
    """The eggs of a mature female at each age."""

    @model_validator(mode="after")
    def _one_for_each_age(self) -> Self:
        if not len(self.ages) == len(self.maturity) == len(self.per_female):
            raise ValueError("maturity and per_female each need one value for each of `ages`")
        return self


class OperatingSettings(Settings):
    """The simulated fishery. Every fleet that still fishes must be either commercial or sport."""

    commercial: tuple[str, ...] = Field(min_length=1)
    """The fleets that take their share of the TAC. In a name, `*` stands for anything."""
    sport: tuple[str, ...] = ()
    """The fleets whose effort follows abundance, whatever the TAC."""
    commercial_share: float = Field(gt=0, le=1)
    """The commercial fleets' share of the TAC. With `commercial = ["*"]` and 1, the TAC is the whole
    catch."""
    allocation_years: int = Field(8, ge=1)
    """The commercial fleets split their F as they did over this many of the last years."""
    highest_commercial_f: float = Field(2.0, gt=0, le=HIGHEST_F)
    """The most F that they can reach. A TAC that needs more is not all taken."""
    most_sport_effort: PositiveFloat | None = None
    """A cap on the effort of all sport fleets together."""
    most_recruits: PositiveFloat | None = None
    """A cap on a year's recruits, in fish."""
    eggs: Eggs | None = None
    """Makes recruits follow eggs in place of SSB."""
    older_from_age: Age | None = None
    """The first age in the quantity `older_abundance`; by default the stock's second."""


class Errors(Settings):
    """The parameter, process, observation and implementation errors. SDs are on the log scale."""

    parameters: Literal["posterior", "normal", "estimate"] = "posterior"
    """Each run's true parameters: a posterior draw, a normal draw from the fit's covariance, or the
    estimates."""
    recruitment: bool = True
    """Whether recruits vary around the stock-recruit curve."""
    sport_effort: bool = True
    """Whether sport effort varies around its line in abundance."""
    observation: bool = True
    """Whether the simulated records have observation error."""
    ages_sd: LogSd = 0.2
    """The SD of the multivariate logistic error in simulated age compositions."""
    implementation_sd: LogSd = 0.05
    """The SD of the error in the commercial fleets' F."""
    recruit_forecast_sd: LogSd | None = None
    """Managers know the quota year's recruits with this SD, where no survey has seen them. Without it they
    take the recent mean, as in a refresh."""
    quick_sd: LogSd | None = None
    """With `--quick`, the SD of the assessment error; by default the CV of the release's abundance."""
    quick_correlation: float = Field(0.7, ge=0, lt=1)
    """With `--quick`, the autocorrelation of the assessment error."""


class Procedure(Settings):
    """A management procedure: an assessment, its schedule, a harvest control rule and limits on change."""

    rule: StudyRule
    """The harvest control rule: any of a stock file's, or one that only a study has."""
    assessment: Literal["catch_at_age", "survey_index", "perfect"] = "catch_at_age"
    """What the rule sees: a refit of the stock's model, the mean of the surveys' indices, or the truth."""
    every: int = Field(1, ge=1, le=20)
    """The years between assessments, and between surveys."""
    interim: Literal["constant_tac", "constant_f"] = "constant_tac"
    """What holds between assessments: the TAC, or F on the true numbers."""
    max_change: float | None = Field(None, ge=0, le=1)
    """How far the TAC may move in a year, as in a stock file. It holds between assessments too."""
    max_f_change: float | None = Field(None, ge=0, le=1)
    """How far F may move, from the second assessment on. It cannot go with `max_change` or P*."""
    f_average_of: int = Field(1, ge=1, le=20)
    """F is the mean of this many of the rule's latest Fs. Above 1, it cannot go with `max_change` or P*."""
    stock_recruit: StockRecruit | None = None
    """The curve that managers fit; by default the stock file's, which also gives `compensation`,
    `bias_correction` and `benchmark_after_p_star`. The simulated stock's own curve is always Ricker."""
    cap_under_p_star: bool | None = None
    """Whether the upper bound on change holds under P* too; by default as in the stock file."""

    @property
    def needs_risk(self) -> bool:
        """Whether the rule has a P*, so that each assessment must give standard errors."""
        return isinstance(self.rule, HarvestRule) and self.rule.risk_limit() is not None

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        smooths_f = self.max_f_change is not None or self.f_average_of > 1
        if smooths_f and self.max_change is not None:
            raise ValueError("limit either the TAC (max_change) or F (max_f_change, f_average_of)")
        if self.needs_risk and smooths_f:
            raise ValueError("smoothing F would undo the cut under P*; use max_change")
        if self.needs_risk and self.assessment == "survey_index":
            raise ValueError("a survey index gives no risk, so it cannot serve the probabilistic rule")
        if self.cap_under_p_star and not (self.needs_risk and self.max_change is not None):
            raise ValueError("cap_under_p_star needs max_change and the probabilistic rule")
        if self.stock_recruit and self.assessment != "catch_at_age":
            raise ValueError(f"a {self.assessment} assessment fits no curve, so it takes no stock_recruit")
        if self.stock_recruit and self.rule.form not in ("probabilistic", "f_msy", "python"):
            raise ValueError(f"the {self.rule.form} rule uses no curve, so it takes no stock_recruit")
        if self.interim == "constant_f" and self.every == 1:
            raise ValueError("`interim` is for the years between assessments, so it needs `every` above 1")
        return self


class Measure(Settings):
    """A performance measure: one statistic of a yearly quantity."""

    of: Quantity
    """The quantity. Catches are in fish, `spawning_share` is eggs or SSB over the run's own unfished level,
    `under_p_star` is 1 or 0, and `sport_cpe` is fish for each unit of effort (0 in a closure)."""
    statistic: Statistic = "mean"
    """`"mean"` and `"cv"` are over each run's years, then averaged over runs. `"percent_below"` is the
    percent of years below `threshold`. Of those years, `"percent_in_spells"` is the percent that lie in long
    spells, and `"spells_per_100"` is the number of long spells for each 100."""
    threshold: float | None = None
    """In the quantity's own unit. It is needed for any statistic but the mean and CV."""
    spell_years: int = Field(3, ge=1)
    """A spell is long if it lasts this many years or more."""
    first_years: int | None = Field(None, ge=1)
    """Counts only this many years from the start; by default all."""
    better: Literal["higher", "lower"] | None = None
    """Which way ranks first. By default a higher mean is better, and a lower value of any other statistic."""

    @property
    def higher_is_better(self) -> bool:
        """As `better` says. By default a mean should be high, and a CV or a time below a threshold low."""
        return self.better == "higher" if self.better else self.statistic == "mean"

    @model_validator(mode="after")
    def _threshold_is_used(self) -> Self:
        if (self.threshold is None) != (self.statistic in ("mean", "cv")):
            raise ValueError(
                f'"{self.statistic}" {"needs a" if self.threshold is None else "takes no"} threshold'
            )
        if "spell_years" in self.model_fields_set and "spells" not in self.statistic:
            raise ValueError(f'"{self.statistic}" takes no spell_years')
        return self


class StudySettings(Settings):
    """A management strategy evaluation (MSE), in which every procedure meets the same simulated futures.

    Before it runs, it names each key that you gave and that can change nothing.
    """

    runs: int = Field(ge=2, le=10_000)
    """The number of simulated futures. `--runs` replaces it."""
    years: int = Field(ge=2, le=200)
    """The years in each. `--years` replaces it."""
    seed: int = Field(1, ge=0)
    """Chooses the random numbers."""
    unit: Unit = "fish"
    """The unit of the TAC. The stock's `quotas` give the first benchmark if they are in this unit."""
    operating_model: OperatingSettings
    """The simulated fishery."""
    errors: Errors = Errors()
    """The sources of error."""
    procedures: dict[str, Procedure] = Field(min_length=1, max_length=500)
    """The management procedures to try."""
    measures: dict[str, Measure] = Field(min_length=1, max_length=100)
    """The performance measures to judge them by."""
    rank_sets: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """Named lists of procedures to rank among themselves."""
    trade_offs: tuple[tuple[str, str], ...] = ()
    """Pairs of measures to set against each other."""

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        for fault in self._faults():
            raise ValueError(fault)
        return self

    def _faults(self) -> Iterator[str]:
        if self.runs * self.years * len(self.procedures) > MAX_SIMULATED_YEARS:
            yield f"runs times years times procedures may be at most {MAX_SIMULATED_YEARS:,}"
        if "all" in self.rank_sets:
            yield "rank_sets.all is always there; name this set otherwise"
        for name, members in self.rank_sets.items():
            if len(set(members)) != len(members) or len(members) < 2:
                yield f"rank_sets.{name} needs two or more procedures, each once"
            for member in members:
                if member not in self.procedures:
                    yield f"rank_sets.{name}: no procedure is named {member!r}"
        for name in (name for pair in self.trade_offs for name in pair):
            if name not in self.measures:
                yield f"trade_offs: no measure is named {name!r}"
        if len(set(self.trade_offs)) < len(self.trade_offs):
            yield "trade_offs lists a pair twice"
