"""Makes a project of a SAM assessment: Lowestoft files, and the model.cfg that describes its model."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.checks import listed
from pipelines.errors import SettingsError
from pipelines.importing import Imported
from pipelines.importing.draft import FISH, KILOGRAMS, Draft, Units, plain_name
from pipelines.importing.finishing import finish
from pipelines.importing.lowestoft_files import AgeTable, SurveyTable
from pipelines.importing.lowestoft_folder import add_file_option, read_folder
from pipelines.importing.sam_config import Config, read_config
from pipelines.importing.sam_keys import catch_scaling, groups_by_age, process_settings, series_keys

FLEET = "catch"
TRACE = 1e-9  # stands for a 0 that the records cannot hold, and moves no result


@dataclass(frozen=True)
class Series:
    """One of SAM's fleets, the catch or a survey."""

    name: str
    survey: SurveyTable | None
    values: Floats  # (model years, model ages), with NaN for a missing one; an index is in the first column
    columns: Integers  # of its own ages
    index_of: str | None = None


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--numbers", choices=FISH, help="the unit of numbers of fish (default: unconverted)")
    parser.add_argument(
        "--weights", choices=KILOGRAMS, help="the unit of one fish's weight (default: unconverted)"
    )
    add_file_option(parser)


def convert(
    source: Path, stock: str | None, numbers: str | None, weights: str | None, file: Sequence[str] = ()
) -> Imported:
    return finish(translate(source, stock, Units(numbers, weights), file))


def translate(source: Path, stock: str | None, units: Units, named: Sequence[str] = ()) -> Draft:
    if source.is_dir() and not (source / "model.cfg").is_file():
        raise SettingsError(f"{source} has no model.cfg. For records alone, use percid import lowestoft.")
    folder = read_folder(source, named, ["model.cfg"])
    config, catch = read_config(source / "model.cfg"), folder.tables["catch numbers"]
    first_age, last_age = (int(config.whole(name, 1)[0]) for name in ("minAge", "maxAge"))
    spans = [catch.ages, *(each.ages for each in folder.surveys if each.ages is not None)]
    for name, given, found in (
        ("minAge", first_age, min(map(min, spans))),
        ("maxAge", last_age, max(map(max, spans))),
    ):
        if given != found:
            raise config.fault(name, f"it is {given}, but that of the catch and the surveys is {found}.")
    if not (catch.cells.values > 0).any():
        raise SettingsError(f"{catch.cells.path} holds no catch.")
    last_year = catch.years[(catch.cells.values > 0).any(axis=1)][-1]
    ends = [catch.years[0], last_year, *(year for each in folder.surveys for year in each.years[[0, -1]])]
    years, ages = np.arange(min(ends), max(ends) + 1), np.arange(first_age, last_age + 1)
    as_given = Units(units.numbers or "fish", units.weights or "kg")
    draft = Draft(source, stock or plain_name(source.resolve().name), years, ages, as_given)
    draft.notes += [_unit_statement(units), *folder.notes]
    if years[-1] < catch.years[-1]:
        draft.notes.append(f"No fleet has a record after {years[-1]}, so the model ends there.")

    all_series = _series(draft, config, catch, folder.surveys)
    keys = series_keys(config, len(all_series), len(ages))
    for at, series in enumerate(all_series):
        _keep_keys_that_apply(draft, config, keys, at, series)
    _require_free_units(draft, config, keys, all_series)
    plus_groups = _plus_groups(config, all_series, len(ages))
    _add_stock(
        draft, folder.tables, _unit_statement(units), any(each.index_of == "biomass" for each in all_series)
    )
    draft.section("reported_f", ages=config.whole("fbarRange", 2))
    draft.section(
        "state_space",
        'Ages in one group share a value, so [1, "2-6"] gives age 1 its own and the rest another.',
        **process_settings(config, len(all_series), ages),
        plus_group=None if plus_groups[0] else False,
    )
    for at, series in enumerate(all_series):
        own = series.columns
        by_age = {
            key: groups_by_age(
                rows, at, ages, own[:-1] if key == "correlation_by_age" else own, key, series.index_of
            )
            for key, rows in keys.items()
        }
        by_age = {
            key: groups for key, groups in by_age.items() if groups or (at and key == "catchability_by_age")
        }
        if series.survey is None:
            _add_catch(draft, config, series, folder.tables["catch weights"], by_age)
        else:
            _add_survey(draft, series, last_year, plus_groups[at], by_age)
    if plus_groups[0]:
        draft.add_example_rule()
    else:
        draft.notes.append(
            "The harvest rules need a plus group, which this model lacks, so it gives no advice."
        )
    return draft


