"""Makes a project of ICES Lowestoft files. They hold records alone, so the model is a plain first one."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.checks import listed
from pipelines.errors import SettingsError
from pipelines.importing import Imported
from pipelines.importing.draft import Draft, Units, add_unit_options, plain_name
from pipelines.importing.finishing import finish
from pipelines.importing.lowestoft_files import SurveyTable
from pipelines.importing.lowestoft_folder import add_file_option, read_folder

FLEET = "catch"
CATCH_SD, CATCH_SAMPLE, SURVEY_SAMPLE = 0.1, 80, 20
RECRUIT_SD, DRIFT_SD = 1.0, 0.1
LEAST_M = 0.001


def add_options(parser: argparse.ArgumentParser) -> None:
    add_unit_options(parser)
    add_file_option(parser)


def convert(
    source: Path, stock: str | None, numbers: str | None, weights: str | None, file: Sequence[str] = ()
) -> Imported:
    return finish(translate(source, stock, Units(numbers, weights), file))


def translate(source: Path, stock: str | None, units: Units, named: Sequence[str] = ()) -> Draft:
    folder = read_folder(source, named)
    catch = folder.tables["catch numbers"]
    draft = Draft(source, stock or plain_name(source.resolve().name), catch.years, catch.ages, units)
    tables = {kind: table.over(catch.years, catch.ages).values for kind, table in folder.tables.items()}
    draft.notes += [
        units.statement(),
        *folder.notes,
        f"The files hold no model, so stocks/{draft.stock}.toml has a plain one. Review its assumptions.",
    ]
    stand_ins = [tables["stock weights"]] if "stock weights" in tables else []
    tables["catch weights"] = draft.filled("catch weights", tables["catch weights"], stand_ins)
    _add_stock(draft, tables)
    _add_fleet(draft, tables)
    names = [FLEET]
    for survey in folder.surveys:
        names.append(plain_name(survey.name, names))
        _add_survey(draft, survey, names[-1])
    if not folder.surveys:
        draft.notes.append(
            "There is no survey, so the last years will be poorly known. If a file holds some, "
            "give --file survey=NAME."
        )
    draft.add_example_rule()
    return draft


def _add_stock(draft: Draft, tables: dict[str, Floats]) -> None:
    mortality, kg = draft.filled("natural mortality", tables["natural mortality"]), draft.units.kg
    if not mortality.all():
        draft.notes.append(f"Natural mortality must be above 0, so each 0 is now {LEAST_M}.")
        mortality = np.where(mortality > 0, mortality, LEAST_M)
    catch_weights = tables["catch weights"] * kg
    weights = draft.filled(
        "stock weights", tables.get("stock weights", tables["catch weights"]) * kg, [catch_weights]
    )
    shares = ("F before spawning", "M before spawning")
    if lacking := [kind for kind in shares if kind not in tables]:
        draft.notes.append(f"There is no file of {listed(lacking)}, which is taken as 0.")
    if "stock weights" not in tables:
        draft.notes.append("There is no file of stock weights, so the catch's stand in.")
    f_share, m_share = (draft.filled(kind, tables.get(kind, 0 * mortality)) for kind in shares)
    timing = f_share[0, 0]
    if np.ptp(f_share):
        raise SettingsError(f"{draft.source}: the share of F before spawning must be {timing:g} throughout.")
    extra_m = m_share - timing
    if np.any(extra_m):
        draft.notes.append(
            "The shares of M and F before spawning differ: spawning_weight_kg allows for that."
        )
    is_constant = not np.ptp(mortality)
    draft.section(
        "",
        f"Imported from ICES Lowestoft files. {draft.units.statement()} The files hold no model: every form, "
        "SD and sample size below is a first assumption, to be reviewed. The oldest age is a plus group.",
        name=draft.stock,
        first_year=draft.years[0],
        ages=draft.ages[[0, -1]],
        natural_mortality=mortality[0, 0] if is_constant else "biology",
        spawning_time=timing,
    )
    draft.section("recruitment", "A loose pull, which steadies the newest ones.", form="mean", sd=RECRUIT_SD)
    differs = np.any(extra_m) or not weights.all()
    draft.add_biology(
        weights,
        [catch_weights],
        maturity=draft.filled("maturity", tables["maturity"]),
        spawning_weight_kg=weights * np.exp(-extra_m * mortality) if differs else None,
        natural_mortality=None if is_constant else mortality,
    )


def _free_selectivity(ages: Integers, values: Floats) -> dict[str, Any]:
    """The commonest age is the best-known reference. Old fish are few, so the last ages share a value."""
    shares = np.nansum(values, axis=0) / np.nansum(values)
    commonest, well_seen = ages[shares.argmax()], ages[shares >= 0.01][-1]
    flat_from = max(commonest, min(well_seen, ages[-1] - (len(ages) > 3)))
    return {
        "form": "free",
        "reference_age": commonest,
        "flat_from": flat_from if flat_from < ages[-1] else None,
    }


def _add_fleet(draft: Draft, tables: dict[str, Floats]) -> None:
    catch = tables["catch numbers"] * draft.units.fish
    if not (catch > 0).any():
        raise SettingsError(f"{draft.source} holds no catch.")
    if np.isnan(catch).any():
        raise SettingsError(f"{draft.source} has years or ages with no record of the catch.")
    landed = tables.get("landed share", np.ones(1))
    if (
        landed < (0.999 * tables["catch numbers"] if (landed > 1.001).any() else 1)
    ).any():  # or landed numbers
        draft.notes.append("Part of the catch is discarded. The advice is for the catch, discards included.")
    draft.add_totals(FLEET, np.ones(len(catch), bool), total=catch.sum(axis=1))
    draft.add_at_age(FLEET, value=catch, weight_kg=tables["catch weights"] * draft.units.kg)
    draft.section(
        f"fleets.{FLEET}",
        "The whole catch. F is free in each year, and selectivity drifts slowly.",
        total={"sd": CATCH_SD},
        at_age={"form": "multinomial", "sample_size": CATCH_SAMPLE},
        selectivity=_free_selectivity(draft.ages, catch) | {"drift": {"sd": DRIFT_SD}},
        catchability={"form": "free"},
    )


def _add_survey(draft: Draft, survey: SurveyTable, name: str) -> None:
    if survey.ages is None:
        raise SettingsError(f"{draft.source}: {survey.name} is a biomass index, which cannot be imported.")
    in_years, ages = np.isin(survey.years, draft.years), np.intersect1d(survey.ages, draft.ages)
    given = survey.values[in_years]
    if not len(ages) or not (given[:, survey.ages >= ages[0]] > 0).any():
        draft.notes.append(f"{survey.name} is left out: it has no fish in the catch's years and ages.")
        return
    outside = [*survey.years[~in_years], *(f"age {age}" for age in survey.ages if age < ages[0])]
    if outside:
        draft.notes.append(f"Left out of {survey.name}, as outside the catch's range: {listed(outside)}.")
    values, rows = (
        np.full((len(draft.years), len(draft.ages)), np.nan),
        survey.years[in_years] - draft.years[0],
    )
    values[rows[:, None], ages - draft.ages[0]] = given[:, np.isin(survey.ages, ages)]
    values[rows, -1] += given[:, survey.ages > draft.ages[-1]].sum(axis=1)
    own = values[:, ages - draft.ages[0]]
    if not (own > 0).any():
        draft.notes.append(f"{survey.name} is left out: its only fish are in plus groups that lack an age.")
        return
    seen = ~np.isnan(own).all(axis=1)
    fitted: dict[str, Any]
    if np.isnan(own[seen]).any():  # a year that lacks an age has no total
        fitted = {"at_age": {"form": "lognormal", "estimate_sd": True}}
    else:
        draft.add_totals(name, seen, total=own.sum(axis=1))
        composition = {"form": "multinomial", "sample_size": SURVEY_SAMPLE}
        fitted = {"total": {"estimate_sd": True}, "at_age": composition if len(ages) > 1 else None}
    if fitted["at_age"]:
        draft.add_at_age(name, value=values)
    draft.section(
        f"surveys.{name}",
        f"{survey.name}: catch for each unit of effort.",
        timing="average" if survey.season == (0, 1) else sum(survey.season) / 2,
        ages=ages[[0, -1]],
        plus_group=None if ages[-1] == draft.ages[-1] else False,
        **fitted,
        selectivity=_free_selectivity(ages, own),
    )
