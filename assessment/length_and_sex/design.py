"""From settings and records to a model, with starting values read off the records."""

from dataclasses import dataclass, replace
from math import log

import numpy as np
from scipy.special import expit

from assessment.arrays import Flags, Floats, Integers
from assessment.catch_at_age.design.activity import Activity, fleet_activity
from assessment.catch_at_age.design.catchability import catchability_slots
from assessment.catch_at_age.design.unused import warn_of_unused_settings
from assessment.catch_at_age.design.variances import refuse_unbounded_objective
from assessment.errors import AssessmentError, ModelError
from assessment.estimation.builder import VANISHED, Label, ModelBuilder
from assessment.estimation.slots import ZERO
from assessment.length_and_sex.data import BOTH, LengthData
from assessment.length_and_sex.gears import Gears
from assessment.length_and_sex.model import LengthModel, StockSlots
from assessment.length_and_sex.objective import evaluate
from assessment.length_and_sex.observations import POOLING, Observer, Shares, Totals
from assessment.length_and_sex.population import Life
from assessment.settings.base import Settings
from assessment.settings.common import ErrorSd
from assessment.settings.growth import SEXES
from assessment.settings.selectivity import DoubleLogistic, SelectivityPeriods, SharedSelectivity
from assessment.settings.series import Fleet, Survey
from assessment.settings.stock import StockSettings

MAX_PARAMETERS = 1000
TYPICAL_K = 0.3
K_BOUNDS = (log(0.01), log(3.0))
DECAY_BOUNDS = (-1.0, 10.0)
OWNERS = tuple(f"{sex}s" for sex in SEXES)


@dataclass(frozen=True)
class Scale:
    """Starting values that set the stock's size."""

    f: float
    log_recruits: float
    survey_log_q: dict[str, float]


def build_model(settings: StockSettings, data: LengthData, typical_f: float) -> LengthModel:
    """`typical_f` sets the starting values alone."""
    # Catches are in proportion to recruits, so a trial with one recruit a year shows how many it takes.
    trial = _build(settings, data, Scale(typical_f, 0.0, {}))
    catch = evaluate(trial, trial.start).catch
    shortfall = {
        totals.series: np.log(totals.observed[seen] / totals.fitted(catch)[seen])
        for totals in trial.measures
        if isinstance(totals, Totals) and (seen := totals.observed > 0).any()
    }
    of_fleets = [shortfall.pop(name) for name in settings.fleets if name in shortfall]
    if not of_fleets:
        raise AssessmentError(f"No fleet has any catch up to {data.years[-1]}, so the stock has no scale.")
    log_recruits = float(np.concatenate(of_fleets).mean())
    log_q = {name: float(logs.mean()) - log_recruits for name, logs in shortfall.items()}
    return _build(settings, data, Scale(typical_f, log_recruits, log_q))


def _build(settings: StockSettings, data: LengthData, scale: Scale) -> LengthModel:
    series: dict[str, Fleet | Survey] = {**settings.fleets, **settings.surveys}
    times = [
        each.growth_time if isinstance(each, Fleet) else float(each.timing or 0) for each in series.values()
    ]
    builder, life = ModelBuilder(), _life(data, times)
    stock = _stock_slots(builder, settings, data, scale)
    activity = {name: _activity(builder, settings, data, name) for name in series}
    effort = np.array([activity[name].effort for name in series])
    gears = Gears(
        len(settings.fleets),
        np.searchsorted(life.moments, times),
        effort,
        np.array([_q_slots(builder, settings, data, name, activity[name], scale) for name in series]),
        *_curves(builder, settings, data, series, np.array([activity[name].active for name in series])),
    )
    observations = [
        observed
        for name, fished in zip(series, effort > 0, strict=True)
        for observed in Observer(builder, data, life, name, fished).observations(series[name])
        if len(observed.observed)
    ]
    refuse_unbounded_objective(builder, settings)
    warn_of_unused_settings(builder, settings, data.unsexed)
    measures = [each for each in observations if not isinstance(each, Shares)]
    compositions = [each for each in observations if isinstance(each, Shares)]
    model = LengthModel(settings, data, life, stock, gears, measures, compositions, builder, scale.f)
    if len(model.start) > MAX_PARAMETERS:
        raise ModelError(
            f"This model has {len(model.start):,} parameters, and the limit is {MAX_PARAMETERS:,}."
        )
    return model


