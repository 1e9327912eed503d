"""One run's state of nature: all that follows from one draw of the fit's parameters."""

from dataclasses import dataclass

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.kernel.layout import Work
from assessment.catch_at_age.terminal import spawners_of, state_of
from assessment.harvest.biology import biology_of, selectivity_of
from assessment.harvest.per_recruit import PerRecruit
from assessment.harvest.reference_points import ReferencePoints, msy_points
from assessment.harvest.stock_recruit import Ricker, fit_ricker
from assessment.mse.fishery import Fishery
from assessment.state import StockState

LOWEST_EFFORT = 0.1  # of a sport fleet's lowest on record; a straight line would go below 0


@dataclass(frozen=True)
class SportEffort:
    """Each sport fleet's effort as a straight line in abundance."""

    intercept: Floats
    slope: Floats
    sd: Floats
    lowest: Floats


@dataclass(frozen=True)
class Truth:
    """The operating model's parameters and history in one run, for S gears, A ages and T past years."""

    state: StockState
    numbers: Floats  # (A, T + 1)
    mortality: Floats  # (A, T) Z
    spawning_stock: Floats  # (T,)
    ricker: Ricker
    unfished_spawning_stock: float
    points: ReferencePoints  # of that curve, in kg of SSB even where recruits follow eggs
    selectivity: Floats  # (S, A)
    catchability: Floats  # by series
    observation_sd: Floats  # by series, of a total or of lognormal values at age
    catchability_sd: Floats  # by series, of a yearly deviation or step
    allocation: Floats  # each commercial fleet's level of F when their sum's peak is 1
    sport_effort: SportEffort


def _in_kg(points: ReferencePoints, life: PerRecruit) -> float | None:
    """SSBmsy, where `points` may count eggs."""
    if points.f_msy is None or points.ssb_msy_kg is None:
        return None
    return points.ssb_msy_kg / points.per_recruit.ssb_kg(points.f_msy) * life.ssb_kg(points.f_msy)


def truth_of(fishery: Fishery, work: Work) -> Truth | None:
    """From the kernel's values at one draw. None if its Ricker curve has no unfished equilibrium."""
    model, study = fishery.model, fishery.study
    state, numbers, mortality = state_of(model, work), work.numbers[0].copy(), work.mortality[0].copy()
    spawning_stock = (spawners_of(model, work)[0] * fishery.past_output).sum(axis=0)
    ricker = fit_ricker(spawning_stock[: -fishery.lag], state.recruits[0, fishery.lag :])
    biology = biology_of(state, "kg")._replace(spawning_output_kg=fishery.output)
    points = msy_points(PerRecruit(0, selectivity_of(state), biology), ricker, study.errors.recruitment)
    if ricker is None or points.ssb0_kg is None:
        return None

    life = PerRecruit(0, selectivity_of(state), biology_of(state, "kg"))
    unfished_recruits = points.ssb0_kg / points.per_recruit.ssb_kg(0.0)
    in_kg = ReferencePoints(
        life,
        points.bias_correction,
        None,
        ssb0_kg=unfished_recruits * life.ssb_kg(0.0),
        ssb0_log_se=0.0,
        f_msy=points.f_msy,
        ssb_msy_kg=_in_kg(points, life),
        problem=points.problem,
    )
    gears = zip(model.settings.aged_series, fishery.last_active, strict=False)
    selectivity = np.exp([work.value[model.series.selectivity[name][:, last]] for name, last in gears])
    recent_f = (
        work.rate[fishery.commercial, :, -study.operating_model.allocation_years :].max(axis=1).mean(axis=1)
    )
    levels = recent_f / selectivity[fishery.commercial].max(axis=1)
    return Truth(
        state=state,
        numbers=numbers,
        mortality=mortality,
        spawning_stock=spawning_stock,
        ricker=ricker,
        unfished_spawning_stock=points.ssb0_kg,
        points=in_kg,
        selectivity=selectivity,
        catchability=_catchabilities(fishery, work),
        observation_sd=_latest_sds(fishery, work, ("total", "values at age")),
        catchability_sd=_latest_sds(fishery, work, ("catchability steps", "catchability deviations")),
        allocation=levels / (levels @ selectivity[fishery.commercial]).max(),
        sport_effort=_sport_effort(fishery, numbers[:, :-1].sum(axis=0)),
    )


def _catchabilities(fishery: Fishery, work: Work) -> Floats:
    """The latest block's mean, or else the latest year's value."""
    model, log_q = fishery.model, np.zeros(len(fishery.names))
    means = {
        group.label.owner: group.slots[0]
        for group in model.groups
        if group.label.quantity == "mean catchability"
    }
    for number, name in enumerate(fishery.names):
        if name in model.series.catchability:
            latest = model.series.catchability[name].slots[fishery.last_active[number]]
            owner, form = model.settings.catchability_of(name)
            log_q[number] = work.value[
                means.get(owner, latest) if form.form in ("white_noise", "ar1") else latest
            ]
    return np.exp(log_q)


def _latest_sds(fishery: Fishery, work: Work, quantities: tuple[str, ...]) -> Floats:
    settings, terms = fishery.model.settings, fishery.model.layout.terms
    sds = {
        label.owner: work.exp_value[terms.sd_slot[place][-1]] / np.sqrt(terms.weight[place][-1])
        for label, _, place in fishery.model.term_slices()
        if label.quantity in quantities
    }
    return np.array(
        [sds.get(name, sds.get(settings.catchability_of(name)[0], 0.0)) for name in fishery.names]
    )


def _sport_effort(fishery: Fishery, abundance: Floats) -> SportEffort:
    lines = np.empty((4, len(fishery.sport)))
    for column, number in enumerate(fishery.sport):
        activity = fishery.model.activity[fishery.names[number]]
        fish, effort = abundance[activity.active], activity.effort[activity.active]
        slope, intercept = np.polyfit(fish, effort, 1)
        sd = np.std(effort - intercept - slope * fish, ddof=2)
        lines[:, column] = intercept, slope, sd, LOWEST_EFFORT * effort.min()
    return SportEffort(*lines)
