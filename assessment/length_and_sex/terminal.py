"""How two sexes become the one stock that the harvest rules take.

The state follows the females, doubled, so that recruits, SSB and spawning per recruit are theirs exactly.
Males come in through the landings for each female killed. That ratio shifts a little with F, so it is taken
at the F that the rule applies, where the RAH is then the catch of both sexes.
"""

from functools import partial

import numpy as np

from assessment.arrays import Floats
from assessment.errors import AssessmentError
from assessment.harvest.decision import decide
from assessment.harvest.projection import Outlook, recent_recruits
from assessment.harvest.reference_points import points_for
from assessment.length_and_sex.data import FEMALE
from assessment.length_and_sex.fit import LengthFit
from assessment.length_and_sex.gears import fleet_rates, mean_alive, mortality_at_length
from assessment.length_and_sex.population import aged
from assessment.length_and_sex.report import selectivity_year, spawning_output_kg
from assessment.population import numbers_per_recruit
from assessment.state import StockState

MAX_ROUNDS = 50
F_TOLERANCE = 1e-6
SMALLEST_F = 1e-9  # stands for 0, at which catch for each fish killed is a limit


def stock_state(fit: LengthFit) -> StockState:
    """The stock after the terminal year, at the F that the harvest control rule applies to that state."""
    harvest = fit.model.settings.harvest
    f = float(fit.at.stock.fishing[selectivity_year(fit.model), FEMALE].max())
    if harvest is None:
        return state_at_f(fit, f)
    for _ in range(MAX_ROUNDS):
        state = state_at_f(fit, f)
        points = points_for(state, harvest)
        applied = float(decide(Outlook(state, harvest.unit), harvest, points, [{}]).applied.f[0])
        if abs(applied - f) < F_TOLERANCE:
            return state_at_f(fit, applied)
        f = applied
    raise AssessmentError("The harvest rule settles on no one F for the two sexes. Try an SPR rule.")


def state_at_f(fit: LengthFit, f: float) -> StockState:
    """The state whose catch is that of both sexes when the females' most selected age is fished at `f`."""
    model, at, estimates = fit.model, fit.at, fit.estimates
    life, year, size = model.life, selectivity_year(model), 2 * len(model.data.ages) + 1
    scale = max(f, SMALLEST_F) / at.stock.fishing[year, FEMALE].max()
    fishing = scale * at.stock.fishing[year]
    numbers = at.stock.numbers[-1].copy()
    numbers[:, 0] = recent_recruits(estimates.yearly["recruits"][0])[0] / 2
    later = aged(numbers * np.exp(-life.natural_mortality - fishing))
    later[:, 0] = numbers[:, 0]

    caught = _caught(fit, numbers, year, scale)
    killed = 2 * numbers[FEMALE] * fishing[FEMALE] * mean_alive(life.natural_mortality + fishing[FEMALE])
    terminal = estimates.terminal[:size].copy()
    terminal[[0, -1]] = np.nan  # no survey sees a year class before it recruits
    return StockState(
        areas=model.settings.areas,
        years=model.data.years,
        ages=model.data.ages,
        movement=np.ones((1, 1)),
        spawning_time=float(model.settings.spawning_time),
        recruits=estimates.yearly["recruits"],
        ssb_kg=estimates.yearly["ssb_kg"],
        natural_mortality=life.natural_mortality,
        spawning_output_kg=spawning_output_kg(model, at)[-1:] / 2,
        catch_weight_kg=_ratio(caught @ life.weight_kg, caught.sum(axis=1))[None],
        landed_share=_ratio(caught.sum(axis=1), killed)[None],
        selectivity_years=model.data.years[[year]],
        terminal=terminal,
        covariance=estimates.terminal_covariance[:size, :size],
        fish_per_number=np.array([[each.mean(axis=0) / each[FEMALE]] for each in (numbers, later)]),
        yield_per_recruit=partial(_yield_per_recruit, fit),
    )


def _yield_per_recruit(fit: LengthFit, f: float) -> float:
    """In kg, with each sex at its own equilibrium."""
    life, year = fit.model.life, selectivity_year(fit.model)
    fishing = fit.at.stock.fishing[year]
    scale, together = f / fishing[FEMALE].max(), np.ones((1, 1))
    mortality = np.array(life.natural_mortality)
    numbers = np.concatenate(
        [numbers_per_recruit(scale * each[None], mortality, together) for each in fishing]
    )
    return float((_caught(fit, numbers / 2, year, scale) @ life.weight_kg).sum())


def _caught(fit: LengthFit, numbers: Floats, year: int, scale: float) -> Floats:
    """The catch (A, L) from `numbers`, at one year's lengths and `scale` times its F at length."""
    gears = fit.model.gears
    rates = scale * fleet_rates(gears, fit.at.vulnerable)
    shares = fit.at.stock.shares[year, gears.moment[: gears.fleet_count]]
    alive = mean_alive(mortality_at_length(fit.model.life, rates)[year, 0])
    return np.einsum("ga,sgal,sl,al->al", numbers, shares, rates[:, year], alive)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)
