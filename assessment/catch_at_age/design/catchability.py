"""Which slot holds a series' log catchability in each year."""

from dataclasses import dataclass
from math import inf, log

import numpy as np

from assessment.arrays import Flags, Floats, Integers
from assessment.catch_at_age.design.activity import Activity
from assessment.errors import AssessmentError
from assessment.estimation.builder import Label, ModelBuilder, span_of
from assessment.estimation.slots import NOTHING, ONE, PRODUCT, STATIONARY_SD, ZERO
from assessment.settings.catchability import (
    Autoregressive,
    BlockMeans,
    DensityDependent,
    FreeOfEffort,
    OwnCatchability,
    RandomWalk,
    WhiteNoise,
)

F_BOUNDS = (log(1e-15), log(20.0))
UNRECORDED_F_SD = 0.5  # of log F in a year with no catch record, around the years beside it
CORRELATION_BOUNDS = (-0.99, 0.99)


@dataclass(frozen=True)
class Catchability:
    """Where a series' log q is, in F = q * effort * selectivity or in CPUE = q * selected fish."""

    slots: Integers  # (T,) ZERO in years with no value
    exponent_slot: int | None = None  # where it depends on density


def catchability_slots(
    builder: ModelBuilder,
    owner: str,
    form: OwnCatchability,
    years: Integers,
    users: dict[str, Activity],
    rough: Floats,
) -> dict[str, Catchability]:
    """Slots for each series that uses `owner`'s catchability. `rough` is a log q for each year, or NaN."""
    active = np.logical_or.reduce([user.active for user in users.values()])
    if not active.any():
        return dict.fromkeys(users, Catchability(np.full(len(years), ZERO)))
    known = rough[np.isfinite(rough)]
    start = float(known.sum()) / max(len(known), 1)
    if isinstance(form, FreeOfEffort):
        unrecorded = users[owner].unrecorded
        if unrecorded is None or not unrecorded.any():
            return {owner: Catchability(_free_f(builder, owner, form, years, active, rough))}
        caught = np.flatnonzero(np.isfinite(rough))
        if not len(caught):
            raise AssessmentError(f"{owner} has no catch on record, so its unrecorded_years have no guide.")
        rough = np.where(unrecorded, np.interp(years, years[caught], rough[caught]), rough)
        slots = _free_f(builder, owner, form, years, active, rough)
        if not form.has_sd:
            _penalize_unrecorded_f(
                builder, Label("unrecorded F", owner, years[unrecorded]), slots, unrecorded, caught
            )
        return {owner: Catchability(slots)}
    if isinstance(form, RandomWalk):
        recorded = np.logical_or.reduce([user.recorded for user in users.values()])
        walked = span_of(recorded) if form.steps == "years" else np.flatnonzero(active)
        slots = np.full(len(years), ZERO)
        slots[walked] = builder.parameters(
            Label("catchability", owner, years[walked]), np.full(len(walked), start)
        )
        steps = Label("catchability steps", owner, years[walked[1:]])
        builder.walk(steps, slots[walked], builder.error_sd(steps, form))
        builder.prior(Label("catchability", owner), slots[walked[0]], form.first_prior)
        return dict.fromkeys(users, Catchability(slots))

    means = _block_means(builder, owner, form, years, active, start)
    if isinstance(form, DensityDependent):
        label = Label("density exponent", owner)
        exponent = (
            builder.parameters(label, 0.0, on_log_scale=False)
            if form.exponent is None
            else builder.slots(form.exponent)
        )
        return dict.fromkeys(users, Catchability(means, int(exponent[0])))
    if isinstance(form, WhiteNoise | Autoregressive):
        return _around_means(builder, owner, form, years, users, means, start)
    return dict.fromkeys(users, Catchability(means))


def _anchors(empty: Flags, rough: Floats) -> dict[int, int | None]:
    """For each year of no catch beside a fished one, the neighbour with more; None for the first year."""
    anchors: dict[int, int | None] = {0: None} if empty[0] else {}
    for year in np.flatnonzero(empty[1:]) + 1:
        fished = [other for other in (year - 1, year + 1) if other < len(rough) and np.isfinite(rough[other])]
        if fished:
            anchors[int(year)] = int(max(fished, key=lambda other: rough[other]))
    return anchors


