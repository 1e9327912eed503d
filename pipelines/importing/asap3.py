"""Translates an ASAP3 input file into a stock file and records for the general model."""

from pathlib import Path
from typing import Any

import numpy as np

from assessment.catch_at_age.design.population import unfished_survivors
from assessment.checks import listed
from pipelines.errors import SettingsError
from pipelines.importing import Imported
from pipelines.importing.asap_contents import FIXED_SD, AsapFile, Penalty
from pipelines.importing.asap_file import read_asap
from pipelines.importing.asap_series import add_series
from pipelines.importing.draft import Draft, Units, add_unit_options, plain_name
from pipelines.importing.finishing import finish

add_options = add_unit_options

WEIGHTINGS = {1: "none", 2: "numbers", 3: "biomass"}


def convert(source: Path, stock: str | None, numbers: str | None, weights: str | None) -> Imported:
    return finish(translate(source, stock, Units(numbers, weights)))


def translate(source: Path, stock: str | None, units: Units) -> Draft:
    asap = read_asap(_input_file(source))
    path = asap.path.resolve()
    stock = stock or plain_name(path.parent.name if path.stem.lower() in ("input", "asap3") else path.stem)
    draft = Draft(asap.path, stock, asap.years, np.arange(1, asap.age_count + 1), units)
    draft.notes += [units.statement(), *_left_aside(asap)]

    _add_stock(draft, asap)
    _add_recruitment(draft, asap)
    add_series(draft, asap)
    draft.add_example_rule()
    return draft


def _input_file(source: Path) -> Path:
    if not source.is_dir():
        return source
    found = sorted(path for path in source.iterdir() if path.suffix.lower() == ".dat")
    if len(found) != 1:
        raise SettingsError(f"{source} holds {len(found)} .dat files. Name the ASAP3 input file itself.")
    return found[0]


def _left_aside(asap: AsapFile) -> list[str]:
    undirected = [fleet.name for fleet in asap.fleets if not fleet.directed]
    cases = (
        (asap.unused_indices, f"Left out, as the file switches them off: {listed(asap.unused_indices)}."),
        (
            asap.projects,
            "The file's projection is not imported; the stock file's [harvest] gives the advice.",
        ),
        (asap.runs_mcmc, "The file's MCMC settings are not imported."),
        (
            undirected,
            f"Not directed in the file, but percid's advice covers every fleet: {listed(undirected)}.",
        ),
    )
    return [note for applies, note in cases if applies]


def _add_stock(draft: Draft, asap: AsapFile) -> None:
    stock, kg = asap.population, draft.units.kg
    mortality: Any = stock.natural_mortality
    by_year = (mortality != mortality[0]).any()
    draft.section(
        "",
        f"Imported from the ASAP3 file {asap.path.name}. {draft.units.statement()} "
        "Ages count from 1, as in ASAP, whatever the true age of recruits. "
        "Each lambda and CV has become sd = sqrt(log(1 + CV^2) / lambda).",
        name=draft.stock,
        first_year=asap.years[0],
        ages=[1, asap.age_count],
        natural_mortality="biology" if by_year else mortality[0] if np.ptp(mortality) else mortality[0, 0],
        spawning_time=stock.spawning_time,
        reported_f={"ages": asap.reported_ages, "weighting": WEIGHTINGS[asap.reported_weighting]},
    )
    draft.weighs_eggs = stock.maturity_is_fecundity
    if draft.weighs_eggs:
        draft.notes.append(
            "The file gives fecundity, which is now biology.spawning_weight_kg. So ssb_kg is fish times "
            "fecundity, and is in kg only if that is a weight."
        )
    spawning = stock.maturity if draft.weighs_eggs else stock.spawning_weights
    draft.add_biology(
        stock.january_weights * kg,
        [stock.spawning_weights * kg, *(fleet.landings.weights * kg for fleet in asap.fleets)],
        maturity=np.sign(stock.maturity) if draft.weighs_eggs else stock.maturity,
        spawning_weight_kg=draft.filled("spawning weights", spawning, asap.weight_tables) * kg,
        natural_mortality=mortality if by_year else None,
    )


def _unfished_recruits(draft: Draft, asap: AsapFile) -> float:
    stock = asap.population
    if stock.scale_is_recruits:
        return stock.scale
    output = stock.maturity[-1]
    if not stock.maturity_is_fecundity:
        output = output * draft.filled("spawning weights", stock.spawning_weights, asap.weight_tables)[-1]
    per_recruit = float(output @ unfished_survivors(stock.natural_mortality[-1], stock.spawning_time))
    if not per_recruit:
        raise SettingsError(f"{asap.path}: no fish spawn in the last year. Fix its maturity or weights.")
    return stock.scale / per_recruit


def _add_recruitment(draft: Draft, asap: AsapFile) -> None:
    stock, estimated = asap.population, asap.estimated
    pull, guesses = stock.first_numbers_penalty, stock.first_numbers * draft.units.fish
    equilibrium = estimated["first_numbers"] and bool(pull.sd) and stock.toward_equilibrium
    if not estimated["first_numbers"]:
        draft.section("initial_abundance", "Fixed, but for the recruits.", numbers=guesses)
    elif equilibrium:
        about = "Pulled toward equilibrium. ASAP also adds the expected numbers' logarithms to its objective."
        draft.section("initial_abundance", about, sd=pull.sd, log_expected_weight=pull.weight)
    elif pull.sd:
        draft.section("initial_abundance", "Pulled toward these numbers.", sd=pull.sd, numbers=guesses)

    scale = stock.scale_penalty.parameter(
        _unfished_recruits(draft, asap) * draft.units.fish, estimated["scale"]
    )
    steepness = stock.steepness_penalty.parameter(stock.steepness, estimated["steepness"])
    sds = [Penalty(stock.recruit_weight, cv).sd for cv in stock.recruit_cv]
    constants_weight = stock.recruit_weight * asap.adds_constants
    if not estimated["recruits"]:
        sds, constants_weight = [FIXED_SD], 0.0
        draft.notes.append(f"Recruit deviations are not estimated, so an sd of {FIXED_SD} fixes them at 0.")
    is_flat = steepness == 1
    # With nothing to anchor the curve, it would follow the recruits and have no say in them.
    follows = scale is None and not equilibrium
    if sds[0] is None and follows and (is_flat or steepness is None):
        return
    changes = [
        {"year": year, "sd": sd}
        for year, sd, before in zip(asap.years[1:], sds[1:], sds, strict=False)
        if sd != before
    ]
    sums_to_zero_anyway = is_flat and follows and not changes and not constants_weight
    draft.section(
        "recruitment",
        "ASAP's Beverton-Holt curve, which is a mean where steepness is fixed at 1.",
        form="mean" if is_flat else "beverton_holt",
        sd=sds[0],
        changes=changes or None,
        unfished_recruits=scale,
        steepness=None if is_flat else steepness or {"guess": stock.steepness},
        sum_to_zero=None if sums_to_zero_anyway else True,
        log_expected_weight=constants_weight or None,
    )
