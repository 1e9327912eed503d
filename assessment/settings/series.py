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
    """Whether the total counts fish or weighs them. A recruit survey counts fish."""
    use_cv: bool = False
    """Takes each year's variance, log(1 + cv²), from the records' `cv`. A fixed `sd` adds its square to that.
    With `weight` or `estimate_sd`, the years keep those proportions and the fit sets their level."""
    emphasis: PositiveFloat = 1.0
    """Divides the variance, as a lambda does in ASAP."""
    add_constant: NonNegativeFloat = 0.0
    """Added to observed and fitted values so that zeros count. Without it, a zero is left out with a
    warning."""

    @model_validator(mode="after")
    def _has_an_sd(self) -> Self:
        if not (self.has_sd or self.use_cv):
            raise ValueError("give a weight, an sd, or use_cv = true")
        return self


class AgedTotal(Total):
    """The lognormal likelihood of a fleet's yearly catch, of its discards, or of a survey's index (CPUE).

    It needs a `weight`, `sd`, `estimate_sd` or `use_cv`.
    """

    recorded_ages_only: bool = False
    """In a year with ages, the total leaves out the fish of the ages that have no value. It needs
    `at_age.missing_ages = "unknown"`."""


class RecruitTotal(Total):
    """The lognormal likelihood of a recruit index. It needs a `weight`, `sd`, `estimate_sd` or `use_cv`."""

    detection_limit: PositiveFloat | Literal["auto"] | None = None
    """The index that one fish in the whole survey would give, or `"auto"` for a twentieth of the median. A
    zero or a lower value then counts as a weak year class. Give it for every recruit survey, in place of
    `add_constant`."""

    @model_validator(mode="after")
    def _one_rule_for_zeros(self) -> Self:
        if self.detection_limit and self.add_constant:
            raise ValueError("give only one of detection_limit and add_constant")
        return self


class AgeData(Settings):
    """What every likelihood of records at age has."""

    unit: Unit = "fish"
    """Whether the values at age count fish or weigh them."""
    ageing_error: tuple[tuple[Share, ...], ...] | None = None
    """A matrix with a row for each true age and a column for each age as read, over the stock's ages. Each
    row sums to 1."""


class Composition(AgeData):
    """An age composition: proportions at age, weighted by an effective sample size."""

    form: Literal["multinomial", "dirichlet_multinomial"]
    """The likelihood. The Dirichlet-multinomial estimates the overdispersion, and is not in the
    length-and-sex model."""
    sample_size: NonNegativeFloat | None = None
    """The effective sample size, for years whose records give none. For ages from raw records, it is the most
    that a year may have."""
    sample_size_factor: PositiveFloat = 1.0
    """Multiplies every year's sample size."""
    missing_ages: Literal["zero", "unknown"] = "zero"
    """What an age with no value means, in a year that has other ages. With `"unknown"`, that year's
    proportions are of the recorded ages alone, so write 0 where none were caught."""


class LognormalAges(AgeData, ErrorSd):
    """Catch or CPUE at age, each value with its own lognormal error. The series then takes no `total`."""

    form: Literal["lognormal"]
    add_constant: NonNegativeFloat = 0.0
    """Added to observed and fitted values so that zeros count. Without it, a zero is left out with a
    warning."""


AtAge = Annotated[Composition | LognormalAges, Field(discriminator="form")]


class Series(Settings):
    """What every series has, whatever it samples."""

    label: str = Field(default="", max_length=80)
    """The name to show on the dashboard, such as "Ohio gill-net survey". It never alters a fit."""
    leave_out: tuple[Year, ...] | Literal["all"] = ()
    """Years whose totals, ages and lengths the model does not see, or `"all"` for a whole survey. The records
    are still validated and stored. A fleet's F then follows its effort, so a fleet with a free F cannot use
    it. A year with no record is refused."""
    area: str | None = None
    """The area where it fishes, which is needed if the stock has several."""
    records: SeriesSources = ()
    """The raw records to make it from. Several sources are summed."""


