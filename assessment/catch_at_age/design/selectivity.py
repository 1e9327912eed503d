"""Which slot holds a gear's log selectivity at each age in each year."""

from math import log

import numpy as np

from assessment.arrays import Flags, Integers
from assessment.catch_at_age.data import StockData
from assessment.catch_at_age.design.activity import Activity
from assessment.catch_at_age.design.tape import VANISHED, Label, Tape
from assessment.catch_at_age.kernel import layout
from assessment.catch_at_age.kernel.layout import NOTHING, ZERO
from assessment.catch_at_age.settings.selectivity import (
    DoubleLogistic,
    FreeSelectivity,
    Gamma,
    ListedSelectivity,
    Logistic,
    OwnSelectivity,
    SelectivityPeriods,
    SharedSelectivity,
)
from assessment.catch_at_age.settings.series import Fleet, Survey
from assessment.stock import StockSettings

BOUNDS = (VANISHED, log(1e4))
CURVE_FORMS = {"logistic": layout.LOGISTIC, "double_logistic": layout.DOUBLE_LOGISTIC, "gamma": layout.GAMMA}


def selectivity_slots(
    tape: Tape, settings: StockSettings, data: StockData, activity: dict[str, Activity]
) -> dict[str, Integers]:
    """Slots (A, T) for each fleet and survey, with parameters only for the years in which it fished."""
    gears: dict[str, Fleet | Survey] = {**settings.fleets, **settings.surveys}
    forms: dict[
        tuple[str, bool], tuple[OwnSelectivity, tuple[int, int]]
    ] = {}  # by name, and whether a series'
    uses: list[tuple[str, tuple[str, bool], Flags]] = []
    for name, gear in gears.items():
        owner = gear.selectivity.series if isinstance(gear.selectivity, SharedSelectivity) else name
        form, active = gears[owner].selectivity, activity[name].active
        if isinstance(form, SelectivityPeriods):
            in_force = np.searchsorted([period.year for period in form.periods], data.years, side="right") - 1
            for number, period in enumerate(form.periods):
                forms[period.use, False] = settings.selectivities[period.use], settings.ages
                uses.append((name, (period.use, False), active & (in_force == number)))
        elif not isinstance(form, SharedSelectivity):
            forms[owner, True] = form, settings.ages_of(owner)
            uses.append((name, (owner, True), active))

    slots = {name: np.full((len(data.ages), len(data.years)), NOTHING) for name in gears}
    for key, (form, ages) in forms.items():
        users = [(name, years) for name, used, years in uses if used == key]
        needed = np.logical_or.reduce([years for _, years in users])
        if not needed.any():
            continue
        if isinstance(form, FreeSelectivity):
            own = _free(tape, key[0], form, data, needed, ages)
        elif isinstance(form, ListedSelectivity):
            own = _listed(tape, key[0], form, data)
        else:
            caught = sum(np.nansum(data.series[name].at_age, axis=1) for name, _ in users)
            own = _curves(tape, key[0], form, data, needed, float(data.ages[np.argmax(caught)]))
        for name, years in users:
            np.copyto(slots[name], own, where=years)
    return slots


def span_of(years: Flags) -> Integers:
    """The positions from the first true entry to the last."""
    positions = np.flatnonzero(years)
    return np.arange(positions[0], positions[-1] + 1)


def _free(
    tape: Tape, owner: str, form: FreeSelectivity, data: StockData, needed: Flags, ages: tuple[int, int]
) -> Integers:
    slots = np.full((len(data.ages), len(data.years)), NOTHING)
    first_age, top = data.ages[0], ages[1] if form.flat_from is None else form.flat_from
    reference = min(form.reference_age, top)
    own_ages = np.array([age for age in range(ages[0], top + 1) if age != reference], dtype=np.int64)
    slots[reference - first_age] = ZERO
    if form.drift:
        span, spread = span_of(needed), tape.spread(Label("selectivity steps", owner), form.drift)
        for age in own_ages:
            years, same_age = data.years[span], np.full(len(span), age)
            yearly = tape.parameters(
                Label("selectivity", owner, years, same_age), np.zeros(len(span)), BOUNDS
            )
            tape.walk(Label("selectivity steps", owner, years[1:], same_age[1:]), yearly, spread)
            slots[age - first_age, span] = yearly
    else:
        periods = [(None, own_ages)] + [
            (change.year, np.unique(change.ages))
            for change in sorted(form.changes, key=lambda change: change.year)
        ]
        for year, changed in periods:
            label = Label("selectivity", owner, np.full(len(changed), year) if year else None, changed)
            fresh = tape.parameters(label, np.zeros(len(changed)), BOUNDS, may_vanish=True)
            slots[changed - first_age, max((year or 0) - data.years[0], 0) :] = fresh[:, None]
    slots[top - first_age + 1 :] = slots[top - first_age]
    return slots


def _listed(tape: Tape, owner: str, form: ListedSelectivity, data: StockData) -> Integers:
    slots = [
        tape.positive(Label("selectivity", owner, ages=np.array([age])), given, -0.5, BOUNDS, may_vanish=True)
        for age, given in zip(data.ages, form.values, strict=True)
    ]
    return np.array(slots)[:, None]


def _curves(
    tape: Tape,
    owner: str,
    form: Logistic | DoubleLogistic | Gamma,
    data: StockData,
    needed: Flags,
    modal_age: float,
) -> Integers:
    oldest, width = float(data.ages[-1]), max(0.5, len(data.ages) / 12)
    defaults = {  # start, least and most
        "age50": (max(modal_age - 0.5, 0.5), 0.01, 2 * oldest),
        "width": (width, 0.02, 2 * oldest),
        "falling_age50": (oldest, 0.01, 2 * oldest),
        "falling_width": (3 * width, 0.02, 2 * oldest),
        "peak_age": (modal_age + 1, 0.01, 100 * oldest),
        "shape": (2.0, 0.001, 200.0),
    }
    names = [name for name in defaults if name in type(form).model_fields]
    period = np.searchsorted(form.blocks, data.years, side="right")
    if form.drift:
        period, needed = data.years, np.isin(np.arange(len(needed)), span_of(needed))
    reference = layout.AT_PEAK if form.reference_age is None else int(form.reference_age - data.ages[0])
    slots = np.full((len(data.ages), len(data.years)), NOTHING)
    inputs: list[list[int]] = []
    for number in np.unique(period[needed]):
        first_year = data.years[period == number][:1] if form.drift or number else None
        inputs.append([])
        for name in names:
            start, least, most = map(log, defaults[name])
            given = getattr(form, name)
            if form.drift and len(inputs) > 1:  # a prior holds the first year, and the walk does the rest
                given = given.model_copy(
                    update={"prior": None, "guess": given.guess or (given.prior and given.prior.median)}
                )
            inputs[-1].append(
                tape.positive(Label(f"selectivity {name}", owner, first_year), given, start, (least, most))
            )
        outputs = tape.slots(np.zeros(len(data.ages)))
        tape.curves.append(
            (CURVE_FORMS[form.form], [*inputs[-1], ZERO, ZERO][:4], int(outputs[0]), reference)
        )
        slots[:, period == number] = outputs[:, None]
    if form.drift:
        spread = tape.spread(Label("selectivity steps", owner), form.drift)
        for name, yearly in zip(names, np.array(inputs).T, strict=True):
            if getattr(form, name).fixed is None:
                tape.walk(Label(f"selectivity {name} steps", owner, data.years[needed][1:]), yearly, spread)
    return slots
