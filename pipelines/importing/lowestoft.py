"""Makes a project of ICES Lowestoft files. They hold records alone, so the model is a plain first one."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from assessment.arrays import Flags, Floats, Integers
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
LONE_INDEX_SD = 0.3  # the fit could match an index with no ages exactly, and estimate an SD of 0
MIN_M = 0.001
MAX_YEARS_AFTER_CATCH = 5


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
    if not (catch.cells.values > 0).any():
        raise SettingsError(f"{catch.cells.path} holds no catch.")
    years = np.arange(catch.years[0], catch.years[_is_recorded(catch.cells.values)][-1] + 1)
    draft = Draft(source, stock or plain_name(source.resolve().name), years, catch.ages, units)
    tables = {kind: table.over(years, catch.ages).values for kind, table in folder.tables.items()}
    draft.notes += [
        units.statement(),
        *folder.notes,
        f"The files hold no model, so stocks/{draft.stock}.toml has a plain one. Review its assumptions.",
    ]
    if years[-1] < catch.years[-1]:
        draft.notes.append(f"The catch has no record after {years[-1]}, so that is the last year assessed.")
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
        draft.notes.append(f"Natural mortality must be above 0, so each 0 is now {MIN_M}.")
        mortality = np.where(mortality > 0, mortality, MIN_M)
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
    has_one_time = not np.ptp([f_share, m_share])
    is_constant = not np.ptp(mortality)
    draft.section(
        "",
        f"Imported from ICES Lowestoft files. {draft.units.statement()} The files hold no model: every form, "
        "SD and sample size below is a first assumption, to be reviewed. The oldest age is a plus group.",
        name=draft.stock,
        first_year=draft.years[0],
        ages=draft.ages[[0, -1]],
        natural_mortality=mortality[0, 0] if is_constant else "biology",
        spawning_time=f_share[0, 0] if has_one_time else "biology",
    )
    draft.section("recruitment", "A loose pull, which steadies the newest ones.", form="mean", sd=RECRUIT_SD)
    draft.add_biology(
        weights,
        [catch_weights],
        maturity=draft.filled("maturity", tables["maturity"]),
        spawning_weight_kg=None if weights.all() else weights,
        f_before_spawning=None if has_one_time else f_share,
        m_before_spawning=None if has_one_time else m_share,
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


def _is_recorded(catch: Floats) -> Flags:
    """The years with some catch, or with 0 at every age."""
    return (catch > 0).any(axis=1) | (catch == 0).all(axis=1)


def _add_fleet(draft: Draft, tables: dict[str, Floats]) -> None:
    catch = tables["catch numbers"] * draft.units.fish
    recorded = _is_recorded(catch)
    too_young = np.logical_and.accumulate(np.isnan(catch).all(axis=0))
    catch[:, too_young], catch[~recorded] = 0, np.nan
    totals, landed = np.nansum(catch, axis=1), tables.get("landed share", np.ones(1))
    whole = 0.999 * tables["catch numbers"] if (landed > 1.001).any() else 1  # some files hold landed numbers
    unrecorded, closed = draft.years[~recorded], draft.years[recorded & (totals == 0)]
    notes = (
        (
            too_young.any(),
            f"No year has a catch at age {listed(draft.ages[too_young])}, which is taken as 0.",
        ),
        (
            len(unrecorded),
            f"The catch has no record in {listed(unrecorded)}; the stock is taken as fished then.",
        ),
        (len(closed), f"The catch is 0 in {listed(closed)}, which is a closure. If it is unknown, write -1."),
        (
            (landed < whole).any(),
            "Part of the catch is discarded. The advice is for the catch, discards included.",
        ),
    )
    draft.notes += [note for applies, note in notes if applies]
    has_gaps = bool(np.isnan(catch[recorded]).any())
    draft.add_totals(FLEET, recorded, total=totals)
    draft.add_at_age(FLEET, value=catch, weight_kg=tables["catch weights"] * draft.units.kg)
    draft.section(
        f"fleets.{FLEET}",
        "The whole catch. F is free in each year, and selectivity drifts slowly.",
        unrecorded_years=unrecorded if len(unrecorded) else None,
        total={"sd": CATCH_SD, "recorded_ages_only": has_gaps or None},
        at_age={
            "form": "multinomial",
            "sample_size": CATCH_SAMPLE,
            "missing_ages": "unknown" if has_gaps else None,
        },
        selectivity=_free_selectivity(draft.ages, catch) | {"drift": {"sd": DRIFT_SD}},
        catchability={"form": "free"},
    )


def _placed(draft: Draft, survey: SurveyTable) -> Floats:
    """A survey's values from the catch's first year, at the catch's ages if it has any, and else NaN."""
    rows = survey.years - draft.years[0]
    kept = (rows >= 0) & (survey.years <= draft.years[-1] + MAX_YEARS_AFTER_CATCH)
    outside: list[object] = list(survey.years[~kept])
    given = survey.values[kept]
    if survey.ages is not None:
        outside += [f"age {age}" for age in survey.ages if age < draft.ages[0]]
        at_age = np.full((len(given), len(draft.ages)), np.nan)
        at_age[:, np.isin(draft.ages, survey.ages)] = given[:, np.isin(survey.ages, draft.ages)]
        at_age[:, -1] += given[:, survey.ages > draft.ages[-1]].sum(axis=1)
        given = at_age
    if outside:
        draft.notes.append(f"Left out of {survey.name}, as outside the catch's range: {listed(outside)}.")
    values = np.full((len(draft.years) + MAX_YEARS_AFTER_CATCH, given.shape[1]), np.nan)
    values[rows[kept]] = given
    return values