class PlusGroupChange(Settings):
    """The age from which a series pools its fish, from a year on."""

    year: Year
    """The first year with this plus group. It holds until a later entry."""
    age: Age
    """The plus group from then on. That age's `weight_kg` stands for older ages that have none."""


class AgedSeries(Series):
    """A series that catches fish of the model's ages, and which of its records are fitted."""

    total: AgedTotal | None = None
    """Fits its yearly total: a catch, or an index."""
    at_age: AtAge | None = None
    """Fits its records at age."""
    at_length: LengthComposition | None = None
    """Fits its length composition."""
    ages: AgeRange | None = None
    """The youngest and oldest ages in its records and in its total; by default the stock's."""
    plus_group: bool = True
    """Whether older fish count in its oldest age, and in its total. `false` needs `ages` that end below the
    stock's plus group."""
    plus_groups: tuple[PlusGroupChange, ...] = ()
    """Other plus groups, each from a year on."""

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
    """A fishery, whose F at age is catchability times effort times selectivity.

    `NAME` is the `series` of its records. It needs a `total`, or lognormal values `at_age`.
    """

    selectivity: Selectivity
    """Its selectivity."""
    catchability: Catchability
    """How its F follows its effort."""
    last_year: Year | None = None
    """The last year of a fishery that has ended."""
    unrecorded_years: LaterYears = ()
    """Years in which it fished, and its catch is not known."""
    f_ceiling: PositiveFloat | None = None
    """A fully selected F above this adds 1,000 times the squared excess to the objective."""
    growth_time: Share = 0.0
    """It meets fish at the lengths that they have after this share of the year's growth; 0.8 suits autumn."""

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
    """The released fish of a fleet that die.

    They are in their fleet's area, and take only annual records. Those are of dead discards, and their
    `annual_at_age` rows give `released_share` for every age and fished year.
    """

    fleet: str
    """The fleet that releases them."""
    mortality: Share = 1.0
    """The share of released fish that die."""

    @model_validator(mode="after")
    def _is_not_left_out(self) -> Self:
        if self.leave_out:
            raise ValueError("leave_out is for fleets and surveys")
        return self


class Survey(AgedSeries):
    """An index of abundance (CPUE), or samples of ages or lengths.

    It kills no fish. `NAME` is the `series` of its records.
    """

    index_of: Literal["ssb"] | None = None
    """With `"ssb"`, its total is an index of spawning stock biomass, and it takes no `timing`, `selectivity`
    or ages."""
    timing: Share | Literal["average"] | None = None
    """The share of the year gone by when it is taken, or `"average"` for the year's mean abundance
    (catch-at-age model only). It is needed unless the index is of SSB."""
    selectivity: Selectivity | None = None
    """Its selectivity, which is needed unless the index is of SSB."""
    years_after_catch: YearsAfterCatch = 0
    """How many years of its records past the terminal year are fitted too."""
    catchability: Catchability = ConstantCatchability(form="constant")
    """How its index follows abundance."""
    catchability_by_sex: bool = False
    """Gives it a constant catchability for each sex."""
    mean_length_at_age: bool = False
    """Fits its mean lengths at age, from the `annual_length_at_age` records."""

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
    """CPUE of one young age, such as a young-of-year trawl index, which follows the recruits of that year
    class."""

    age: Age
    """The age that it catches: that of the recruits, or younger."""
    total: RecruitTotal
    """Fits its index."""
    years_after_catch: YearsAfterCatch = 0
    """How many years of its records past the terminal year are fitted too."""
    catchability: Catchability = ConstantCatchability(form="constant")
    """How its index follows recruitment. It cannot be `"density_dependent"` or `"free"`."""
    estimate_exponent: bool = False
    """Lets the index rise faster or slower than recruits, as an estimated power of them."""


SERIES_GROUPS = ("fleets", "discards", "surveys", "recruit_surveys")  # the stock file's tables of series
AnySeries = Fleet | Discards | Survey | RecruitSurvey