def _free_f(
    builder: ModelBuilder, owner: str, form: FreeOfEffort, years: Integers, active: Flags, rough: Floats
) -> Integers:
    slots, empty = np.full(len(years), ZERO), active & np.isnan(rough)
    anchors = _anchors(empty, rough) if form.largest_step else {}
    own = active & ~np.isin(np.arange(len(years)), list(anchors))
    if form.largest_step and not form.has_sd:  # nothing holds these years' F above nil
        slots[empty], own = NOTHING, own & ~empty
    start = np.clip(np.nan_to_num(rough[own], nan=F_BOUNDS[0] + 15), F_BOUNDS[0] + 1, 0.0)
    slots[own] = builder.parameters(Label("F", owner, years[own]), start, F_BOUNDS)
    for year, anchor in anchors.items():
        limit, label = form.largest_step or 0.0, Label("F relative to a fished year", owner, years[[year]])
        fall = (
            builder.parameters(label, -0.9 * limit, (-limit, limit)) if form.has_sd else builder.slots(-limit)
        )
        slots[year] = builder.derive(PRODUCT, ZERO if anchor is None else slots[anchor], ONE)[0]
        builder.steps.append((PRODUCT, slots[year], fall[0], ONE, 1.0))
    if form.has_sd:
        steps = Label("F steps", owner, years[active][1:])
        builder.walk(steps, slots[active], builder.error_sd(steps, form))
    builder.prior(Label("F", owner), slots[active][0], form.first_prior)
    return slots


def _penalize_unrecorded_f(
    builder: ModelBuilder, label: Label, slots: Integers, unrecorded: Flags, caught: Integers
) -> None:
    """Log F is normal around the line between the nearest years with a catch, which `caught` places."""
    gaps = np.flatnonzero(unrecorded)
    place = np.interp(gaps, caught, np.arange(len(caught)))
    before, after = caught[np.floor(place).astype(int)], caught[np.ceil(place).astype(int)]
    builder.normal(
        label,
        [(slots[gaps], 1.0), (slots[before], place % 1 - 1), (slots[after], -(place % 1))],
        np.zeros(len(gaps)),
        (ZERO, UNRECORDED_F_SD**-2),
    )


def _block_means(
    builder: ModelBuilder, owner: str, form: BlockMeans, years: Integers, active: Flags, start: float
) -> Integers:
    block, means = np.searchsorted(form.blocks, years, side="right"), np.full(len(years), ZERO)
    for number in np.unique(block[active]):
        label = Label("mean catchability", owner, np.array([form.blocks[number - 1]]) if number else None)
        means[block == number] = builder.positive(label, form.q, start, (-inf, inf))
    return means


def _around_means(
    builder: ModelBuilder,
    owner: str,
    form: WhiteNoise | Autoregressive,
    years: Integers,
    users: dict[str, Activity],
    means: Integers,
    start: float,
) -> dict[str, Catchability]:
    sd_slot, weight = builder.error_sd(Label("catchability deviations", owner), form)
    correlation = None
    if isinstance(form, Autoregressive):
        label = Label("catchability correlation", owner)
        correlation = (
            builder.parameters(label, 0.5, CORRELATION_BOUNDS, on_log_scale=False, ceiling_is_failure=False)
            if form.correlation is None
            else builder.slots(form.correlation)
        )
    found = {}
    for name, user in users.items():
        slots = np.full(len(years), ZERO)
        found[name] = Catchability(slots)
        if not user.active.any():
            continue
        used = np.flatnonzero(user.active) if correlation is None else span_of(user.active)
        label = Label("catchability deviations", name, years[used])
        yearly = slots[used] = builder.parameters(
            Label("catchability", name, years[used]), np.full(len(used), start)
        )
        # A block that lies wholly in a gap has no mean of its own, and keeps the one before it.
        mean = np.maximum.accumulate(means[used])
        if correlation is None:
            builder.normal(label, [(yearly, 1.0), (mean, -1.0)], np.zeros(len(used)), (sd_slot, weight))
            continue
        # Each deviation is the last times the correlation, plus noise. The first has the stationary SD.
        carried = [
            np.append(ZERO, builder.derive(PRODUCT, correlation, past[:-1])) for past in (yearly, mean)
        ]
        sd_slots = np.append(
            builder.derive(STATIONARY_SD, sd_slot, correlation), np.full(len(used) - 1, sd_slot)
        )
        parts = [(yearly, 1.0), (mean, -1.0), (carried[0], -1.0), (carried[1], 1.0)]
        builder.normal(label, list(parts), np.zeros(len(used)), (sd_slots, weight))
    return found
