"""Zero and tiny recruit indices, whose logarithms would say far more than the survey knows."""

from dataclasses import dataclass

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.data import SeriesData, StockData
from assessment.catch_at_age.design.year_classes import sampled_classes
from assessment.checks import listed
from assessment.errors import AssessmentError
from assessment.estimation.builder import ModelBuilder
from assessment.settings.series import RecruitSurvey
from assessment.settings.stock import StockSettings

SHARE_OF_MEDIAN = 1 / 20
_SET_A_LIMIT = 'Add detection_limit = "auto" to its `total`'
_BLANK = "A year in which the survey did not run must be blank, not 0."


@dataclass(frozen=True)
class RecruitIndex:
    """One recruit survey's totals as the fit takes them, over the survey's own years."""

    limit: float  # 0 if it has none
    values: Floats  # the limit in place of those below it
    below: Flags
    censored: Flags  # those of `below` whose year class another record shows


def recruit_indices(settings: StockSettings, data: StockData) -> dict[str, RecruitIndex]:
    """A censored term alone would send its recruits to zero without end, so there the limit is the value."""
    totals = {name: data.series[name].total for name in settings.recruit_surveys}
    limits = {name: _limit(name, survey, totals[name]) for name, survey in settings.recruit_surveys.items()}
    below = {name: total < limits[name] for name, total in totals.items()}
    shown = np.zeros((len(settings.areas), max(map(len, totals.values()), default=0)), bool)
    if any(each.any() for each in below.values()):
        shown[:, : len(data.years)] = sampled_classes(settings, data, with_fish=True)
        for name, total in totals.items():
            shown[settings.area_of(name), : len(total)] |= (total > 0) & ~below[name]
    return {
        name: RecruitIndex(
            limits[name],
            np.where(below[name], limits[name], total),
            below[name],
            below[name] & shown[settings.area_of(name), : len(total)],
        )
        for name, total in totals.items()
    }


def _automatic_limit(total: Floats) -> float:
    read = total[~np.isnan(total)]
    return SHARE_OF_MEDIAN * float(np.median(read)) if len(read) else 0.0


def _limit(name: str, survey: RecruitSurvey, total: Floats) -> float:
    if survey.total.detection_limit != "auto":
        return survey.total.detection_limit or 0.0
    limit = _automatic_limit(total)
    if limit == 0 and (total == 0).any():
        raise AssessmentError(
            f'Most of {name}\'s values are 0, so detection_limit = "auto" finds no limit. '
            f"Give the index that one fish in the whole survey would make. {_BLANK}"
        )
    return limit


def warn_of_low_indices(
    builder: ModelBuilder, name: str, survey: RecruitSurvey, records: SeriesData, index: RecruitIndex
) -> None:
    """Name the years below the detection limit or, where there is none, those that call for one."""
    years, values = records.years, records.total + survey.total.add_constant
    if index.below.any():
        builder.warn(
            "below_detection_limit",
            f"{name} is below its detection limit, {index.limit:.3g}, in {listed(years[index.below])}. "
            f"Those count as weak year classes. {_BLANK}",
        )
    if survey.total.detection_limit:
        return
    if (values == 0).any():
        builder.warn(
            "zero_left_out",
            f"{name}: a zero has no logarithm, so those of {listed(years[values == 0])} are left out. "
            f"{_SET_A_LIMIT} to keep them.",
        )
    if (tiny := (values > 0) & (values < _automatic_limit(records.total))).any():
        instead = ", in place of add_constant" if survey.total.add_constant else ""
        builder.warn(
            "tiny_recruit_index",
            f"{name} is under a twentieth of its median in {listed(years[tiny])}. The logarithm of so small "
            f"a value can steer its catchability, and so the RAH. {_SET_A_LIMIT}{instead}.",
        )


def lost_year_classes(settings: StockSettings, data: StockData) -> str | None:
    """Why no advice can be given, if a zero that was left out is the only record of a year class in it.

    The advice uses those that are short of the plus group in the quota year, and the next year's recruits.
    """
    indices, width = recruit_indices(settings, data), len(data.years) + 2
    recorded, zeros = np.zeros((len(settings.areas), width), bool), {}
    for name, survey in settings.recruit_surveys.items():
        values = indices[name].values[:width] + survey.total.add_constant
        recorded[settings.area_of(name), : len(values)] |= values > 0
        if len(places := np.flatnonzero(values == 0)):
            zeros[name] = places
    if zeros:
        recorded[:, : len(data.years)] |= sampled_classes(settings, data)
    for name, places in zeros.items():
        used = (places > data.assessed - len(data.ages) + 1) & (places <= data.assessed + 1)
        if len(lost := places[used & ~recorded[settings.area_of(name), places]]):
            return (
                f"{name} is 0 in {listed(data.series[name].years[lost])}, and no other record tells of that "
                "year class. A zero has no logarithm, so the advice would take a failed year class for an "
                f"average one. {_SET_A_LIMIT} in the stock file. {_BLANK}"
            )
    return None