def _life(data: LengthData, times: list[float]) -> Life:
    growth = data.growth
    middles = data.bins_cm + growth.bins_cm.width / 2
    return Life(
        edges_cm=data.bins_cm[1:],
        middles_cm=middles,
        weight_kg=growth.weight_kg.a * middles**growth.weight_kg.b,
        maturity=expit((middles - growth.maturity.length50_cm) / growth.maturity.width_cm),
        length_cv=np.array(
            [np.broadcast_to(getattr(growth.length_cv, sex), len(data.ages)) for sex in SEXES]
        ),
        natural_mortality=data.unsexed.natural_mortality[:, -1],
        moments=np.unique([0.0, *times]),
    )


def _length_quantiles(data: LengthData, samples: Floats, shares: list[float]) -> Floats:
    """Of length samples (..., L), each counted alike; failing any, of all the stock's."""
    every = np.array([records.at_length for records in data.series.values()])
    rows = (samples if samples.any() else every).reshape(-1, len(data.bins_cm))
    rows = rows[rows.any(axis=1)]
    if not len(rows):
        raise AssessmentError(f"annual_at_length has no fish for this stock up to {data.years[-1]}.")
    below = (rows / rows.sum(axis=1, keepdims=True)).mean(axis=0).cumsum()
    return np.interp(shares, below, data.bins_cm + data.growth.bins_cm.width)


def _rough_growth(data: LengthData) -> tuple[float, Floats]:
    """The length of recruits, and each sex's L-infinity."""
    shortest, longest = _length_quantiles(data, np.zeros(0), [0.02, 0.98])
    n_fish = sum(records.n_fish.sum(axis=0) for records in data.series.values()) + np.zeros(len(data.ages))
    summed = sum(np.nansum(each.n_fish * each.mean_length_cm, axis=0) for each in data.series.values())
    n_fish, summed = POOLING.T @ n_fish, POOLING.T @ summed
    recruit = summed[:, 0].sum() / n_fish[:, 0].sum() if n_fish[:, 0].any() else shortest
    # With K given, length at age is a straight line in L-infinity.
    gained = 1 - np.exp(-TYPICAL_K * np.arange(len(data.ages)))
    evidence = n_fish @ gained**2
    growth = (summed - recruit * n_fish) @ gained / np.where(evidence > 0, evidence, np.nan)
    return recruit, np.maximum(np.nan_to_num(recruit + growth, nan=longest), 1.2 * recruit)


def _drifting(
    builder: ModelBuilder, label: Label, start: float, bounds: tuple[float, float], drift: ErrorSd | None
) -> Integers:
    """A slot for each of the label's years: one for all, or a random walk of the logarithm."""
    years = np.asarray(label.years)
    start = float(np.clip(log(start), *bounds))
    if drift is None:
        return np.repeat(builder.parameters(replace(label, years=None), start, bounds), len(years))
    slots = builder.parameters(label, np.full(len(years), start), bounds)
    steps = Label(f"{label.quantity} steps", label.owner, years[1:])
    builder.walk(steps, slots, builder.error_sd(steps, drift))
    return slots


def _stock_slots(
    builder: ModelBuilder, settings: StockSettings, data: LengthData, scale: Scale
) -> StockSlots:
    years, ages, growth, initial = data.years, data.ages, data.growth, settings.initial_abundance
    bounds = (scale.log_recruits + VANISHED, scale.log_recruits - VANISHED)
    start = np.full(len(years), scale.log_recruits)
    recruits = builder.parameters(Label("recruits", years=years), start, bounds, may_vanish=True)
    if settings.recruitment:
        mean = builder.parameters(Label("median recruits"), scale.log_recruits)[0]
        label = Label("recruit deviations", years=years)
        error_sd = builder.error_sd(label, settings.recruitment)
        builder.normal(label, [(recruits, 1.0), (mean, -1.0)], np.zeros(len(years)), error_sd)

    mortality = float(data.unsexed.natural_mortality.mean()) + scale.f / 2
    free = len(ages) - 1 if initial.free_through_age is None else initial.free_through_age - ages[0]
    typical = np.maximum(scale.log_recruits - log(2) - mortality * np.arange(1, free + 1), bounds[0] + 6)
    labels = [Label("first-year numbers", owner, ages=ages[1 : free + 1]) for owner in OWNERS]
    free_ages = [
        [recruits[0], *builder.parameters(label, typical, bounds, may_vanish=True)] for label in labels
    ]
    older, decay = np.arange(1, len(ages)), np.full((len(SEXES), 1), ZERO)
    if free < len(older):
        labels = [
            Label("first-year mortality", owner) for owner in (OWNERS if initial.decay_by_sex else [""])
        ]
        decay[:] = [
            builder.parameters(label, mortality, DECAY_BOUNDS, on_log_scale=False, ceiling_is_failure=False)
            for label in labels
        ]

    recruit_cm, l_infinity_cm = _rough_growth(data)
    lengths, longer = (log(data.bins_cm[-1] / 100), log(5 * data.bins_cm[-1])), np.append(years[0] - 1, years)
    recruit_label = Label("recruit length", years=years)
    l_infinity = [
        _drifting(builder, Label("L-infinity", owner, longer), rough, lengths, growth.l_infinity_drift)
        for owner, rough in zip(OWNERS, l_infinity_cm, strict=True)
    ]
    k = [
        _drifting(builder, Label("K", owner, longer), TYPICAL_K, K_BOUNDS, growth.k_drift) for owner in OWNERS
    ]
    return StockSlots(
        recruits=recruits,
        first_numbers=np.array(free_ages)[:, np.minimum(older, free)],
        decay=decay,
        years_decayed=np.maximum(older - free, 0),
        halved=np.full(len(older), free == 0),
        recruit_length=_drifting(builder, recruit_label, recruit_cm, lengths, growth.recruit_length_drift),
        l_infinity=np.transpose(l_infinity),
        k=np.transpose(k),
    )