def _unit_statement(units: Units) -> str:
    if units.numbers and units.weights:
        return f"Numbers were converted from {units.numbers} to fish, and weights from {units.weights} to kg."
    return (
        f"Numbers were taken to be in {units.numbers or 'single fish'}, and weights at age in "
        f"{units.weights or 'kg'}. "
        "SAM converts no units, and ICES files often count thousands: if so, every result that says kg is in "
        "tonnes, and so is the advice. To convert, import again with --numbers and --weights."
    )


def _placed(draft: Draft, years: Integers, columns: Integers, values: Floats) -> Floats:
    placed, kept = np.full((len(draft.years), len(draft.ages)), np.nan), np.isin(years, draft.years)
    placed[np.ix_(years[kept] - draft.years[0], columns)] = values[kept]
    return placed


def _series(draft: Draft, config: Config, catch: AgeTable, surveys: list[SurveyTable]) -> list[Series]:
    count, columns = 1 + len(surveys), catch.ages - draft.ages[0]
    values = _placed(draft, catch.years, columns, catch.cells.values * draft.units.fish)
    is_fished = config.whole("keyLogFsta", count, len(draft.ages))[0] >= 0
    if not (fished := columns[is_fished[columns]]).size:
        raise config.fault("keyLogFsta", "no age of the catch has an F.")
    if len(lost := draft.ages[(values > 0).any(axis=0) & ~is_fished]):
        draft.notes.append(
            f"The catch at age {listed(lost)} has no F in keyLogFsta, and is left out as in SAM."
        )
    found = [Series(FLEET, None, np.where(is_fished, values, np.nan), np.arange(fished[0], fished[-1] + 1))]
    for survey, index_of in zip(
        surveys, config.words("keyBiomassTreat", count, optional=True)[1:], strict=True
    ):
        if survey.ages is None and index_of is None:
            raise config.fault("keyBiomassTreat", f"{survey.name} has no ages, so it needs a value here.")
        columns = np.zeros(1, int) if survey.ages is None else survey.ages - draft.ages[0]
        name, values = (
            plain_name(survey.name, (each.name for each in found)),
            _placed(draft, survey.years, columns, survey.values),
        )
        found.append(Series(name, survey, values, columns, index_of if survey.ages is None else None))
    if zeros := [each.name for each in found if (each.values == 0).any()]:
        draft.notes.append(f"The zeros of {listed(zeros)} are left blank, since SAM takes a zero as missing.")
    return [replace(each, values=np.where(each.values > 0, each.values, np.nan)) for each in found]


def _keep_keys_that_apply(
    draft: Draft, config: Config, keys: dict[str, Integers], at: int, series: Series
) -> None:
    """Blank the keys that SAM does not read, and refuse a series that lacks one that it needs."""
    own, pairs = series.columns, series.columns[:-1]
    for key, rows in keys.items():
        unread = ~np.isin(np.arange(rows.shape[1]), pairs if key == "correlation_by_age" else own)
        rows[at, unread | (series.survey is None and key in ("catchability_by_age", "power_by_age"))] = -1
    if series.index_of not in (None, "ssb", "fishable_biomass") and keys["power_by_age"][at, 0] >= 0:
        keys["power_by_age"][at] = -1
        draft.notes.append(f"SAM applies no power to an index such as {series.name}, so it has none here.")
    if config.words("obsCorStruct", len(keys["sd_by_age"]), optional=True)[at] is None:
        keys["correlation_by_age"][at] = -1
    elif (keys["correlation_by_age"][at, pairs] < 0).any():
        raise config.fault("keyCorObs", f'{series.name} is "AR", so each pair of its ages needs a key.')
    sds = keys["sd_by_age"][at]
    if len(lacking := draft.ages[(sds < 0) & (series.values > 0).any(axis=0)]):
        raise config.fault(
            "keyVarObs", f"{series.name} has records at age {listed(lacking)}, but no key there."
        )
    sds[own] = np.where(sds[own] < 0, sds.max(), sds[own])  # an age with no record may join any group


def _require_free_units(
    draft: Draft, config: Config, keys: dict[str, Integers], all_series: list[Series]
) -> None:
    """Catchabilities absorb a change of unit, unless one is fixed at 1 or serves indices of two kinds."""
    uses: dict[int, set[tuple[int, str | None]]] = {}
    for at, series in list(enumerate(all_series))[1:]:
        for column in series.columns:
            use = keys["power_by_age"][at, column], series.index_of
            uses.setdefault(keys["catchability_by_age"][at, column], set()).add(use)
    if (draft.units.fish, draft.units.kg) != (1, 1) and (
        -1 in uses or any(len(each) > 1 for each in uses.values())
    ):
        raise config.fault(
            "keyLogFpar",
            "with these catchabilities, other units give another fit. Leave out --numbers and --weights.",
        )


