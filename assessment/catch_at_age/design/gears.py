"""Puts each series together from its selectivity, catchability and records."""

from dataclasses import dataclass

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.catch_at_age.data import StockData, oldest_ages
from assessment.catch_at_age.design.activity import Activity
from assessment.catch_at_age.design.catchability import Catchability, catchability_slots
from assessment.catch_at_age.design.observations import Gear, ObservationBuilder
from assessment.catch_at_age.design.selectivity import selectivity_slots
from assessment.catch_at_age.design.start import StartingStock
from assessment.catch_at_age.kernel import layout
from assessment.checks import listed
from assessment.errors import AssessmentError
from assessment.estimation.builder import ModelBuilder
from assessment.estimation.slots import NOTHING, ZERO, indices
from assessment.settings.series import Discards, Fleet, LognormalAges, RecruitSurvey, Survey, Total
from assessment.settings.stock import StockSettings


@dataclass(frozen=True)
class SeriesSlots:
    """The slots of log selectivity and log catchability, by the series' names."""

    selectivity: dict[str, Integers]  # (A, T) for each fleet and survey
    catchability: dict[str, Catchability]  # for each series that has one


def series_slots(
    builder: ModelBuilder,
    settings: StockSettings,
    data: StockData,
    activity: dict[str, Activity],
    starting: StartingStock,
) -> SeriesSlots:
    """Add each series' selectivity and catchability to `builder`. Those that are shared are added once."""
    users: dict[str, list[str]] = {}
    for name, series in settings.series.items():
        ages_only = isinstance(series, Survey) and not series.gives_index
        if not ages_only and not isinstance(series, Discards):
            users.setdefault(settings.catchability_of(name)[0], []).append(name)
    catchability: dict[str, Catchability] = {}
    for owner, names in users.items():
        if any(len(data.series[name].years) != len(data.series[owner].years) for name in names):
            raise AssessmentError(f"Recruit surveys that share {owner}'s catchability must be of its age.")
        rough = _rough_log_q(settings, data, names[0], activity[names[0]], starting)
        form, years = settings.catchability_of(owner)[1], data.series[owner].years
        catchability |= catchability_slots(
            builder, owner, form, years, {name: activity[name] for name in names}, rough
        )
    return SeriesSlots(selectivity_slots(builder, settings, data, activity), catchability)


def _rough_log_q(
    settings: StockSettings, data: StockData, name: str, activity: Activity, starting: StartingStock
) -> Floats:
    series, records, numbers = (
        settings.series[name],
        data.series[name],
        starting.numbers[settings.area_of(name)],
    )
    if isinstance(series, Fleet):
        seen, exposed = starting.fishing[name], activity.effort
    elif isinstance(series, RecruitSurvey):
        seen, exposed = records.total, np.full(len(records.total), numbers[0])
    else:
        youngest, oldest = settings.ages_of(name)
        fitted = series.total or series.at_age
        per_fish = records.weight_kg if fitted and fitted.unit == "kg" else np.ones(records.weight_kg.shape)
        if isinstance(series, Survey) and series.index_of:
            per_fish = data.spawning_output_kg[settings.area_of(name)]
        seen = records.total if series.total else np.nansum(records.at_age, axis=0)
        exposed = (numbers * (data.ages >= youngest) * (series.plus_group | (data.ages <= oldest))) @ per_fish
    known = (seen > 0) & (exposed > 0)
    return np.where(known, np.log(np.where(known, seen, 1.0) / np.where(known, exposed, 1.0)), np.nan)


def _shares(settings: StockSettings, data: StockData, activity: dict[str, Activity]) -> dict[str, Floats]:
    """Of the fish that a fleet with discards catches, the shares landed and dead after release."""
    shares = {}
    for name, discards in settings.discards.items():
        released = data.series[name].released_share
        unknown = np.isnan(released).any(axis=0) & activity[name].active
        if unknown.any():
            raise AssessmentError(
                f"annual_at_age needs {name}'s released_share at every age for {listed(data.years[unknown])}."
            )
        released = np.nan_to_num(released)
        shares[discards.fleet], shares[name] = 1 - released, released * discards.mortality
    return shares


