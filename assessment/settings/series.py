"""Fleets and surveys, and how their records enter the objective."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from assessment.settings.base import Settings
from assessment.settings.catchability import Catchability, ConstantCatchability
from assessment.settings.common import (
    Age,
    AgeRange,
    ErrorSd,
    LaterYears,
    OptionalErrorSd,
    Share,
    Unit,
    Year,
)
from assessment.settings.growth import LengthComposition
from assessment.settings.selectivity import Selectivity
from assessment.settings.sources.kinds import SeriesSources

YearsAfterCatch = Annotated[
    int, Field(ge=0, le=5)
]  # a survey's years past the assessment year that are fitted


class Total(OptionalErrorSd):
    """The lognormal likelihood of a series' yearly catch, or of a survey's index (CPUE)."""

    unit: Unit = "fish"
    use_cv: bool = False
    emphasis: PositiveFloat = 1.0  # divides the variance
    add_constant: NonNegativeFloat = 0.0  # without one, a zero is left out with a warning

    @model_validator(mode="after")
    def _has_an_sd(self) -> Self:
        if not (self.has_sd or self.use_cv):
            raise ValueError("give a weight, an sd, or use_cv = true")
        return self


class AgedTotal(Total):
    """The total of a fleet, its discards or a survey, over the series' ages."""

    recorded_ages_only: bool = False  # in a year with ages, it leaves out the fish of the missing ones


class RecruitTotal(Total):
    """A recruit survey's CPUE. A value below the detection limit is censored there."""

    # The index that one fish in the whole survey would give; "auto" is a twentieth of the median.
    detection_limit: PositiveFloat | Literal["auto"] | None = None

    @model_validator(mode="after")
    def _one_rule_for_zeros(self) -> Self:
        if self.detection_limit and self.add_constant:
            raise ValueError("give only one of detection_limit and add_constant")
        return self


class AgeData(Settings):
    """What every likelihood of records at age has."""

    unit: Unit = "fish"
    # Row: true age; column: age as read. Both run over the stock's ages.
    ageing_error: tuple[tuple[Share, ...], ...] | None = None


class Composition(AgeData):
    """Shares at age, weighted by an effective sample size."""

    form: Literal["multinomial", "dirichlet_multinomial"]
    sample_size: NonNegativeFloat | None = None  # a year's own record comes first
    sample_size_factor: PositiveFloat = 1.0
    missing_ages: Literal["zero", "unknown"] = "zero"  # what an age with no value means, in a year with ages


class LognormalAges(AgeData, ErrorSd):
    """Catch or CPUE at age, each value with its own lognormal error."""

    form: Literal["lognormal"]
    add_constant: NonNegativeFloat = 0.0


AtAge = Annotated[Composition | LognormalAges, Field(discriminator="form")]


class Series(Settings):
    """What every series has, whatever it samples."""

    label: str = Field(default="", max_length=80)  # its name on the dashboard
    leave_out: tuple[Year, ...] | Literal["all"] = ()  # years whose records the model does not see
    area: str | None = None
    records: SeriesSources = ()  # raw records to make it from; several sources are summed


class PlusGroupChange(Settings):
    """The age from which a series pools its fish, from a year on."""

    year: Year
    age: Age


class AgedSeries(Series):
    """A series that catches fish of the model's ages, and which of its records are fitted."""

    total: AgedTotal | None = None
    at_age: AtAge | None = None
    at_length: LengthComposition | None = None
    ages: AgeRange | None = None  # by default the stock's
    plus_group: bool = True  # whether older fish count in the series' last age
    plus_groups: tuple[PlusGroupChange, ...] = ()  # another plus group, from a year on

    @property
    def has_unknown_ages(self) -> bool:
        return isinstance(self.at_age, Composition) and self.at_age.missing_ages == "unknown"

    @model_validator(mode="after")
    def _ages_agree(self) -> Self:
        years = [change.year for change in self.plus_groups]
        if years != sorted(set(years)):
            raise ValueError("plus_groups must be in rising order of year, each once")
        if self.plus_groups and not (self.plus_group and self.at_age):
            raise ValueError("plus_groups needs `at_age`, and cannot go with plus_group = false")
        if self.total and self.total.recorded_ages_only and not self.has_unknown_ages:
            raise ValueError('total.recorded_ages_only needs at_age.missing_ages = "unknown"')
        return self

    @model_validator(mode="after")
    def _total_counted_once(self) -> Self:
        if self.total and isinstance(self.at_age, LognormalAges):
            raise ValueError("lognormal values at age already carry the total, so leave `total` out")
        return self


