"""Which selectivity each gear uses in each year, and so which slot it reads at each age."""

from dataclasses import dataclass
from math import log

import numpy as np

from assessment.arrays import Flags, Floats, Integers
from assessment.catch_at_age.data import StockData
from assessment.catch_at_age.design.activity import Activity
from assessment.catch_at_age.kernel.layout import AT_PEAK
from assessment.estimation.builder import VANISHED, Label, ModelBuilder, span_of
from assessment.estimation.slots import NOTHING, ZERO
from assessment.settings.selectivity import (
    CURVES,
    Curve,
    Form,
    FreeSelectivity,
    ListedSelectivity,
    SelectivityPeriods,
    SharedSelectivity,
)
from assessment.settings.series import Fleet, Survey
from assessment.settings.stock import StockSettings

BOUNDS = (VANISHED, log(1e4))
Key = tuple[str, bool]  # a name, and whether it is a series' or one under [selectivities]


@dataclass(frozen=True)
class Use:
    """Where one selectivity is used."""

    owner: str
    years: Integers  # (T,) the stock's
    ages: Integers  # (A,) the stock's
    own_ages: tuple[int, int]  # those in its series' records
    fished: Flags  # (T,) the years in which some series fished with it
    at_age: list[Floats]  # (A, T) those series' records

    @property
    def modal_age(self) -> float:
        return float(self.ages[np.argmax(sum(np.nansum(each, axis=1) for each in self.at_age))])

    def blank_slots(self) -> Integers:
        """Slots (A, T) that select no fish."""
        return np.full((len(self.ages), len(self.years)), NOTHING)


def selectivity_slots(
    builder: ModelBuilder, settings: StockSettings, data: StockData, activity: dict[str, Activity]
) -> dict[str, Integers]:
    """Slots (A, T) for each fleet and survey, with parameters only for the years in which it fished."""
    gears: dict[str, Fleet | Survey] = {**settings.fleets, **settings.surveys}
    forms: dict[Key, tuple[Form, tuple[int, int]]] = {}
    uses: list[tuple[str, Key, Flags]] = []
    for name, gear in gears.items():
        owner = gear.selectivity.series if isinstance(gear.selectivity, SharedSelectivity) else name
        form, active = gears[owner].selectivity, activity[name].active
        if isinstance(form, SelectivityPeriods):
            in_force = np.searchsorted([period.year for period in form.periods], data.years, side="right") - 1
            for number, period in enumerate(form.periods):
                forms[period.use, False] = settings.selectivities[period.use], settings.ages
                uses.append((name, (period.use, False), active & (in_force == number)))
        elif isinstance(form, Form):
            forms[owner, True] = form, settings.ages_of(owner)
            uses.append((name, (owner, True), active))

    slots = {name: np.full((len(data.ages), len(data.years)), NOTHING) for name in gears}
    for name, survey in settings.surveys.items():
        if survey.index_of:
            slots[name][:, activity[name].active] = ZERO
    for key, (own_form, ages) in forms.items():
        users = [(name, years) for name, used, years in uses if used == key]
        fished = np.logical_or.reduce([years for _, years in users])
        if not fished.any():
            continue
        at_age = [data.series[name].at_age for name, _ in users]
        own = _own_slots(own_form, builder, Use(key[0], data.years, data.ages, ages, fished, at_age))
        for name, years in users:
            np.copyto(slots[name], own, where=years)
    return slots


def _free_slots(form: FreeSelectivity, builder: ModelBuilder, use: Use) -> Integers:
    slots, first_age, top = use.blank_slots(), use.ages[0], form.oldest_own_age(use.own_ages)
    reference = min(form.reference_age, top)
    estimated = np.array([age for age in range(use.own_ages[0], top + 1) if age != reference], np.int64)
    slots[reference - first_age] = ZERO
    if form.drift:
        span, error_sd = (
            span_of(use.fished),
            builder.error_sd(Label("selectivity steps", use.owner), form.drift),
        )
        for age in estimated:
            years, same_age = use.years[span], np.full(len(span), age)
            label = Label("selectivity", use.owner, years, same_age)
            slots[age - first_age, span] = yearly = builder.parameters(label, np.zeros(len(span)), BOUNDS)
            builder.walk(Label("selectivity steps", use.owner, years[1:], same_age[1:]), yearly, error_sd)
    else:
        changes = sorted(form.changes, key=lambda change: change.year)
        for year, ages in [(0, estimated), *((each.year, np.unique(each.ages)) for each in changes)]:
            label = Label("selectivity", use.owner, np.full(len(ages), year) if year else None, ages)
            fresh = builder.parameters(label, np.zeros(len(ages)), BOUNDS, may_vanish=True)
            slots[ages - first_age, max(year - use.years[0], 0) :] = fresh[:, None]
    slots[top - first_age + 1 :] = slots[top - first_age]
    return slots


def _listed_slots(form: ListedSelectivity, builder: ModelBuilder, use: Use) -> Integers:
    slots = []
    for age, given in zip(use.ages, form.values, strict=True):
        label = Label("selectivity", use.owner, ages=np.array([age]))
        slots.append(builder.positive(label, given, -0.5, BOUNDS, may_vanish=True))
    return np.array(slots)[:, None]


def _curve_slots(form: Curve, builder: ModelBuilder, use: Use) -> Integers:
    period, needed = np.searchsorted(form.blocks, use.years, side="right"), np.flatnonzero(use.fished)
    if form.drift:
        period, needed = use.years, span_of(use.fished)
    reference = AT_PEAK if form.reference_age is None else int(form.reference_age - use.ages[0])
    slots, starts = use.blank_slots(), form.starts(use.ages, use.modal_age)
    inputs: list[list[int]] = []  # for each period, its parameters' slots
    for number in np.unique(period[needed]):
        first_year = use.years[period == number][:1] if number else None
        own = []
        for name, values in starts.items():
            given, (start, least, most) = getattr(form, name), map(log, values)
            if form.drift and inputs:  # a prior holds the first year, and the walk does the rest
                guess = given.guess or (given.prior and given.prior.median)
                given = given.model_copy(update={"prior": None, "guess": guess})
            label = Label(f"selectivity {name}", use.owner, first_year)
            own.append(builder.positive(label, given, start, (least, most)))
        inputs.append(own)
        outputs, padded = builder.slots(np.zeros(len(use.ages))), own + [ZERO] * (4 - len(own))
        builder.curves.append((CURVES.index(type(form)), padded, int(outputs[0]), reference))
        slots[:, period == number] = outputs[:, None]
    if form.drift:
        error_sd = builder.error_sd(Label("selectivity steps", use.owner), form.drift)
        for name, yearly in zip(starts, np.array(inputs).T, strict=True):
            if getattr(form, name).fixed is None:
                steps = Label(f"selectivity {name} steps", use.owner, use.years[needed][1:])
                builder.walk(steps, yearly, error_sd)
    return slots


def _own_slots(form: Form, builder: ModelBuilder, use: Use) -> Integers:
    """The slot of log selectivity at each age and year: (A, T), or (A, 1) if it never changes."""
    match form:
        case FreeSelectivity():
            return _free_slots(form, builder, use)
        case ListedSelectivity():
            return _listed_slots(form, builder, use)
        case Curve():
            return _curve_slots(form, builder, use)
    raise NotImplementedError(type(form))
