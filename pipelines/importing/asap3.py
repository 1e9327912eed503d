"""Translates an ASAP3 input file into a stock file and records for the general model."""

from pathlib import Path
from typing import Any

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.design.population import unfished_survivors
from assessment.checks import listed
from pipelines.errors import SettingsError
from pipelines.importing import Imported
from pipelines.importing.asap_file import (
    BY_AGE,
    LOGISTIC,
    AsapFile,
    Fleet,
    Index,
    Observed,
    Penalty,
    Selectivity,
    SelectivityParameter,
    read_asap,
)
from pipelines.importing.draft import Draft, Units, add_unit_options, plain_name
from pipelines.importing.finishing import finish

add_options = add_unit_options

ADDED_TO_CATCH = 1e-5  # by ASAP, in the file's unit, before taking logarithms
LARGEST_STEP = 15  # ASAP's bound on a step in log F, and on the first year's log F
HELD_SD, UNPENALIZED_SD = 0.001, 100.0  # stand for "not estimated" and for a lambda of 0
CURVE_KEYS = ("age50", "width", "falling_age50", "falling_width")
WEIGHTINGS = {1: "none", 2: "numbers", 3: "biomass"}


def convert(source: Path, stock: str | None, numbers: str | None, weights: str | None) -> Imported:
    return finish(translate(source, stock, Units(numbers, weights)))


def translate(source: Path, stock: str | None, units: Units) -> Draft:
    asap = read_asap(_input_file(source))
    path = asap.path.resolve()
    stock = stock or plain_name(path.parent.name if path.stem.lower() in ("input", "asap3") else path.stem)
    draft = Draft(asap.path, stock, asap.years, np.arange(1, asap.age_count + 1), units)
    draft.notes += [units.statement(), *_left_aside(asap)]
    names: list[str] = []
    for given in [fleet.name for fleet in asap.fleets] + [index.name for index in asap.indices]:
        names.append(plain_name(given, [*names, *(f"{name}_discards" for name in names)]))

    _add_stock(draft, asap)
    _add_recruitment(draft, asap)
    uses = [block for fleet in asap.fleets for block in np.unique(fleet.blocks).tolist()]
    named_blocks: set[int] = set()
    for fleet, name in zip(asap.fleets, names, strict=False):
        first = int(fleet.blocks[0])
        if (fleet.blocks == first).all() and uses.count(first) == 1:
            selectivity = _selectivity(asap.blocks[first - 1], asap.age_count)
        else:
            named_blocks |= set(fleet.blocks.tolist())
            starts = np.flatnonzero(np.diff(fleet.blocks, prepend=0))
            periods = [{"year": asap.years[at], "use": f"block_{fleet.blocks[at]}"} for at in starts]
            selectivity = {"form": "periods", "periods": periods}
        _add_fleet(draft, asap, fleet, name, selectivity)
    for block in sorted(named_blocks):
        draft.section(f"selectivities.block_{block}", **_selectivity(asap.blocks[block - 1], asap.age_count))
    for index, name in zip(asap.indices, names[len(asap.fleets) :], strict=True):
        _add_index(draft, asap, index, name, names)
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
    draft.add_biology(
        stock.january_weights * kg,
        [stock.spawning_weights * kg, *(fleet.landings.weights * kg for fleet in asap.fleets)],
        maturity=np.sign(stock.maturity) if draft.weighs_eggs else stock.maturity,
        spawning_weight_kg=(stock.maturity if draft.weighs_eggs else stock.spawning_weights) * kg,
        natural_mortality=mortality if by_year else None,
    )


def _prior(median: float, penalty: Penalty) -> dict[str, float] | None:
    return {"median": median, "sd": penalty.sd} if penalty.sd else None


def _parameter(value: float, estimated: bool, penalty: Penalty) -> Any:
    """A stock file's parameter, or None for one that is plainly estimated."""
    prior = _prior(value, penalty)
    return value if not estimated else {"prior": prior} if prior else None