class Fleet(AgedSeries):
    """A fishery, whose F at age is catchability * effort * selectivity."""

    selectivity: Selectivity
    catchability: Catchability
    last_year: Year | None = None  # for a fishery that has ended
    unrecorded_years: LaterYears = ()  # it fished, and its catch is not known
    f_ceiling: PositiveFloat | None = None
    growth_time: Share = 0.0  # it meets fish at their lengths after this share of the year's growth

    @model_validator(mode="after")
    def _catch_is_fitted(self) -> Self:
        if not (self.total or isinstance(self.at_age, LognormalAges)):
            raise ValueError("a fleet needs `total`, or its catch would be ignored")
        return self

    @model_validator(mode="after")
    def _left_out_catch_is_still_taken(self) -> Self:
        if self.leave_out == "all":
            raise ValueError(
                "a whole fleet cannot be left out, since its catch must come off the stock. "
                'To do without its effort, give catchability = { form = "free" }'
            )
        if self.leave_out and self.catchability.form == "free":
            raise ValueError(
                "leave_out needs F to follow effort, or those years would count as unfished. "
                "With a free F, blank the records and list the years in unrecorded_years"
            )
        return self

    @model_validator(mode="after")
    def _largest_step_is_used(self) -> Self:
        if getattr(self.catchability, "largest_step", None) and not (self.total and self.total.add_constant):
            raise ValueError("largest_step needs total.add_constant, or a year of no catch has no F to hold")
        return self


class Discards(AgedSeries):
    """The released fish of a fleet that die. Its records give `released_share` by year and age."""

    fleet: str
    mortality: Share = 1.0

    @model_validator(mode="after")
    def _is_not_left_out(self) -> Self:
        if self.leave_out:
            raise ValueError("leave_out is for fleets and surveys")
        return self


class Survey(AgedSeries):
    """An index of abundance (CPUE), or samples of ages or lengths. It kills no fish."""

    index_of: Literal["ssb"] | None = None  # by default, of the fish that it selects
    timing: Share | Literal["average"] | None = None  # an index of SSB has none, and no selectivity
    selectivity: Selectivity | None = None
    years_after_catch: YearsAfterCatch = 0
    catchability: Catchability = ConstantCatchability(form="constant")
    catchability_by_sex: bool = False
    mean_length_at_age: bool = False

    @property
    def gives_index(self) -> bool:
        """Whether the size of its catch is fitted, and not only its shares."""
        return self.total is not None or isinstance(self.at_age, LognormalAges)

    @model_validator(mode="after")
    def _something_is_fitted(self) -> Self:
        if not (self.total or self.at_age or self.at_length or self.mean_length_at_age):
            raise ValueError("a survey needs `total`, `at_age` or both")
        return self

    @model_validator(mode="after")
    def _says_what_it_sees(self) -> Self:
        for key in ("timing", "selectivity"):
            if not self.index_of and getattr(self, key) is None:
                raise ValueError(f"a survey needs `{key}`")
        for key in ("timing", "selectivity", "ages", "at_age"):
            if self.index_of and getattr(self, key) is not None:
                raise ValueError(f"an index of SSB sees every mature fish at spawning, so leave `{key}` out")
        return self


class RecruitSurvey(Series):
    """CPUE of one young age: log index = log q + exponent * log recruits of that year class."""

    age: Age
    total: RecruitTotal
    years_after_catch: YearsAfterCatch = 0
    catchability: Catchability = ConstantCatchability(form="constant")
    estimate_exponent: bool = False


SERIES_GROUPS = ("fleets", "discards", "surveys", "recruit_surveys")  # the stock file's tables of series
AnySeries = Fleet | Discards | Survey | RecruitSurvey