def _add_survey(draft: Draft, survey: SurveyTable, name: str) -> None:
    values = _placed(draft, survey)
    seen = np.nansum(values, axis=1) > 0
    if not seen.any():
        draft.notes.append(f"{survey.name} is left out: it has no fish in the catch's years and ages.")
        return
    if len(empty := np.flatnonzero(~seen & (values == 0).any(axis=1))):
        years = listed(draft.years[0] + empty)
        draft.notes.append(f"{survey.name} has only zeros in {years}, taken as missing as SAM takes them.")
    values[~seen] = np.nan
    later = max(np.flatnonzero(seen)[-1] + 1 - len(draft.years), 0) or None
    header, total = f"surveys.{name}", {"sd": LONE_INDEX_SD}
    if survey.ages is None:
        draft.notes.append(
            f"{survey.name} has no ages, and is taken as an index of SSB. If it is of something else "
            "(in SAM, a keyBiomassTreat other than 0), change or remove it in the stock file."
        )
        draft.add_totals(name, seen, total=values[:, 0])
        draft.section(header, f"{survey.name}.", index_of="ssb", years_after_catch=later, total=total)
        return
    first, last = np.flatnonzero(~np.isnan(values).all(axis=0))[[0, -1]]
    ages, own = draft.ages[first : last + 1], values[seen, first : last + 1]
    fitted: dict[str, Any]
    if np.isnan(own).any():  # a year that lacks an age has no total
        fitted = {"at_age": {"form": "lognormal", "estimate_sd": True}}
    else:
        draft.add_totals(name, seen, total=np.nansum(values, axis=1))
        composition = {"form": "multinomial", "sample_size": SURVEY_SAMPLE}
        has_ages = len(ages) > 1
        fitted = {
            "total": {"estimate_sd": True} if has_ages else total,
            "at_age": composition if has_ages else None,
        }
    if fitted["at_age"]:
        draft.add_at_age(name, value=values)
    draft.section(
        header,
        f"{survey.name}: catch for each unit of effort.",
        timing="average" if survey.season == (0, 1) else sum(survey.season) / 2,
        ages=ages[[0, -1]],
        plus_group=None if ages[-1] == draft.ages[-1] else False,
        years_after_catch=later,
        **fitted,
        selectivity=_free_selectivity(ages, own),
    )