def _unfished_recruits(asap: AsapFile) -> float:
    stock = asap.population
    if stock.scale_is_recruits:
        return stock.scale
    output = stock.maturity[-1] * (1.0 if stock.maturity_is_fecundity else stock.spawning_weights[-1])
    per_recruit = float(output @ unfished_survivors(stock.natural_mortality[-1], stock.spawning_time))
    if not per_recruit:
        raise SettingsError(f"{asap.path}: no fish spawn in the last year. Mend its maturity or weights.")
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

    scale = _parameter(_unfished_recruits(asap) * draft.units.fish, estimated["scale"], stock.scale_penalty)
    steepness = _parameter(stock.steepness, estimated["steepness"], stock.steepness_penalty)
    sds = [Penalty(stock.recruit_weight, cv).sd for cv in stock.recruit_cv]
    tilt = stock.recruit_weight * asap.adds_constants
    if not estimated["recruits"]:
        sds, tilt = [HELD_SD], 0.0
        draft.notes.append(f"Recruit deviations are not estimated, so an sd of {HELD_SD} holds them at 0.")
    is_flat = steepness == 1
    # With nothing to hold the curve, it would follow the recruits and have no say in them.
    follows = scale is None and not equilibrium
    if sds[0] is None and follows and (is_flat or steepness is None):
        return
    changes = [
        {"year": year, "sd": sd}
        for year, sd, before in zip(asap.years[1:], sds[1:], sds, strict=False)
        if sd != before
    ]
    sums_to_zero_anyway = is_flat and follows and not changes and not tilt
    draft.section(
        "recruitment",
        "ASAP's Beverton-Holt curve, which is a mean where steepness is fixed at 1.",
        form="mean" if is_flat else "beverton_holt",
        sd=sds[0],
        changes=changes or None,
        unfished_recruits=scale,
        steepness=None if is_flat else steepness or {"guess": stock.steepness},
        sum_to_zero=None if sums_to_zero_anyway else True,
        log_expected_weight=tilt or None,
    )


def _selectivity(given: Selectivity, count: int, ages: tuple[int, int] | None = None) -> dict[str, Any]:
    def entry(parameter: SelectivityParameter, maximum: float) -> Any:
        if not parameter.estimated:
            return parameter.start
        prior = _prior(parameter.start, parameter.penalty)
        return {"maximum": maximum, "prior": prior, "guess": None if prior else parameter.start or None}

    if given.form == BY_AGE:
        first, last = ages or (1, count)  # an index sees no other ages, so nothing could estimate them
        values = [
            entry(each, 1) if first <= age <= last else 0 for age, each in enumerate(given.parameters, 1)
        ]
        return {"form": "by_age", "values": values}
    curve = {key: entry(each, count) for key, each in zip(CURVE_KEYS, given.parameters, strict=False)}
    return {"form": "logistic" if given.form == LOGISTIC else "double_logistic", **curve}


def _yearly_level(
    first: float, penalty: Penalty, first_estimated: bool, steps_sd: float | None
) -> dict[str, Any]:
    held = {"median": first, "sd": HELD_SD}
    return {"sd": steps_sd, "first_prior": _prior(first, penalty) if first_estimated else held}


def _add_observed(
    draft: Draft,
    name: str,
    observed: Observed,
    kept: Flags,
    *,
    totals: Floats,
    in_weight: tuple[bool, bool] = (True, False),
    age_factor: float = 1.0,
    add_constant: float | None = None,
    effort: Floats | None = None,
    released: Floats | None = None,
) -> dict[str, Any]:
    """Add a series' records for the `kept` years, and return the keys that have them fitted."""
    first, last = observed.ages
    own = kept[:, None] & (draft.ages >= first) & (draft.ages <= last)
    aged = kept & observed.at_age.any(axis=1)
    has_total = bool(observed.emphasis) and kept.any()
    weighed = (in_weight[0] and has_total) or (in_weight[1] and aged.any())
    draft.add_totals(
        name,
        kept,
        total=totals,
        effort=effort,
        cv=observed.cv,
        sample_size=np.where(aged, observed.sample_size, np.nan) if aged.any() else None,
    )
    draft.add_at_age(
        name,
        value=np.where(own & aged[:, None], observed.at_age * age_factor, np.nan),
        weight_kg=np.where(own, observed.weights * draft.units.kg, np.nan) if weighed else None,
        released_share=released,
    )
    total = {
        "unit": "kg" if in_weight[0] else None,
        "use_cv": True,
        "emphasis": None if observed.emphasis == 1 else observed.emphasis,
        "add_constant": add_constant,
    }
    return {
        "ages": None if observed.ages == (1, len(draft.ages)) else observed.ages,
        "plus_group": None if last == len(draft.ages) else False,
        "total": total if has_total else None,
        "at_age": {"form": "multinomial", "unit": "kg" if in_weight[1] else None} if aged.any() else None,
    }