def _activity(builder: ModelBuilder, settings: StockSettings, data: LengthData, name: str) -> Activity:
    if name in settings.fleets:
        return fleet_activity(builder, settings, data.unsexed, name)
    records = data.series[name]
    seen = [records.total >= 0, records.at_age.clip(0) > 0, records.at_length > 0, records.n_fish > 0]
    active = np.any([each.reshape(len(data.years), -1).any(axis=1) for each in seen], axis=0)
    return Activity(active, active, np.ones(len(data.years)))


def _q_slots(
    builder: ModelBuilder,
    settings: StockSettings,
    data: LengthData,
    name: str,
    activity: Activity,
    scale: Scale,
) -> Integers:
    """(T, G)"""
    owners, survey = [name], settings.surveys.get(name)
    if survey:
        indexed = ((data.series[name].total >= 0).sum(axis=1) > 0) & (survey.total is not None)
        activity, rough = Activity(indexed, indexed, activity.effort), scale.survey_log_q.get(name, 0.0)
        if survey.catchability_by_sex:
            owners = [f"{name} {owner}" for owner in OWNERS]
            if np.isnan(data.series[name].total[:, :BOTH]).all():
                raise AssessmentError(f"{name} has catchability_by_sex, but no annual_totals_by_sex.")
    else:
        fished = activity.effort[activity.active]
        rough = log(scale.f / len(settings.fleets) / fished.mean()) if len(fished) else 0.0
    form, start = settings.catchability_of(name)[1], np.array([rough])
    slots = [
        catchability_slots(builder, owner, form, data.years, {name: activity}, start)[name]
        for owner in owners
    ]
    return np.transpose([slots[0].slots, slots[-1].slots])


def _curves(
    builder: ModelBuilder,
    settings: StockSettings,
    data: LengthData,
    series: dict[str, Fleet | Survey],
    active: Flags,
) -> tuple[Integers, Integers, Flags]:
    """Each series' curve by year, the curves' slots, and which are domes. The first curve is never fished."""
    forms: dict[str, Settings] = {}
    owner_of = np.empty(active.shape, dtype=object)
    for row, name in enumerate(series):
        form = series[name].selectivity
        if isinstance(form, SharedSelectivity):
            name, form = form.series, series[form.series].selectivity
        if isinstance(form, SelectivityPeriods):
            for period in form.periods:
                owner = f"selectivities.{period.use}" if period.use in series else period.use
                forms[owner], owner_of[row, data.years >= period.year] = (
                    settings.selectivities[period.use],
                    owner,
                )
        elif form is not None:
            forms[name], owner_of[row] = form, name

    width, last = data.growth.bins_cm.width, data.bins_cm[-1]
    samples = np.array([data.series[name].at_length for name in series])
    curve, slots, is_dome = np.zeros(active.shape, np.int64), [[ZERO] * 4], [False]
    for owner, limbs in forms.items():
        if not (used := (owner_of == owner) & active).any():
            continue
        short, long = _length_quantiles(data, samples[used], [0.25, 0.9])
        places, widths = (log(last / 100), log(2 * last)), (log(width / 10), log(last))
        limb_cm = max((long - short) / 6, width / 2)
        rough = {"length50_cm": (short, places), "width_cm": (limb_cm, widths)}
        if isinstance(limbs, DoubleLogistic):
            rough |= {"falling_length50_cm": (long, places), "falling_width_cm": (limb_cm, widths)}
        own = [
            builder.positive(Label(f"selectivity {key}", owner), getattr(limbs, key), log(start), bounds)
            for key, (start, bounds) in rough.items()
        ]
        curve[used] = len(slots)
        slots.append([*own, ZERO, ZERO][:4])
        is_dome.append(isinstance(limbs, DoubleLogistic))
    return curve, np.transpose(slots), np.array(is_dome)
