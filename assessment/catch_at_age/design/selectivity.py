"""Which selectivity each gear uses in each year, and so which slot it reads at each age."""

import numpy as np

from assessment.arrays import Flags, Integers
from assessment.catch_at_age.data import StockData
from assessment.catch_at_age.design.activity import Activity
from assessment.catch_at_age.design.builder import ModelBuilder
from assessment.catch_at_age.kernel.layout import NOTHING, ZERO
from assessment.settings.selectivity import Form, SelectivityPeriods, SharedSelectivity, Use
from assessment.settings.series import Fleet, Survey
from assessment.settings.stock import StockSettings

Key = tuple[str, bool]  # a name, and whether it is a series' or one under [selectivities]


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
        own = own_form.slots(builder, Use(key[0], data.years, data.ages, ages, fished, at_age))
        for name, years in users:
            np.copyto(slots[name], own, where=years)
    return slots