def _plus_groups(config: Config, all_series: list[Series], ages: int) -> list[bool]:
    reaches = [not each.index_of and each.columns[-1] == ages - 1 for each in all_series]
    if len(config.values.get("maxAgePlusGroup", ())) == 1:  # an older file, which gives only the catch's
        flags = [bool(config.words("maxAgePlusGroup")[0]), *reaches[1:]]
    else:
        flags = list(map(bool, config.words("maxAgePlusGroup", len(all_series))))
    for series, flag, is_oldest in zip(all_series, flags, reaches, strict=True):
        if is_oldest and flag != flags[0]:
            raise config.fault(
                "maxAgePlusGroup", f"{series.name} reaches maxAge, so its value must be the catch's."
            )
    return flags


def _add_stock(draft: Draft, tables: dict[str, AgeTable], unit_statement: str, weighs_stock: bool) -> None:
    def table(kind: str) -> Floats:
        if kind not in tables:
            raise SettingsError(f"{draft.source} has no file of {kind}, which SAM's model needs.")
        own = tables[kind]
        for what, has, wanted in (("year", own.years, draft.years), ("age", own.ages, draft.ages)):
            if len(lacking := np.setdiff1d(wanted, has)):
                raise SettingsError(f"{own.cells.path} lacks {what} {listed(lacking)}, which the model has.")
        return draft.filled(kind, own.over(draft.years, draft.ages).values)

    weights = table("stock weights") * draft.units.kg
    draft.section(
        "",
        f"Imported from SAM's files. {unit_statement}",
        name=draft.stock,
        first_year=draft.years[0],
        ages=draft.ages[[0, -1]],
        natural_mortality="biology",
        spawning_time="biology",
    )
    catch = tables["catch weights"]
    stand_in = _catch_weights(draft, catch)
    draft.add_biology(
        np.fmax(weights, TRACE) if weighs_stock else weights,
        [stand_in, np.full(weights.shape, TRACE)],
        maturity=table("maturity"),
        spawning_weight_kg=None if weights.all() else weights,
        natural_mortality=np.fmax(table("natural mortality"), TRACE),
        f_before_spawning=table("F before spawning"),
        m_before_spawning=table("M before spawning"),
    )


def _catch_weights(draft: Draft, table: AgeTable) -> Floats:
    kept = np.isin(table.ages, draft.ages)
    return _placed(
        draft, table.years, table.ages[kept] - draft.ages[0], table.cells.values[:, kept] * draft.units.kg
    )


def _age_settings(draft: Draft, series: Series, is_plus_group: bool) -> dict[str, Any]:
    ends = draft.ages[series.columns[[0, -1]]]
    return {
        "ages": None if len(series.columns) == len(draft.ages) else ends,
        "plus_group": None if is_plus_group or ends[1] == draft.ages[-1] else False,
    }


def _add_catch(
    draft: Draft, config: Config, series: Series, weights: AgeTable, by_age: dict[str, Any]
) -> None:
    recorded = np.nansum(series.values, axis=1) > 0
    assessed = np.flatnonzero(recorded)[-1] + 1
    weight_kg = np.full((assessed, len(draft.ages)), np.nan)
    weight_kg[:, series.columns] = _catch_weights(draft, weights)[:assessed, series.columns]
    draft.add_at_age(FLEET, value=series.values[:assessed], weight_kg=weight_kg)
    unrecorded = draft.years[:assessed][~recorded[:assessed]]
    draft.section(
        f"fleets.{FLEET}",
        **_age_settings(draft, series, False),
        unrecorded_years=unrecorded if len(unrecorded) else None,
        **by_age,
        catch_scaling=catch_scaling(config, draft.ages, draft.years[:assessed]) or None,
    )


def _add_survey(
    draft: Draft, series: Series, last_year: int, is_plus_group: bool, by_age: dict[str, Any]
) -> None:
    survey, seen = series.survey, np.nansum(series.values, axis=1) > 0
    assert survey
    if not seen.any():
        raise SettingsError(
            f"{survey.name} has no value above 0. Take it out of the surveys and of model.cfg."
        )
    if series.index_of:
        draft.add_totals(series.name, seen, total=series.values[:, 0])
    else:
        draft.add_at_age(series.name, value=series.values)
    draft.section(
        f"surveys.{series.name}",
        f"{survey.name}.",
        index_of=series.index_of,
        timing=sum(survey.season) / 2 if series.index_of in (None, "biomass", "numbers") else None,
        **({} if series.index_of else _age_settings(draft, series, is_plus_group)),
        years_after_catch=max(survey.years[-1] - last_year, 0) or None,
        **by_age,
    )
