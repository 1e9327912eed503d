"""A simulation study's file. Its scenarios are each catchability with each effort and each survey."""

from collections.abc import Iterator
from itertools import product
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from assessment.settings.base import Settings
from assessment.settings.catchability import FreeOfEffort, OwnCatchability
from assessment.settings.common import AgeRange
from assessment.settings.posterior import PosteriorSettings
from assessment.settings.selectivity import NamedSelectivity

FIRST_YEAR = 2001
CHOSEN_BY = "chosen_by_"  # before a criterion, it names the estimates of whichever model that chose
MAX_FITS, MAX_MODELS = 2_000_000, 2_000

Criterion = Literal["dic", "bayes_factor"]
Positive = Annotated[float, Field(ge=1e-9, le=1e12)]
Sd = Annotated[float, Field(ge=0, le=3)]
ErrorSd = Annotated[float, Field(ge=0.001, le=3)]
Mortality = Annotated[float, Field(ge=0.01, le=3)]
SampleSize = Annotated[int, Field(ge=1, le=10_000)]
Selectivities = tuple[Annotated[float, Field(gt=0, le=1)], ...]


def _as_range(given: Any) -> Any:
    return (given, given) if isinstance(given, int | float) else given


def _lowest_first(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("give the lowest value, then the highest")
    return ends


# A number, or two between which each data set draws its own.
SdRange = Annotated[tuple[ErrorSd, ErrorSd], BeforeValidator(_as_range), AfterValidator(_lowest_first)]
Range = Annotated[tuple[Positive, Positive], BeforeValidator(_as_range), AfterValidator(_lowest_first)]


class Population(Settings):
    """The true stock."""

    natural_mortality: Mortality
    """M, per year."""
    weight_kg: tuple[Positive, ...] = Field(min_length=3, max_length=40)
    """Weight at each age, from age 1 to the plus group. This sets the number of ages."""
    median_recruits: Positive
    """The median of lognormal recruitment, which also gives the first year's year classes."""
    recruit_sd: Sd
    """The SD of log recruitment."""
    f_ages: AgeRange
    """The youngest and oldest ages in the mean F."""


class Fishery(Settings):
    """The true fishery, and how it is sampled."""

    selectivity: Selectivities
    """The true selectivity at each age."""
    sd: ErrorSd
    """The log SD of the recorded total catch."""
    sample_size: SampleSize
    """The fish aged each year."""


class SurveyGear(Settings):
    """The true survey, which is taken on 1 January."""

    selectivity: Selectivities
    """The true selectivity at each age."""
    sample_size: SampleSize
    """The fish aged each year."""
    q: Positive = 1e-4
    """The true catchability."""


class SurveyQuality(Settings):
    """How precise the survey is in a scenario."""

    sd: SdRange | None = None
    """The log SD of the index: one number, or `[lowest, highest]`, between which each data set draws its own.
    Without it there is no survey, and estimators that ignore effort are skipped."""


class Effort(Settings):
    """The true effort in a scenario."""

    by_year: tuple[Positive, ...] = Field(min_length=5, max_length=100)
    """The effort in each year. This sets the number of years."""
    factor: Range = (1.0, 1.0)
    """Multiplies the effort: one number, or `[lowest, highest]`, between which each data set draws its
    own."""


class Truth(Settings):
    """What every true catchability has. A "random" `recorded_effort` says nothing of the true effort."""

    sd: Sd = 0.0
    """The SD of the yearly noise in log q."""
    recorded_effort: Literal["true", "random"] = "true"
    """With `"random"`, the recorded effort is uniform between the true extremes, and says nothing of the true
    effort."""


class TrueWhiteNoise(Truth):
    """True catchability varies independently from year to year."""

    form: Literal["white_noise"]
    q: Positive
    """The median catchability."""
    sd: Sd


class TrueAutoregressive(Truth):
    """True catchability has AR(1) noise."""

    form: Literal["ar1"]
    q: Positive
    """The median catchability."""
    sd: Sd
    correlation: Annotated[float, Field(gt=-1, lt=1)]
    """The share of last year's noise that each year keeps."""


class PowerLaw(Settings):
    """q is `alpha` times the abundance of all ages to the power -`beta`."""

    alpha: Positive
    """The coefficient."""
    beta: Annotated[float, Field(ge=0, le=1)]
    """The exponent."""


class TrueDensityDependent(Truth):
    """True catchability rises as the stock falls."""

    form: Literal["density_dependent"]
    by_effort: dict[str, PowerLaw]
    """A power law for each of the study's efforts, by its name."""


class TrueLinear(Truth):
    """True catchability is `intercept` + `slope` times t, where t is 1 in the first year."""

    form: Literal["linear"]
    intercept: float
    """q in the year before the first."""
    slope: float
    """The change in q each year."""


class TrueAbrupt(Truth):
    """True catchability steps from one level to another."""

    form: Literal["abrupt"]
    before: Positive
    """q before `year`."""
    after: Positive
    """q from `year` on."""
    year: int
    """The year of the step. The study's first year is 2001."""


TrueCatchability = Annotated[
    TrueWhiteNoise | TrueAutoregressive | TrueDensityDependent | TrueLinear | TrueAbrupt,
    Field(discriminator="form"),
]


class Estimator(Settings):
    """A catch-at-age model to fit. It knows the true SDs and sample sizes."""

    catchability: Annotated[OwnCatchability, Field(discriminator="form")]
    """The fishery's catchability, as in a stock file."""
    selectivity: NamedSelectivity | None = None
    """The fishery's selectivity, as in a stock file; by default free at every age."""
    natural_mortality: Mortality | None = None
    """The M that it assumes; by default the true one."""

    @property
    def ignores_effort(self) -> bool:
        """Whether each year's F is estimated freely."""
        return isinstance(self.catchability, FreeOfEffort)


class Scenario(NamedTuple):
    """The names of one true catchability, one effort and one survey."""

    catchability: str
    effort: str
    survey: str


class SimulationSettings(Settings):
    """A simulation test of estimators.

    Its scenarios are each catchability with each effort and each survey. Years count from 2001 and ages from
    1. Every `sd` is on the log scale, with no bias correction.
    """

    data_sets: int = Field(ge=2)
    """The number of data sets for each scenario. `--data-sets` replaces it."""
    seed: int = Field(default=1, ge=0)
    """Chooses the random numbers."""
    choose_by: tuple[Criterion, ...] = ()
    """The criteria by which to choose among the estimators."""
    population: Population
    """The true stock."""
    fishery: Fishery
    """The true fishery."""
    survey: SurveyGear
    """The true survey."""
    catchabilities: dict[str, TrueCatchability] = Field(min_length=1)
    """The fishery's true catchabilities."""
    efforts: dict[str, Effort] = Field(min_length=1)
    """The true efforts."""
    surveys: dict[str, SurveyQuality] = Field(min_length=1)
    """The precisions of the survey."""
    estimators: dict[str, Estimator] = Field(min_length=1)
    """The models to fit."""
    posterior: PosteriorSettings = PosteriorSettings()
    """The sampler's settings, for choosing by DIC."""

    @property
    def scenarios(self) -> list[Scenario]:
        """Every combination, with the survey varying fastest."""
        return [Scenario(*names) for names in product(self.catchabilities, self.efforts, self.surveys)]

    def estimators_of(self, scenario: Scenario) -> list[str]:
        """With neither effort nor a survey, nothing would tell a model how the stock has changed."""
        surveyed = self.surveys[scenario.survey].sd is not None
        return [name for name, each in self.estimators.items() if surveyed or not each.ignores_effort]

    @property
    def models(self) -> list[tuple[Scenario, str]]:
        """Each scenario with each of its estimators: the fits that one data set's random numbers lead to."""
        return [(scenario, name) for scenario in self.scenarios for name in self.estimators_of(scenario)]

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        for find_faults in (_size_faults, _age_faults, _catchability_faults, _estimator_faults):
            for fault in find_faults(self):
                raise ValueError(fault)
        return self


def _size_faults(study: SimulationSettings) -> Iterator[str]:
    if (
        len(study.catchabilities) * len(study.efforts) * len(study.surveys) * len(study.estimators)
        > MAX_MODELS
    ):
        yield f"scenarios times estimators may be at most {MAX_MODELS:,}"
    if (fits := study.data_sets * len(study.models)) > MAX_FITS:
        yield f"{study.data_sets:,} data sets make {fits:,} fits, and the limit is {MAX_FITS:,}"


def _age_faults(study: SimulationSettings) -> Iterator[str]:
    ages, (youngest, oldest) = len(study.population.weight_kg), study.population.f_ages
    for name, gear in (("fishery", study.fishery), ("survey", study.survey)):
        if len(gear.selectivity) != ages:
            yield f"{name}.selectivity has {len(gear.selectivity)} ages, but population.weight_kg has {ages}"
    if youngest < 1 or oldest > ages:
        yield f"population.f_ages must lie from 1 to {ages}"


def _catchability_faults(study: SimulationSettings) -> Iterator[str]:
    lengths = [len(effort.by_year) for effort in study.efforts.values()]
    last_year = FIRST_YEAR + min(lengths) - 1
    for name, truth in study.catchabilities.items():
        if isinstance(truth, TrueDensityDependent):
            for effort in (each for each in study.efforts if each not in truth.by_effort):
                yield f"catchabilities.{name}.by_effort has no alpha and beta for the effort {effort!r}"
        if (
            isinstance(truth, TrueLinear)
            and truth.intercept + min(truth.slope, truth.slope * max(lengths)) <= 0
        ):
            yield f"catchabilities.{name}: q must stay above 0 in every year"
        if isinstance(truth, TrueAbrupt) and not FIRST_YEAR < truth.year <= last_year:
            yield f"catchabilities.{name}.year must be from {FIRST_YEAR + 1} to {last_year}"


def _estimator_faults(study: SimulationSettings) -> Iterator[str]:
    for name in study.estimators:
        if name.startswith(CHOSEN_BY):
            yield f"estimators.{name}: names that begin with {CHOSEN_BY} are kept for the criteria's choices"
    for scenario in study.scenarios:
        if not study.estimators_of(scenario):
            yield f"surveys.{scenario.survey} has no sd, and so no survey, which every estimator needs"
    if len(set(study.choose_by)) < len(study.choose_by):
        yield "choose_by names a criterion twice"
    if study.choose_by and len(study.estimators) < 2:
        yield "choose_by needs two or more estimators to choose from"
    if "posterior" in study.model_fields_set and "dic" not in study.choose_by:
        yield '[posterior] is only used with choose_by = ["dic"]'
