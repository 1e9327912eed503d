"""The equations of docs/methods/state-space.md, as densities of log N, log F and the log observations."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from math import inf, log
from typing import Any

import numpy as np

from assessment.arrays import Flags, Floats, Integers
from assessment.checks import Check, listed
from assessment.errors import AssessmentError, ModelError
from assessment.estimation.builder import SD_BOUNDS, Label
from assessment.settings.fitting import FitSettings
from assessment.settings.state_space import REFUSED, StateSpace, groups_of
from assessment.settings.stock import StockSettings
from assessment.state_space.data import Data
from assessment.state_space.kernel.layout import BEVERTON_HOLT, RICKER, Terms
from assessment.state_space.terms import NONE, Covariances, Density, Parameter, Sum, TermBuilder

F_SD, NUMBERS_SD, ERROR_SD = "SD of F's steps", "SD of process error", "SD of observation error"
F_CORRELATION, DISTANCE = "correlation of F's steps", "distance to the next age"
CATCHABILITY, POWER, SCALING = "catchability", "power", "catch scaling"
SLOPE, DENSITY_DEPENDENCE = "recruits per kg of SSB", "density dependence"
F_STEPS, NUMBERS = "steps in log F", "recruitment and survival"
# Each bound is as good as the limit beyond it: a correlation of 0 or 1, or density dependence nil or total.
_RANGES = {
    F_SD: (log(0.3), *SD_BOUNDS),
    NUMBERS_SD: (log(0.3), *SD_BOUNDS),
    ERROR_SD: (log(0.5), *SD_BOUNDS),
    F_CORRELATION: (0.5, -6.0, 6.0),
    DISTANCE: (0.0, -9.0, log(20.0)),
    POWER: (0.0, -0.999, inf),  # less 1
}
DENSITY_RANGE = (-14.0, 8.0)  # around the log of 1 / the mean yearly catch weight


@dataclass(frozen=True)
class Model:
    """One stock's densities. Its states (T, S) are log N at each age, and then the log F states."""

    settings: StockSettings
    data: Data
    f_state: Integers  # (A,) each age's place among a year's states, or NONE
    by_age: dict[tuple[str, str], Integers]  # each age's parameter (A,), or NONE, by quantity and owner
    keys: list[Hashable]  # (P,) by which a parameter is known in another fit of the stock
    parameters: list[Parameter]
    lower: Floats
    upper: Floats
    terms: Terms
    covariances: Covariances
    column_ends: Integers
    densities: list[Density]
    notes: tuple[Check, ...]

    @property
    def process(self) -> StateSpace:
        assert self.settings.state_space
        return self.settings.state_space

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.data.years), int(self.f_state.max()) + 1

    def are(self, *quantities: str) -> Flags:
        """The parameters (P,) of these quantities."""
        return np.array([each.label.quantity in quantities for each in self.parameters])

    @property
    def is_sd(self) -> Flags:
        return self.are(F_SD, NUMBERS_SD, ERROR_SD)

    @property
    def ceiling_is_failure(self) -> Flags:
        return self.is_sd

    def names(self, chosen: Flags) -> list[str]:
        """The user's names for the parameters that `chosen` (P,) marks."""
        return [self.parameters[at].label.name(0) for at in np.flatnonzero(chosen)]

    def numbers_and_f(self, states: Floats) -> tuple[Floats, Floats]:
        """Fish on 1 January and F per year, each (T, A)."""
        values = np.exp(states.reshape(self.shape))
        return values[:, : len(self.f_state)], values[:, self.f_state] * (self.f_state != NONE)


def build_model(settings: StockSettings, data: Data) -> Model:
    """The densities of a stock with `[state_space]`. Parameters that no record bears on are left out."""
    process, ages = settings.state_space, data.ages
    assert process
    f_state = np.full(len(ages), NONE)
    for number, (_, members) in enumerate(groups_of(process.f_by_age, ages.tolist())):
        f_state[np.array(members) - ages[0]] = len(ages) + number
    builder, notes = TermBuilder(f_state, data.natural_mortality), list(data.notes)
    _add_fishing(builder, process, data)
    _add_numbers(builder, process, data, data.observed[next(iter(settings.fleets))])
    for name in settings.aged_series:
        notes += _add_series(builder, settings, data, name)
    terms, covariances, column_ends, keys = builder.finish()
    if (terms.sums["first"] == terms.sums["end"]).any():
        raise AssessmentError(
            "In some year, an index or the recruits' SSB has no fish of any weight or maturity."
        )
    parameters = [builder.parameters[builder.named[key]] for key in keys]
    place = np.array([*(keys.index(key) if key in keys else NONE for key in builder.named), NONE])
    return Model(
        settings.model_copy(update={"fit": FitSettings(method="marginal")}),
        data,
        f_state,
        {about: place[places] for about, places in builder.by_age.items()},
        keys,
        parameters,
        np.array([each.lower for each in parameters]),
        np.array([each.upper for each in parameters]),
        terms,
        covariances,
        column_ends,
        builder.densities,
        tuple(notes),
    )


