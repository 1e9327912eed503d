"""Turns SAM's matrices of keys into the stock file's groups of ages."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from assessment.arrays import Integers
from pipelines.importing.sam_config import Config


def label(ages: Iterable[int]) -> int | str:
    """Ages as the stock file writes them: 3, "3-6" or "1, 4-6"."""
    ages = [int(age) for age in ages]
    firsts, lasts = ([age for age in ages if age + step not in ages] for step in (-1, 1))
    spans = [
        f"{first}" if first == last else f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True)
    ]
    return ages[0] if len(ages) == 1 else ", ".join(spans)


def _groups(keys: Integers, ages: Integers) -> list[int | str]:
    return [label(ages[keys == key]) for key in np.unique(keys[keys >= 0])]


def process_settings(config: Config, fleets: int, ages: Integers) -> dict[str, Any]:
    """The entries of `[state_space]`."""
    states, others = np.split(config.whole("keyLogFsta", fleets, len(ages)), [1])
    if (others >= 0).any():
        raise config.fault("keyLogFsta", "only the first row may have F states; percid fits one catch fleet.")
    states, given_sds = states[0], config.whole("keyVarF", fleets, len(ages))[0]
    if len(np.unique(states[states >= 0])) <= states.max():
        raise config.fault("keyLogFsta", "the states must be numbered from 0, with none skipped.")
    sds = np.where(states >= 0, given_sds[(states[:, None] == states).argmax(axis=1)], -1)
    if (sds[states >= 0] < 0).any():
        raise config.fault("keyVarF", "the youngest age of each F state needs a key.")
    if ((numbers := config.whole("keyVarLogN", len(ages))) < 0).any():
        raise config.fault("keyVarLogN", "every age needs a key.")
    return {
        "recruitment": config.words("stockRecruitmentModelCode")[0],
        "f_by_age": _groups(states, ages),
        "f_sd_by_age": _groups(sds, ages),
        "f_correlation": config.words("corFlag")[0],
        "numbers_sd_by_age": _groups(numbers, ages),
    }


def series_keys(config: Config, fleets: int, ages: int) -> dict[str, Integers]:
    """A matrix with a row for each fleet, by the stock file's name for it."""
    return {
        "catchability_by_age": config.whole("keyLogFpar", fleets, ages),
        "power_by_age": config.whole("keyQpow", fleets, ages, optional=True),
        "sd_by_age": config.whole("keyVarObs", fleets, ages),
        "correlation_by_age": config.whole("keyCorObs", fleets, ages - 1, optional=True),
    }


def groups_by_age(
    keys: Integers, fleet: int, ages: Integers, columns: Integers, setting: str, index_of: str | None
) -> Any:
    """One fleet's groups. A key that another fleet uses too gives its group a name."""
    own, elsewhere, groups = keys[fleet, columns], np.delete(keys, fleet, axis=0), list[Any]()
    for key in dict.fromkeys(own[own >= 0].tolist()):
        members = "all" if index_of else label(ages[columns[own == key]])
        name = f"shared {setting.removesuffix('_by_age')} {key + 1}"
        groups.append({"ages": members, "name": name} if key in elsewhere else members)
    return "all" if groups == ["all"] else groups


def catch_scaling(config: Config, ages: Integers, catch_years: Integers) -> list[dict[str, Any]]:
    """An entry for each key, or several with one name where its ages differ between years."""
    count = max(int(config.whole("noScaledYears", 1, optional=True)[0]), 0)
    if not count:
        return []
    years, keys = config.whole("keyScaledYears", count), config.whole("keyParScaledYA", count, len(ages))
    if len(set(years.tolist())) < count:
        raise config.fault("keyScaledYears", "a year is listed twice.")
    entries = []
    for key in np.unique(keys[keys >= 0]):
        by_ages: dict[int | str, list[int]] = {}
        for year, row in zip(years.tolist(), keys == key, strict=True):
            if row.any() and year in catch_years:
                by_ages.setdefault("all" if row.all() else label(ages[row]), []).append(year)
        name = f"factor {key + 1}" if len(by_ages) > 1 else None
        entries += [
            {"years": sorted(each), "ages": members, "name": name} for members, each in by_ages.items()
        ]
    return entries