def _runs(selectivity: Integers) -> Integers:
    """Rows of gear, age, first year, stop year and slot, one for each stretch of years that shares a slot."""
    begins = np.ones(selectivity.shape, bool)
    begins[:, :, 1:] = selectivity[:, :, 1:] != selectivity[:, :, :-1]
    gear, age, first = np.nonzero(begins)
    lengths = np.diff(np.flatnonzero(begins), append=begins.size)
    runs = np.column_stack([gear, age, first, first + lengths, selectivity[begins]])
    return runs[runs[:, 4] != NOTHING]


def _timing(series: Fleet | Discards | Survey) -> float:
    if not isinstance(series, Survey) or series.timing == "average":
        return layout.YEAR_AVERAGE
    return layout.AT_SPAWNING if series.timing is None else series.timing


def build_gears(
    settings: StockSettings,
    data: StockData,
    activity: dict[str, Activity],
    starting: StartingStock,
    slots: SeriesSlots,
    observations: ObservationBuilder,
) -> layout.Gears:
    """Describe the gears to the kernel, and add their records to `observations`."""
    gears, shares = settings.aged_series, _shares(settings, data, activity)
    shape = (len(gears), len(data.ages), len(data.years))
    selectivity, share, level = np.empty(shape, np.int64), np.ones(shape), np.full(shape[::2], ZERO)
    effort = np.array([activity[name].effort for name in gears])
    exponents, view_of = [], []
    views: dict[tuple[int, float], int] = {}
    for number, (name, series) in enumerate(gears.items()):
        owner = series.fleet if isinstance(series, Discards) else name
        catchability = slots.catchability.get(owner, Catchability(np.full(shape[2], ZERO)))
        selectivity[number], share[number] = slots.selectivity[owner], shares.get(name, 1.0)
        exponents.append(catchability.exponent_slot)
        view_of.append(views.setdefault((settings.area_of(name), _timing(series)), len(views)))

        adds_constant = any(
            part.add_constant
            for part in (series.total, series.at_age)
            if isinstance(part, Total | LognormalAges)
        )
        outer_q = catchability.slots if isinstance(series, Survey) and not adds_constant else None
        if outer_q is None:
            level[number] = catchability.slots
        reachable = (selectivity[number] != NOTHING) & (share[number] > 0)
        records, oldest = data.series[name], oldest_ages(settings, name, data.years)
        is_ssb = isinstance(series, Survey) and series.index_of
        output_kg = data.spawning_output_kg[settings.area_of(name)] if is_ssb else None
        observations.add_gear(
            Gear(name, number, series, records, settings.ages_of(name), oldest, reachable, outer_q, output_kg)
        )
        if data.later_years and owner in settings.fleets:  # it fishes on as it did in the assessment year
            going_on = data.years[data.assessed :] <= (settings.fleets[owner].last_year or data.years[-1])
            for values in (effort[number], level[number], selectivity[number], share[number]):
                values[..., data.assessed + np.flatnonzero(going_on)] = values[..., [data.assessed - 1]]
    areas = [settings.area_of(name) for name in gears]
    return layout.Gears(
        fleet_count=len(settings.fleets) + len(settings.discards),
        area=indices(areas),
        view_of=indices(view_of),
        effort=effort,
        level_slot=indices(level),
        share=share,
        selectivity_runs=indices(_runs(selectivity), 5),
        density_dependent=np.array([slot is not None for slot in exponents]),
        exponent_slot=indices([slot or ZERO for slot in exponents]),
        log_typical_abundance=np.log(starting.numbers.sum(axis=1))[areas],
        f_ceiling=np.array([getattr(series, "f_ceiling", None) or 0.0 for series in gears.values()]),
        view_area=indices([area for area, _ in views]),
        view_timing=np.array([timing for _, timing in views], dtype=float),
    )
