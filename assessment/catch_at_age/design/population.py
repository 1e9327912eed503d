"""The slots for recruits, first-year numbers and M, and the penalties on them."""

from math import inf, log

import numpy as np

from assessment.arrays import Flags, Floats, Integers
from assessment.catch_at_age.data import StockData, continued
from assessment.catch_at_age.design.start import StartingStock
from assessment.catch_at_age.kernel import layout
from assessment.errors import ModelError
from assessment.estimation.builder import VANISHED, Label, ModelBuilder
from assessment.estimation.slots import NOTHING, ONE, PRODUCT, ZERO, indices
from assessment.settings.common import Parameter
from assessment.settings.population import Recruitment
from assessment.settings.stock import StockSettings

CURVE_FORMS = {"mean": layout.NO_CURVE, "beverton_holt": layout.BEVERTON_HOLT, "ricker": layout.RICKER}
STEEPNESS_BOUNDS = {"beverton_holt": (log(0.20001), 0.0), "ricker": (log(0.20001), log(20.0))}
DECAY_BOUNDS = (-3.0, 5.0)  # the ceiling is reached when the first year has no old fish
# The mean deviation is pulled to 0 by a normal term this tight: far inside any standard error.
SUM_TO_ZERO_SD = 1e-3
RECENT_YEARS = 10  # as in the advice


def home_name(settings: StockSettings, home: int) -> str:
    """The area's name for a parameter's label, or nothing if the stock has only one."""
    return settings.areas[home] if len(settings.areas) > 1 else ""


def _bounds(typical: float) -> tuple[float, float]:
    return typical + VANISHED, typical - VANISHED


def recruit_slots(
    builder: ModelBuilder, settings: StockSettings, data: StockData, starting: StartingStock, seen: Flags
) -> Integers:
    """Slots (R, years). `seen` marks the year classes to estimate: later ones need a survey's record."""
    slots = np.full(seen.shape, NOTHING)
    for home, estimated in enumerate(seen):
        typical, years = log(starting.numbers[home, 0]), data.years[0] + np.flatnonzero(estimated)
        start = np.full(len(years), typical)
        label = Label("recruits", home_name(settings, home), years)
        slots[home, estimated] = builder.parameters(label, start, _bounds(typical), may_vanish=True)
        # A later survey meets a whole stock, in which a year class that none has seen is of the recent mean.
        recent = slots[home, : data.assessed][-RECENT_YEARS:]
        for year in np.flatnonzero(~estimated[: len(data.years)]):
            slots[home, year] = builder.slots(0.0)[0]
            builder.steps += [(PRODUCT, slots[home, year], each, ONE, 1 / len(recent)) for each in recent]
    return slots


def initial_slots(
    builder: ModelBuilder,
    settings: StockSettings,
    data: StockData,
    starting: StartingStock,
    recruits: Integers,
) -> Integers:
    """Slots (R, A) for the first year's log numbers."""
    initial, ages = settings.initial_abundance, data.ages
    slots = np.repeat(recruits[:, :1], len(ages), axis=1)
    if initial.numbers and not initial.has_sd:
        slots[:, 1:] = builder.slots(np.log(initial.numbers[1:]))
        return slots
    free = len(ages) if initial.free_through_age is None else initial.free_through_age - ages[0] + 1
    for home in range(len(slots)):
        owner, typical = home_name(settings, home), np.log(starting.numbers[home])
        bounds = (typical.min() + VANISHED, typical.max() - VANISHED)
        label = Label("first-year numbers", owner, ages=ages[1:free])
        slots[home, 1:free] = builder.parameters(label, typical[1:free], bounds, may_vanish=True)
        if free < len(ages):
            decay = builder.parameters(
                Label("first-year mortality", owner),
                min(starting.mortality, DECAY_BOUNDS[1] - 1),
                DECAY_BOUNDS,
                on_log_scale=False,
                ceiling_is_failure=False,
            )
            for age in range(free, len(ages)):
                slots[home, age] = builder.derive(PRODUCT, slots[home, free - 1], ONE)[0]
                builder.steps.append((PRODUCT, slots[home, age], decay[0], ONE, free - 1.0 - age))
    return slots


def mortality_slot(builder: ModelBuilder, settings: StockSettings) -> int:
    """The slot of the log of a factor on M: a parameter if M has a prior, and otherwise 0."""
    prior = settings.natural_mortality.prior
    if prior is None:
        return ZERO
    return builder.positive(Label("natural mortality"), Parameter(prior=prior), 0.0, (-inf, inf))


def process_error_slots(builder: ModelBuilder, settings: StockSettings, data: StockData) -> Integers:
    """Slots (R, A - 1, T) for the error in the log survivors of each year, by their age in the next.

    No record bears on the last year's errors. They are there to carry their variance into the advice.
    """
    given, shape = settings.natural_mortality.process_error, (len(data.ages) - 1, len(data.years))
    if given is None:
        return np.empty((0, *shape), np.int64)
    if settings.fit.method != "marginal":
        raise ModelError(
            'natural_mortality.process_error needs method = "marginal" under [fit]: '
            "the penalized fit would take its errors for free parameters, and misjudge every SD."
        )
    error_sd = builder.error_sd(Label("survival errors"), given)
    years, ages = np.tile(data.years + 1, shape[0]), np.repeat(data.ages[1:], shape[1])
    slots = []
    for home in range(len(settings.areas)):
        label = Label("survival errors", home_name(settings, home), years, ages)
        slots.append(builder.parameters(label, np.zeros(len(years)), on_log_scale=False))
        builder.normal(label, [(slots[-1], 1.0)], np.zeros(len(years)), error_sd)
    return np.reshape(slots, (-1, *shape))


