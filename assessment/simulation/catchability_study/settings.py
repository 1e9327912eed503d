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
    """The true stock: M per year, lognormal recruits, and the ages over which F is averaged."""

    natural_mortality: Mortality
    weight_kg: tuple[Positive, ...] = Field(min_length=3, max_length=40)  # from age 1 to the plus group
    median_recruits: Positive
    recruit_sd: Sd
    f_ages: AgeRange


class Fishery(Settings):
    """The true selectivity by age, the log SD of the recorded catch, and the fish aged each year."""

    selectivity: Selectivities
    sd: ErrorSd
    sample_size: SampleSize


class SurveyGear(Settings):
    """The survey's true selectivity by age and catchability, and the fish aged each year."""

    selectivity: Selectivities
    sample_size: SampleSize
    q: Positive = 1e-4


class SurveyQuality(Settings):
    """The log SD of a survey's index: one value, or a range from which each data set draws."""

    sd: SdRange | None = None  # without it there is no survey


class Effort(Settings):
    """The true effort by year, times a `factor` that each data set draws once."""

    by_year: tuple[Positive, ...] = Field(min_length=5, max_length=100)
    factor: Range = (1.0, 1.0)


class Truth(Settings):
    """What every true catchability has. A "random" `recorded_effort` says nothing of the true effort."""

    sd: Sd = 0.0  # of the yearly noise in log q
    recorded_effort: Literal["true", "random"] = "true"


class TrueWhiteNoise(Truth):
    """q[t] = q * exp(e[t]), with e independent and normal."""

    form: Literal["white_noise"]
    q: Positive
    sd: Sd


class TrueAutoregressive(Truth):
    """q[t] = q * exp(e[t]), where e[t] = correlation * e[t-1] plus a normal step with this `sd`."""

    form: Literal["ar1"]
    q: Positive
    sd: Sd
    correlation: Annotated[float, Field(gt=-1, lt=1)]


class PowerLaw(Settings):
    """q = alpha * N^-beta, for N fish of all ages."""

    alpha: Positive
    beta: Annotated[float, Field(ge=0, le=1)]


class TrueDensityDependent(Truth):
    """Catchability that rises as the stock falls, by a power law for each of the study's efforts."""

    form: Literal["density_dependent"]
    by_effort: dict[str, PowerLaw]


class TrueLinear(Truth):
    """q[t] = (intercept + slope * t) * exp(e[t]), with t = 1 in the first year."""

    form: Literal["linear"]
    intercept: float
    slope: float


class TrueAbrupt(Truth):
    """Catchability that steps from `before` to `after` in `year`."""

    form: Literal["abrupt"]
    before: Positive
    after: Positive
    year: int


TrueCatchability = Annotated[
    TrueWhiteNoise | TrueAutoregressive | TrueDensityDependent | TrueLinear | TrueAbrupt,
    Field(discriminator="form"),
]


class Estimator(Settings):
    """As in a stock file. What is left out has the truth's structure."""

    catchability: Annotated[OwnCatchability, Field(discriminator="form")]
    selectivity: NamedSelectivity | None = None
    natural_mortality: Mortality | None = None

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
    """A whole simulation study: the truths, the estimators, and how many data sets to draw."""

    data_sets: int = Field(ge=2)
    seed: int = Field(default=1, ge=0)
    choose_by: tuple[Criterion, ...] = ()
    population: Population
    fishery: Fishery
    survey: SurveyGear
    catchabilities: dict[str, TrueCatchability] = Field(min_length=1)
    efforts: dict[str, Effort] = Field(min_length=1)
    surveys: dict[str, SurveyQuality] = Field(min_length=1)
    estimators: dict[str, Estimator] = Field(min_length=1)
    posterior: PosteriorSettings = PosteriorSettings()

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