def _add_fleet(draft: Draft, asap: AsapFile, fleet: Fleet, name: str, selectivity: dict[str, Any]) -> None:
    units, estimated, every_year = draft.units, asap.estimated, np.ones(len(asap.years), bool)
    if estimated["f_steps"]:
        level = _yearly_level(fleet.first_f, fleet.first_f_penalty, estimated["first_f"], fleet.steps.sd)
        floor = LARGEST_STEP if (fleet.landings.total == 0).any() else None
        catchability, effort = {"form": "free", **level, "largest_step": floor}, None
    else:
        q = _parameter(fleet.first_f, estimated["first_f"], fleet.first_f_penalty)
        catchability, effort = {"form": "constant", "q": q}, every_year * 1.0
        draft.notes.append(
            f"F steps are not estimated, so {name} has one q and an effort of 1 in every year."
        )

    def add(series: str, observed: Observed, kept: Flags, **extra: Any) -> dict[str, Any]:
        slight = kept & (observed.total < 1e4 * ADDED_TO_CATCH)
        constant = ADDED_TO_CATCH * units.fish * units.kg if slight.any() else None
        totals = observed.total * units.fish * units.kg
        return _add_observed(
            draft,
            series,
            observed,
            kept,
            totals=totals,
            age_factor=units.fish,
            add_constant=constant,
            **extra,
        )

    draft.add_selective_series(
        f"fleets.{name}",
        f"{fleet.name}: landings. Its CVs and sample sizes are in annual_totals.",
        selectivity,
        **add(name, fleet.landings, every_year, effort=effort),
        catchability=catchability,
        f_ceiling=asap.f_ceiling,
    )
    first, last = fleet.discards.ages
    possible = (fleet.released[:, first - 1 : last] * fleet.release_mortality).any(axis=1)
    if (ignored := ~possible & (fleet.discards.total > 0)).any():
        draft.notes.append(
            f"{name}'s discards of {listed(asap.years[ignored])} are left out: no released fish die there, "
            "so they have no effect in ASAP either."
        )
    if fleet.released.any():
        kept = (possible | (fleet.discards.total == 0)) & possible.any()
        draft.section(
            f"discards.{name}_discards",
            f"{fleet.name}: dead discards. The shares released are in annual_at_age.",
            fleet=name,
            mortality=fleet.release_mortality,
            **add(f"{name}_discards", fleet.discards, kept, released=fleet.released),
        )


def _add_index(draft: Draft, asap: AsapFile, index: Index, name: str, fleet_names: list[str]) -> None:
    observed, estimated = index.observed, asap.estimated
    counted = observed.total > 0
    if not counted.any() or not (observed.emphasis or observed.at_age.any()):
        draft.notes.append(f"{index.name} is left out: nothing of it is fitted.")
        return
    # An index keeps its own unit, so q takes up the change in the stock's.
    q = index.first_q / (draft.units.fish * (draft.units.kg if index.total_in_weight else 1.0))
    if estimated["q_steps"]:
        level = _yearly_level(
            q, index.first_q_penalty, estimated["first_q"], index.steps.sd or UNPENALIZED_SD
        )
        catchability = {"form": "random_walk", "steps": "observations", **level}
    else:
        catchability = {"form": "constant", "q": _parameter(q, estimated["first_q"], index.first_q_penalty)}
    if isinstance(index.selectivity, int):
        selectivity = {"form": "shared", "series": fleet_names[index.selectivity]}
    else:
        selectivity = _selectivity(index.selectivity, asap.age_count, observed.ages)
    in_weight = (index.total_in_weight, index.ages_in_weight)
    draft.add_selective_series(
        f"surveys.{name}",
        f"{index.name}: an index of {'biomass' if index.total_in_weight else 'numbers'}.",
        selectivity,
        timing="average" if index.month == -1 else (index.month - 1) / 12,
        **_add_observed(draft, name, observed, counted, totals=observed.total, in_weight=in_weight),
        catchability=catchability if observed.emphasis else None,
    )
