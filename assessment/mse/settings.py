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
    maturity: tuple[Annotated[float, Field(ge=0, le=1)], ...]
    per_female: tuple[NonNegativeFloat, ...]

    @model_validator(mode="after")
    def _one_for_each_age(self) -> Self:
        if not len(self.ages) == len(self.maturity) == len(self.per_female):
            raise ValueError("maturity and per_female each need one value for each of `ages`")
        return self


class OperatingSettings(Settings):
    """`[operating_model]`: which fleets take the TAC, which follow abundance, and their limits."""

    commercial: tuple[str, ...] = Field(min_length=1)  # fleets' names, in which * stands for anything
    sport: tuple[str, ...] = ()
    commercial_share: float = Field(gt=0, le=1)
    allocation_years: int = Field(8, ge=1)
    highest_commercial_f: float = Field(2.0, gt=0, le=HIGHEST_F)
    most_sport_effort: PositiveFloat | None = None
    most_recruits: PositiveFloat | None = None
    eggs: Eggs | None = None
    older_from_age: Age | None = None


class Errors(Settings):
    """`[errors]`: the parameter, process, observation and implementation errors. SDs are of logarithms."""

    parameters: Literal["posterior", "normal", "estimate"] = "posterior"
    recruitment: bool = True
    sport_effort: bool = True
    observation: bool = True
    ages_sd: LogSd = 0.2
    implementation_sd: LogSd = 0.05
    recruit_forecast_sd: LogSd | None = None
    quick_sd: LogSd | None = None
    quick_correlation: float = Field(0.7, ge=0, lt=1)


class Procedure(Settings):
    """A management procedure: an assessment, its schedule, a harvest control rule and limits on change."""

    rule: StudyRule
    assessment: Literal["catch_at_age", "survey_index", "perfect"] = "catch_at_age"
    every: int = Field(1, ge=1, le=20)  # years between assessments, and between surveys
    interim: Literal["constant_tac", "constant_f"] = "constant_tac"
    max_change: float | None = Field(None, ge=0, le=1)
    max_f_change: float | None = Field(None, ge=0, le=1)
    f_average_of: int = Field(1, ge=1, le=20)
    stock_recruit: StockRecruit | None = None  # this and the next are by default the stock file's
    cap_under_p_star: bool | None = None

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
    """A performance measure: one statistic of a yearly quantity. `threshold` is in that quantity's unit."""

    of: Quantity
    statistic: Statistic = "mean"
    threshold: float | None = None
    spell_years: int = Field(3, ge=1)
    first_years: int | None = Field(None, ge=1)
    better: Literal["higher", "lower"] | None = None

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
    """A whole MSE study, in which every procedure meets the same `runs` futures of `years` years."""

    runs: int = Field(ge=2, le=10_000)
    years: int = Field(ge=2, le=200)
    seed: int = Field(1, ge=0)
    unit: Unit = "fish"
    operating_model: OperatingSettings
    errors: Errors = Errors()
    procedures: dict[str, Procedure] = Field(min_length=1, max_length=500)
    measures: dict[str, Measure] = Field(min_length=1, max_length=100)
    rank_sets: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    trade_offs: tuple[tuple[str, str], ...] = ()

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