def unfished_survivors(mortality: Floats, spawning_time: float | Floats) -> Floats:
    """Fish of each age alive at spawning, for each recruit. `spawning_time` is M's share before it."""
    alive = np.exp(mortality - np.cumsum(mortality))
    alive[-1] /= 1 - np.exp(-mortality[-1])
    return alive * np.exp(-spawning_time * mortality)


def before_spawning(settings: StockSettings, data: StockData) -> Floats:
    """The shares (2, A, T) of F and of M that come before spawning."""
    if data.before_spawning is None:
        return np.full((2, len(data.ages), len(data.years)), float(settings.spawning_time))
    return continued(data.before_spawning, len(data.years))


def _unfished_output_kg(settings: StockSettings, data: StockData) -> Floats:
    """Spawning biomass per recruit (R,) at F = 0, from the last year's biology."""
    prior = settings.natural_mortality.prior
    mortality = data.natural_mortality[:, -1] * (prior.median if prior else 1.0)
    survivors = unfished_survivors(mortality, before_spawning(settings, data)[1, :, -1])
    return data.spawning_output_kg[:, :, -1] @ survivors


def penalize_recruits(
    builder: ModelBuilder,
    settings: StockSettings,
    data: StockData,
    starting: StartingStock,
    recruits: Integers,
    initial: Integers,
    seen: Flags,
) -> layout.RecruitCurve:
    """Add the penalties on recruits and first-year numbers, and describe the curve to the kernel."""
    recruitment, pull = settings.recruitment, settings.initial_abundance
    homes, years, ages = len(recruits), len(data.years), len(data.ages)
    unfished, steepness, expected = np.full(homes, ZERO), np.full(homes, ZERO), np.full((homes, years), ZERO)
    survivorship = np.full((homes if pull.has_sd and not pull.numbers else 0, ages), ZERO)
    for home in range(homes):
        owner = home_name(settings, home)
        if recruitment:
            label, typical = Label("unfished recruits", owner), log(starting.numbers[home, 0])
            expected[home] = unfished[home] = builder.positive(
                label, recruitment.unfished_recruits, typical, (-inf, inf)
            )
            if recruitment.form != "mean":
                bounds = STEEPNESS_BOUNDS[recruitment.form]
                steepness[home] = builder.positive(
                    Label("steepness", owner), recruitment.steepness, log(0.75), bounds
                )
                expected[home] = builder.slots(np.zeros(years))
            estimated = np.flatnonzero(seen[home, :years])
            _pull_recruits(
                builder,
                recruitment,
                Label("recruit deviations", owner, data.years[estimated]),
                recruits[home, estimated],
                expected[home, estimated],
            )
        if pull.has_sd:
            label = Label("first-year deviations", owner, ages=data.ages)
            if pull.numbers:
                targets = [builder.slots(np.log(pull.numbers))]
            else:
                survivorship[home] = builder.slots(np.zeros(ages))
                targets = [survivorship[home], np.full(ages, expected[home, 0])]
            parts = [(initial[home], 1.0), *((target, -1.0) for target in targets)]
            builder.normal(label, list(parts), np.zeros(ages), builder.error_sd(label, pull))
            builder.linear_penalties += [
                (target, pull.log_expected_weight) for target in targets if pull.log_expected_weight
            ]
    return layout.RecruitCurve(
        form=CURVE_FORMS[recruitment.form] if recruitment else layout.NO_CURVE,
        lag=int(data.ages[0]),
        unfished_slot=indices(unfished),
        steepness_slot=indices(steepness),
        unfished_output_kg=_unfished_output_kg(settings, data),
        expected_slot=indices(expected),
        survivorship_slot=indices(survivorship),
    )


def _pull_recruits(
    builder: ModelBuilder, recruitment: Recruitment, label: Label, recruits: Integers, expected: Integers
) -> None:
    if recruitment.has_sd:
        sd_slot, weight = builder.error_sd(label, recruitment)
        weights = np.full(len(recruits), weight)
        for change in sorted(recruitment.changes, key=lambda change: change.year):
            weights[np.asarray(label.years) >= change.year] = change.sd**-2
        builder.normal(
            label, [(recruits, 1.0), (expected, -1.0)], np.zeros(len(recruits)), (sd_slot, weights)
        )
    if recruitment.sum_to_zero:
        share = 1 / len(recruits)
        parts = [*((slot, share) for slot in recruits), *((slot, -share) for slot in expected)]
        builder.normal(
            Label("mean recruit deviation", label.owner), list(parts), [0.0], (ZERO, SUM_TO_ZERO_SD**-2)
        )
    if recruitment.log_expected_weight:
        builder.linear_penalties.append((expected, recruitment.log_expected_weight))
