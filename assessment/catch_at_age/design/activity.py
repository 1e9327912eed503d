"""The years in which each series fished, and a fleet's effort in them."""

from dataclasses import dataclass

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.data import StockData
from assessment.checks import listed
from assessment.errors import AssessmentError
from assessment.estimation.builder import ModelBuilder
from assessment.settings.series import Discards, Fleet, LognormalAges, RecruitSurvey
from assessment.settings.stock import StockSettings


@dataclass(frozen=True)
class Activity:
    """When one series fished. Every array is (T,), and effort is in the unit of its records."""

    recorded: Flags  # years with any record
    active: Flags  # years with fishing, or with a survey's observation
    effort: Floats  # 1 in active years where effort plays no part
    unrecorded: Flags | None = None  # years in which a fleet fished, and its catch is not known


def find_activity(builder: ModelBuilder, settings: StockSettings, data: StockData) -> dict[str, Activity]:
    """Each series' activity, by name. Discards have their fleet's."""
    found: dict[str, Activity] = {}
    for name, series in settings.series.items():
        records = data.series[name]
        if isinstance(series, Discards):
            found[name] = found[series.fleet]
        elif isinstance(series, Fleet):
            found[name] = fleet_activity(builder, settings, data, name)
        else:
            seen = ~np.isnan(records.total) & (series.total is not None)
            if not isinstance(series, RecruitSurvey) and series.at_age:
                seen |= (records.at_age >= 0).any(axis=0)
            found[name] = Activity(seen, seen, seen.astype(float))
        if not found[name].recorded.any():
            builder.warn(
                "no_records", f"{name} has no records up to {data.assessment_year}, so it plays no part."
            )
    return found


def fleet_activity(builder: ModelBuilder, settings: StockSettings, data: StockData, name: str) -> Activity:
    """A fleet's years of fishing. Catch with no effort is refused, and a year with no record is warned of."""
    fleet, records, years = settings.fleets[name], data.series[name], data.years
    caught = records.total > 0
    if isinstance(fleet.at_age, LognormalAges):
        caught |= (records.at_age > 0).any(axis=0)
    recorded = caught | ~np.isnan(records.total) | ~np.isnan(records.effort)
    unrecorded = np.isin(years, fleet.unrecorded_years) & (years <= data.assessment_year)
    if (known := unrecorded & (caught | (records.total == 0) | (records.effort == 0))).any():
        raise AssessmentError(
            f"{name} has a catch or a closure on record for {listed(years[known])}. "
            "Take those years out of its unrecorded_years, or leave their records blank."
        )
    if unrecorded.any():
        builder.warn(
            "no_catch",
            f"{name} fished in {listed(years[unrecorded])} with no record of its catch. Its F there rests on "
            "its effort if that is known, and otherwise mostly on the years beside them.",
        )
    if settings.needs_effort(name):
        active, effort = records.effort > 0, np.where(np.isnan(records.effort), 0.0, records.effort)
        if (caught & ~active).any():
            raise AssessmentError(
                f"{name} has catch but no effort in {listed(years[caught & ~active])}. Add the effort, "
                'or free its F of effort with catchability = { form = "free" }.'
            )
        unfitted = active & ~caught & np.isnan(records.total) & ~unrecorded
        if unfitted.any():
            builder.warn(
                "no_catch",
                f"{name} has no catch for {listed(years[unfitted])}; its F there rests on effort alone.",
            )
    else:
        # Nothing else would hold F down in a year with no catch, so that year is a closure.
        active = caught | ((records.total == 0) & bool(fleet.total and fleet.total.add_constant))
        active |= unrecorded
        effort = active.astype(float)
        recorded = unrecorded | (recorded & (caught | (records.total == 0) | (records.effort == 0)))
    if fleet.last_year is not None and (active & (years > fleet.last_year)).any():
        raise AssessmentError(f"{name} has fishing after its last_year, {fleet.last_year}.")
    last_year = min(fleet.last_year or data.assessment_year, data.assessment_year)
    missing = ~recorded & np.logical_or.accumulate(recorded) & (years <= last_year)
    if missing.any():
        builder.warn(
            "missing_years",
            f"{name} has no record for {listed(years[missing])}, so its F there is taken as 0.",
        )
    return Activity(recorded, active, effort, unrecorded)