def _by_age(
    builder: TermBuilder,
    data: Data,
    label: Label,
    groups: Sequence[tuple[str | None, list[int]]],
    has_ages: bool = True,
) -> Integers:
    """Each age's parameter (A,), or NONE. A parameter is labelled by its group's youngest age."""
    places = np.full(len(data.ages), NONE)
    for name, members in groups:
        about = replace(label, ages=np.array([min(members)]) if has_ages else None)
        key = (label.quantity, name) if name else about.key(0)
        parameter = Parameter(about, *_RANGES.get(label.quantity, (0.0, -inf, inf)))
        places[np.array(members) - data.ages[0]] = builder.parameter(key, parameter)
    builder.by_age[label.quantity, label.owner] = places
    return places


def _later_cells(years: int, width: int) -> tuple[Integers, Integers]:
    """The first year's states have no density: their prior is flat."""
    return np.arange(1, years).repeat(width), np.tile(np.arange(width), years - 1)


def _add_fishing(builder: TermBuilder, process: StateSpace, data: Data) -> None:
    ages, per_year = len(data.ages), builder.per_year
    year, state = _later_cells(len(data.years), per_year - ages)
    now = year * per_year + ages + state
    builder.add_residuals(("", F_STEPS), year, state, linear=[(now, 1.0), (now - per_year, -1.0)])
    sds = _by_age(builder, data, Label(F_SD), groups_of(process.f_sd_by_age, data.ages.tolist()))
    states = np.arange(ages, per_year)
    lags = np.abs(states[:, None] - states).astype(float)
    builder.correlation = builder.parameter(
        F_CORRELATION, Parameter(Label(F_CORRELATION), *_RANGES[F_CORRELATION])
    )
    builder.add_errors(
        sds[(builder.f_state == states[:, None]).argmax(axis=1)],
        lags={"none": None, "equal": np.sign(lags), "ar1": lags}[process.f_correlation],
    )


def spawners(data: Data, year: Integers) -> Sum:
    """SSB in kg = the sum over ages of N exp(-F and M before spawning) * maturity * weight."""
    alive = np.exp(-data.m_before_spawning * data.natural_mortality)
    return Sum(year, (data.spawning_output_kg * alive)[year], data.f_before_spawning[year])


def survivors_of(process: StateSpace, ages: int) -> Floats:
    """Which of last year's ages (columns) feed each of this year's (rows), as ones in a matrix (A, A)."""
    feeds = np.eye(ages, k=-1)
    feeds[-1, -1] = process.plus_group
    return feeds


def _add_numbers(builder: TermBuilder, process: StateSpace, data: Data, catch: Floats) -> None:
    ages, per_year = data.ages.tolist(), builder.per_year
    year, age = _later_cells(len(data.years), len(ages))
    is_recruit, slope = age == 0, NONE
    if process.recruitment == "random_walk":
        recruits = Sum(year[is_recruit] - 1, np.eye(len(ages))[age[is_recruit]])
    else:
        slope = builder.parameter(SLOPE, Parameter(Label(SLOPE), 0.0))
        usual = -log(np.nansum(catch * data.catch_weight_kg) / data.assessed or 1.0)
        bounds = usual + DENSITY_RANGE[0], usual + DENSITY_RANGE[1]
        recruits = replace(
            spawners(data, np.maximum(year[is_recruit] - ages[0], 0)),
            link=RICKER if process.recruitment == "ricker" else BEVERTON_HOLT,
            parameter=builder.parameter(
                DENSITY_DEPENDENCE, Parameter(Label(DENSITY_DEPENDENCE), usual, *bounds)
            ),
        )
    offset = np.where(is_recruit, slope, NONE), -1.0
    rows = builder.add_residuals(
        ("", NUMBERS), year, age, offset=offset, linear=[(year * per_year + age, 1.0)]
    )
    builder.subtract(rows[is_recruit], recruits)
    before, feeds = year[~is_recruit] - 1, survivors_of(process, len(ages))[age[~is_recruit]]
    builder.subtract(rows[~is_recruit], Sum(before, feeds * np.exp(-data.natural_mortality)[before], 1.0))
    given = process.numbers_sd_by_age
    groups = groups_of(given, ages) if given else [(None, ages[:1]), (None, ages[1:])]
    builder.add_errors(_by_age(builder, data, Label(NUMBERS_SD), groups))


