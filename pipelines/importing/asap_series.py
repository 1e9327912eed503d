"""An ASAP3 file's fleets and indices, as a stock file's series and their records."""

from typing import Any

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.checks import listed
from pipelines.importing.asap_contents import (
    BY_AGE,
    FIXED_SD,
    LOGISTIC,
    AsapFile,
    Fleet,
    Index,
    Observed,
    Penalty,
    Selectivity,
    SelectivityParameter,
)
from pipelines.importing.draft import Draft, plain_name

ADDED_TO_CATCH = 1e-5  # by ASAP, in the file's unit, before taking logarithms
LARGEST_STEP = 15  # ASAP's bound on a step in log F, and on the first year's log F
UNPENALIZED_SD = 100.0  # stands for a lambda of 0
MAX_APART = 1.8  # a catch's total and the weight of its ages, before validation would doubt them
CURVE_KEYS = ("age50", "width", "falling_age50", "falling_width")


def add_series(draft: Draft, asap: AsapFile) -> None:
    names: list[str] = []
    for given in [fleet.name for fleet in asap.fleets] + [index.name for index in asap.indices]:
        names.append(plain_name(given, [*names, *(f"{name}_discards" for name in names)]))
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


def _selectivity(given: Selectivity, count: int, ages: tuple[int, int] | None = None) -> dict[str, Any]:
    def entry(parameter: SelectivityParameter, maximum: float) -> Any:
        if not parameter.estimated:
            return parameter.start
        prior = parameter.penalty.prior(parameter.start)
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
    fixed = {"median": first, "sd": FIXED_SD}
    return {"sd": steps_sd, "first_prior": penalty.prior(first) if first_estimated else fixed}


def _weights(draft: Draft, asap: AsapFile, name: str, observed: Observed, used: Flags) -> Floats:
    if np.isnan(observed.weights[used]).any():
        return draft.filled(f"weights of {name}", observed.weights, asap.weight_tables)
    return observed.weights


def _add_observed(
    draft: Draft,
    asap: AsapFile,
    name: str,
    observed: Observed,
    kept: Flags,
    *,
    totals: Floats,
    in_weight: tuple[bool, bool] = (True, False),
    age_factor: Floats | float = 1.0,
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
    weights = _weights(draft, asap, name, observed, own) if weighed else None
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
        weight_kg=None if weights is None else np.where(own, weights * draft.units.kg, np.nan),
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


def _scale_to_totals(draft: Draft, asap: AsapFile, name: str, observed: Observed) -> Floats:
    """Factors (Y, 1). ASAP uses only the shares of a catch at age, so a file may hold it in any unit."""
    weighed = np.nansum(observed.at_age * _weights(draft, asap, name, observed, observed.at_age > 0), axis=1)
    ratio = np.divide(observed.total, weighed, out=np.ones(len(weighed)), where=weighed > 0)
    is_off = (ratio > MAX_APART) | (ratio < 1 / MAX_APART)
    if is_off.any():
        draft.notes.append(
            f"{name}'s total is about {np.median(ratio[is_off]):.3g} times its ages' weight in "
            f"{listed(draft.years[is_off])}. ASAP uses only the ages' shares, so they were scaled to the "
            "total. If they were meant as numbers, check the units of the totals and weights."
        )
    return np.where(is_off, ratio, 1.0)[:, None]


def _add_fleet(draft: Draft, asap: AsapFile, fleet: Fleet, name: str, selectivity: dict[str, Any]) -> None:
    units, estimated, every_year = draft.units, asap.estimated, np.ones(len(asap.years), bool)
    if estimated["f_steps"]:
        level = _yearly_level(fleet.first_f, fleet.first_f_penalty, estimated["first_f"], fleet.steps.sd)
        floor = LARGEST_STEP if (fleet.landings.total == 0).any() else None
        catchability, effort = {"form": "free", **level, "largest_step": floor}, None
    else:
        q = fleet.first_f_penalty.parameter(fleet.first_f, estimated["first_f"])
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
            asap,
            series,
            observed,
            kept,
            totals=totals,
            age_factor=units.fish * _scale_to_totals(draft, asap, series, observed),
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
        catchability = {"form": "constant", "q": index.first_q_penalty.parameter(q, estimated["first_q"])}
    if isinstance(index.selectivity, int):
        selectivity = {"form": "shared", "series": fleet_names[index.selectivity]}
    else:
        selectivity = _selectivity(index.selectivity, asap.age_count, observed.ages)
    if 0 <= index.month < 1:
        draft.notes.append(
            f"{index.name}'s month is {index.month:g}, which ASAP puts before the year begins. Its timing is "
            "now 0, or 1 January, so the fit may differ a little from ASAP's."
        )
    in_weight = (index.total_in_weight, index.ages_in_weight)
    draft.add_selective_series(
        f"surveys.{name}",
        f"{index.name}: an index of {'biomass' if index.total_in_weight else 'numbers'}.",
        selectivity,
        timing="average" if index.month == -1 else max(index.month - 1, 0) / 12,
        **_add_observed(draft, asap, name, observed, counted, totals=observed.total, in_weight=in_weight),
        catchability=catchability if observed.emphasis else None,
    )
