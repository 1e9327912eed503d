"""A stock file: one stock's model and harvest rule."""

from collections.abc import Callable, Iterator
from typing import Any, Literal, Self

from pydantic import (
    Field,
    SerializeAsAny,
    StrictBool,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from assessment.settings.base import Settings
from assessment.settings.catchability import FreeOfEffort, OwnCatchability, SharedCatchability
from assessment.settings.common import AgeRange, Share, Year, ages_outside
from assessment.settings.fitting import FitSettings
from assessment.settings.growth import SEXES, Growth
from assessment.settings.growth_refusals import REFUSED, age_only_settings, changed_keys, length_only_settings
from assessment.settings.harvest import HarvestSettings
from assessment.settings.population import (
    InitialAbundance,
    NaturalMortality,
    Recruitment,
    ReportedF,
)
from assessment.settings.posterior import PosteriorSettings
from assessment.settings.selectivity import Form, NamedSelectivity, SelectivityPeriods, SharedSelectivity
from assessment.settings.series import (
    AgedSeries,
    AnySeries,
    Discards,
    Fleet,
    RecruitSurvey,
    Survey,
)
from assessment.settings.sources.kinds import BiologySources
from assessment.settings.state_space import StateSpace, StateSpaceFleet, StateSpaceSurvey
from assessment.settings.state_space_faults import state_space_faults

ONLY_AREA = "all"
MAX_AGES = 80
MAX_AREAS = 20
MAX_SERIES = 100


class StockSettings(Settings):
    """One stock's model and harvest control rule. The file's `NAME` is the `stock` of its records."""

    name: str = ""
    """The name to show with the results. Say "simulated" in it if the records are."""
    species: str = ""
    """The species, which also chooses the stock's raw records."""
    pounds: StrictBool = False
    """Whether reports show pounds beside kg. Records, settings and published tables stay in kg."""
    first_year: Year
    """The model's first year."""
    last_year: Year | None = None
    """The terminal year; by default the last with a catch. It holds at every refresh until it is taken out,
    and `--year` comes before it."""
    ages: AgeRange
    """The age of recruits, and the plus group."""
    natural_mortality: NaturalMortality
    """M, per year: a number, a list by age, `"biology"` for that table's values by year and age, or a
    table."""
    spawning_time: Share | Literal["biology"] = 0.0
    """The share of the year gone by at spawning, or `"biology"` for that table's `f_before_spawning` and
    `m_before_spawning` (not in the length-and-sex model)."""
    fill_biology: bool = False
    """Takes a missing weight, maturity, M or spawning share from the nearest year, with a warning."""
    biology_records: BiologySources = ()
    """The measured fish to make weight and maturity at age from."""
    areas: tuple[str, ...] = Field(default=(ONLY_AREA,), min_length=1, max_length=MAX_AREAS)
    """The names of the areas. Each is also the home of its own fish, and has its own RAH and TAC."""
    movement: tuple[tuple[Share, ...], ...] | None = None
    """A row for each home area: the shares of its fish that spend the fishing season in each area. Without it
    no fish move."""
    growth: Growth | None = None
    """Chooses the length-and-sex model."""
    state_space: StateSpace | None = None
    """Chooses the state-space model."""
    initial_abundance: InitialAbundance = InitialAbundance()
    """The numbers at age in the first year."""
    recruitment: Recruitment | None = None
    """A penalty on recruitment deviations. Without it each year's recruits are free."""
    reported_f: ReportedF | None = None
    """The ages of the mean F; by default all."""
    selectivities: dict[str, NamedSelectivity] = Field(default_factory=dict)
    """Named selectivities, for series whose selectivity has `form = "periods"`."""
    fleets: dict[str, SerializeAsAny[Fleet]] = Field(min_length=1)
    """The fisheries. The state-space model has just one, which holds the whole catch."""
    discards: dict[str, Discards] = Field(default_factory=dict)
    """The dead discards of fleets."""
    surveys: dict[str, SerializeAsAny[Survey]] = Field(default_factory=dict)
    """The surveys."""
    recruit_surveys: dict[str, RecruitSurvey] = Field(default_factory=dict)
    """Surveys of a single young age."""
    fit: FitSettings = FitSettings()
    """How the model is fitted."""
    posterior: PosteriorSettings | None = None
    """Has the posterior sampled by MCMC."""
    harvest: HarvestSettings | None = None
    """The harvest control rule. Without it the stock is fitted, and gets no RAH or TAC."""

    @property
    def series(self) -> dict[str, AnySeries]:
        return {**self.aged_series, **self.recruit_surveys}

    @property
    def aged_series(self) -> dict[str, Fleet | Discards | Survey]:
        return {**self.fleets, **self.discards, **self.surveys}

    def area_of(self, name: str) -> int:
        """The position in `areas` of the area where a series fishes."""
        series = self.series[name]
        area = self.fleets[series.fleet].area if isinstance(series, Discards) else series.area
        return self.areas.index(area) if area else 0

    def ages_of(self, name: str) -> tuple[int, int]:
        """The youngest and oldest ages in a series' records."""
        series = self.series[name]
        if isinstance(series, RecruitSurvey):
            return series.age, series.age
        return series.ages or self.ages

    def oldest_age_of(self, name: str, year: int) -> int:
        """A series' oldest age in one year, which its `plus_groups` may lower."""
        changes = [change.age for change in self.aged_series[name].plus_groups if change.year <= year]
        return changes[-1] if changes else self.ages_of(name)[1]

    @property
    def years_after_catch(self) -> dict[str, int]:
        """For each survey that is fitted past the assessment year, by how many years."""
        surveys: dict[str, Survey | RecruitSurvey] = {**self.surveys, **self.recruit_surveys}
        return {name: each.years_after_catch for name, each in surveys.items() if each.years_after_catch}

    @property
    def biology_years_after_catch(self) -> int:
        """The state-space model's years after the last catch have their own weights, maturity and M."""
        return max(self.years_after_catch.values(), default=0) if self.state_space else 0

    def catchability_of(self, name: str) -> tuple[str, OwnCatchability]:
        """The series whose catchability this one uses (often itself), and its form."""
        series = self.series[name]
        if isinstance(series, Discards):
            return self.catchability_of(series.fleet)
        if isinstance(series.catchability, SharedCatchability):
            return self.catchability_of(series.catchability.series)
        return name, series.catchability

    def needs_effort(self, name: str) -> bool:
        """Whether the series is a fleet whose F follows its effort."""
        return name in self.fleets and not isinstance(self.catchability_of(name)[1], FreeOfEffort)

    @field_validator("fleets", "surveys", mode="wrap")
    @classmethod
    def _series_of_the_model(cls, given: Any, as_usual: Callable[[Any], Any], info: ValidationInfo) -> Any:
        if info.data.get("state_space", "faulty") is None:
            return as_usual(given)
        kind = dict[str, StateSpaceFleet] if info.field_name == "fleets" else dict[str, StateSpaceSurvey]
        return TypeAdapter(kind).validate_python(given)

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        for find_faults in (
            _model_faults,
            _name_faults,
            _area_faults,
            _age_faults,
            _sharing_faults,
            _source_faults,
        ):
            for fault in find_faults(self):
                raise ValueError(fault)
        if self.harvest:
            self.harvest.check_areas(self.areas)
        return self


def _model_faults(stock: StockSettings) -> Iterator[str]:
    if stock.state_space:
        yield from state_space_faults(stock)
        return
    if stock.growth is None:
        yield from length_only_settings(stock, "")
        return
    yield from age_only_settings(stock, "")
    count = stock.ages[1] - stock.ages[0] + 1
    if any(len(getattr(stock.growth.length_cv, sex)) not in (1, count) for sex in SEXES):
        yield f"growth.length_cv needs one number, or one for each of the {count} ages"
    initial = stock.initial_abundance
    if not initial.decay_by_sex and initial.free_through_age in (None, stock.ages[1]):
        yield "initial_abundance.decay_by_sex needs a free_through_age below the plus group"
    if stock.spawning_time == "biology":
        yield f'spawning_time: {REFUSED} "biology"; give a share of the year'
    if stock.recruitment and stock.recruitment.form != "mean":
        yield f'recruitment: {REFUSED} form = "{stock.recruitment.form}"'
    for name, series in (*stock.fleets.items(), *stock.surveys.items()):
        if series.at_age and series.at_age.form != "multinomial":
            yield f'{name}.at_age: {REFUSED} form = "{series.at_age.form}"'
    for name, survey in stock.surveys.items():
        if survey.timing == "average":
            yield f'surveys.{name}: {REFUSED} timing = "average"; give a share of the year'
        if not survey.total and (survey.catchability_by_sex or "catchability" in dict(changed_keys(survey))):
            yield f"surveys.{name}: with no `total` to fit, it has no catchability"
        if survey.catchability_by_sex and survey.catchability.form != "constant":
            yield f'surveys.{name}: catchability_by_sex needs catchability of form = "constant"'
    if not any(series.at_length for series in stock.aged_series.values()):
        yield "[growth] needs a fleet or survey with `at_length`"


def _name_faults(stock: StockSettings) -> Iterator[str]:
    names = [*stock.fleets, *stock.discards, *stock.surveys, *stock.recruit_surveys]
    if len(names) > MAX_SERIES:
        yield f"a stock may have at most {MAX_SERIES} series"
    folded = [name.casefold() for name in names]
    for name in names:
        if folded.count(name.casefold()) > 1:
            yield f"two series are named {name!r}"
    fleets = [discards.fleet for discards in stock.discards.values()]
    for name, discards in stock.discards.items():
        if discards.fleet not in stock.fleets:
            yield f"discards.{name}: no fleet is named {discards.fleet!r}"
        if fleets.count(discards.fleet) > 1:
            yield f"fleet {discards.fleet!r} has more than one series of discards"
        if discards.area:
            yield f"discards.{name}: discards are in their fleet's area, so leave `area` out"


def _area_faults(stock: StockSettings) -> Iterator[str]:
    count = len(stock.areas)
    if len(set(stock.areas)) < count:
        yield "areas: a name is repeated"
    if stock.movement is not None:
        yield from _share_table_faults("movement", stock.movement, count)
        if not all(map(any, zip(*stock.movement, strict=True))):
            yield "movement leaves an area with no fish"
    for name, series in stock.series.items():
        if name not in stock.discards and series.area not in stock.areas and (series.area or count > 1):
            yield f"{name}: `area` must be one of {', '.join(stock.areas)}"
    for position, area in enumerate(stock.areas):
        if all(stock.area_of(name) != position for name in stock.fleets):
            yield f"no fleet fishes in area {area!r}"


def _source_faults(stock: StockSettings) -> Iterator[str]:
    for name, series in stock.series.items():
        if not all(source.species or stock.species for source in series.records):
            yield f"{name}.records: give `species`, there or at the top of the file"
        if len({source.prefer for source in series.records}) > 1:
            yield f"{name}.records: sources that are summed need the same `prefer`"
        if len({source.model_dump_json() for source in series.records}) < len(series.records):
            yield f"{name}.records: a source is listed twice, and would count twice"
        if series.records and name in stock.discards:
            yield f"{name}.records: discards are read from annual records only"
    for name, aged in stock.aged_series.items():
        if not aged.plus_group and any(source.kind != "survey" for source in aged.records):
            yield f"{name}.records: a fishery's raw records give a plus group"
        if aged.records and aged.at_age and aged.at_age.unit != "fish":
            yield f"{name}.records: raw records give ages in fish, not kg"
    for biology in stock.biology_records:
        if not (biology.species or stock.species):
            yield "biology_records: give `species`, there or at the top of the file"
        if getattr(biology, "area", None) not in (None, *stock.areas):
            yield f"biology_records: `area` must be one of {', '.join(stock.areas)}"


def _share_table_faults(where: str, rows: tuple[tuple[float, ...], ...], size: int) -> Iterator[str]:
    if len(rows) != size or any(len(row) != size for row in rows):
        yield f"{where} needs {size} rows of {size} shares"
    for number, row in enumerate(rows, 1):
        if abs(sum(row) - 1) > 1e-6:
            yield f"{where}: row {number} sums to {sum(row):g}, not 1"


def _age_faults(stock: StockSettings) -> Iterator[str]:
    first, last = stock.ages
    count = last - first + 1
    if not 2 <= count <= MAX_AGES:
        yield f"ages: a stock has from 2 to {MAX_AGES} ages"
    for where, values in (
        ("natural_mortality", stock.natural_mortality.by_age),
        ("initial_abundance.numbers", stock.initial_abundance.numbers),
    ):
        if values is not None and len(values) != count:
            yield f"{where} needs one value for each of the {count} ages"
    yield from ages_outside(
        "initial_abundance.free_through_age", [stock.initial_abundance.free_through_age], stock.ages
    )
    yield from ages_outside("reported_f.ages", stock.reported_f.ages if stock.reported_f else (), stock.ages)
    for name, survey in stock.recruit_surveys.items():
        if survey.age > first:
            yield f"recruit_surveys.{name}: age {survey.age} is older than the recruits (age {first})"
        if survey.total.unit != "fish":
            yield f"recruit_surveys.{name}: a recruit survey counts fish"
    for name, selectivity in stock.selectivities.items():
        yield from selectivity.faults(f"selectivities.{name}", stock.ages, stock.ages)
    for name, series in stock.aged_series.items():
        yield from _series_age_faults(stock, name, series)
    initial = stock.initial_abundance
    if initial.has_sd and not initial.numbers and not stock.recruitment:
        yield "initial_abundance: a pull toward equilibrium needs [recruitment], or give `numbers`"


def _series_age_faults(stock: StockSettings, name: str, series: AgedSeries) -> Iterator[str]:
    count = stock.ages[1] - stock.ages[0] + 1
    yield from ages_outside(f"{name}.ages", stock.ages_of(name), stock.ages)
    yield from ages_outside(
        f"{name}.plus_groups", [change.age for change in series.plus_groups], stock.ages_of(name)
    )
    if not series.plus_group and stock.ages_of(name)[1] == stock.ages[1]:
        yield f"{name}: plus_group = false needs `ages` that end below the stock's plus group"
    if series.at_age and series.at_age.ageing_error is not None:
        yield from _share_table_faults(f"{name}.at_age.ageing_error", series.at_age.ageing_error, count)
    if isinstance(series, Fleet | Survey) and isinstance(series.selectivity, Form):
        yield from series.selectivity.faults(f"{name}.selectivity", stock.ages, stock.ages_of(name))


def _sharing_faults(stock: StockSettings) -> Iterator[str]:
    selective: dict[str, Fleet | Survey] = {**stock.fleets, **stock.surveys}
    used = set()
    for name, series in selective.items():
        selectivity = series.selectivity
        if isinstance(selectivity, SharedSelectivity):
            other = selective.get(selectivity.series)
            if other is None or isinstance(other.selectivity, SharedSelectivity | None):
                yield f"{name}.selectivity: {selectivity.series!r} is no series with a selectivity of its own"
        if isinstance(selectivity, SelectivityPeriods):
            years = [period.year for period in selectivity.periods]
            if years != sorted(set(years)) or years[0] > stock.first_year:
                yield f"{name}.selectivity: periods must start by first_year, and be in rising order"
            for period in selectivity.periods:
                used.add(period.use)
                if period.use not in stock.selectivities:
                    yield f"{name}.selectivity: there is no [selectivities.{period.use}]"
    for name in stock.selectivities.keys() - used:
        yield f"no series uses [selectivities.{name}]"
    for group in (stock.fleets, stock.surveys, stock.recruit_surveys):
        for name, member in group.items():
            form = member.catchability
            if isinstance(form, SharedCatchability):
                owner = group.get(form.series)
                if owner is None or isinstance(owner.catchability, SharedCatchability | FreeOfEffort):
                    yield f"{name}.catchability: {form.series!r} is no series of this kind with its own q"
            if form.form == "free" and name not in stock.fleets:
                yield f"{name}.catchability: only a fleet's F can be free"
            if form.form == "density_dependent" and name in stock.recruit_surveys:
                yield f"{name}.catchability: for a recruit survey, use estimate_exponent = true"