def reported_ages(settings: StockSettings, ages: Integers) -> Floats:
    """Each age's share (A,) in the mean F."""
    first, last = settings.reported_f.ages if settings.reported_f else settings.ages
    return ((ages >= first) & (ages <= last)) / (last - first + 1)


def _add_series(builder: TermBuilder, settings: StockSettings, data: Data, name: str) -> list[Check]:
    series: Any = settings.aged_series[name]
    is_catch, has_ages, notes = name in settings.fleets, not series.total, []
    first, last = settings.ages_of(name)
    own = list(range(first, last + 1)) if has_ages else [first]
    seen = ~np.isnan(data.observed[name])
    if is_catch and len(unfished := data.ages[seen.any(axis=0) & (builder.f_state == NONE)]):
        message = f"{name}: the catch at age {listed(unfished)} is left out, since f_by_age gives it no F."
        notes.append(Check("unused_records", "warning", message))
    year, age = np.nonzero(seen & (builder.f_state != NONE) if is_catch else seen)
    if not len(year):
        if is_catch:
            raise AssessmentError(f"annual_at_age has no catch of {name}, which {REFUSED} needs.")
        return [Check("unused_records", "warning", f"{name} has no record above 0 in the model's years.")]

    def by_age(quantity: str, key: str, among: list[int] = own) -> Integers:
        return _by_age(builder, data, Label(quantity, name), groups_of(getattr(series, key), among), has_ages)

    if is_catch:
        offset, power = (_scaling(builder, data, name, series)[year, age], 1.0), np.full(len(age), NONE)
    else:
        offset = by_age(CATCHABILITY, "catchability_by_age")[age], -1.0
        power = by_age(POWER, "power_by_age")[age]
    about = name, "values at age" if has_ages else "total"
    rows = builder.add_residuals(about, year, age, np.log(data.observed[name][year, age]), offset)
    for total in _predictions(builder, settings, data, name, year, age):
        builder.subtract(rows, replace(total, parameter=power))
    distances = by_age(DISTANCE, "correlation_by_age", own[:-1])[:-1] if series.correlation_by_age else None
    builder.add_errors(by_age(ERROR_SD, "sd_by_age"), distances)
    return notes


def _scaling(builder: TermBuilder, data: Data, name: str, fleet: Any) -> Integers:
    places = np.full(data.natural_mortality.shape, NONE)
    for group in fleet.catch_scaling:
        if group.years[0] < data.years[0]:
            raise ModelError(f"fleets.{name}.catch_scaling: {group.years[0]} is before first_year.")
        label = Label(SCALING, name, np.array(group.years))
        by_age = _by_age(builder, data, label, [(group.name, group.among(data.ages.tolist()))])
        places[np.ix_(np.isin(data.years, group.years), by_age != NONE)] = by_age.max()
    return places


def _predictions(
    builder: TermBuilder, settings: StockSettings, data: Data, name: str, year: Integers, age: Integers
) -> list[Sum]:
    """What a series sees, before its catchability and power."""
    mortality, is_fished = data.natural_mortality[year], builder.f_state != NONE
    counted = np.eye(len(data.ages))
    if name in settings.fleets:
        return [Sum(year, counted[age], of_f=1.0, is_catch=True)]
    survey: Any = settings.surveys[name]
    landed_kg = data.catch_weight_kg[year] * is_fished
    if survey.index_of == "ssb":
        return [spawners(data, year)]
    if survey.index_of == "catch_weight":
        return [Sum(year, landed_kg, of_f=1.0, is_catch=True)]
    if survey.index_of == "fishable_biomass":
        total_f = Sum(year, np.ones(mortality.shape) * is_fished, of_n=0.0, of_f=1.0, sign=-1.0)
        return [Sum(year, landed_kg * np.exp(-mortality / 2), 0.5, of_f=1.0), total_f]
    if survey.index_of == "f_mean":
        shares = reported_ages(settings, data.ages) * is_fished
        return [Sum(year, np.ones(mortality.shape) * shares, of_n=0.0, of_f=1.0)]
    if survey.plus_group:
        oldest = settings.ages_of(name)[1] - data.ages[0]
        counted[oldest, oldest:] = 1.0
    weight = (
        data.weight_kg[year] if survey.index_of == "biomass" else 1.0 if survey.index_of else counted[age]
    )
    return [Sum(year, weight * np.exp(-survey.timing * mortality), survey.timing)]
