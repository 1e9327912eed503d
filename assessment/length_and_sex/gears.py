"""What fleets and surveys catch: Wilberg's equations A.2.7 to A.2.9 and A.2.16 to A.2.19."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from assessment.arrays import Flags, Floats, Integers
from assessment.length_and_sex.population import Life, Population


@dataclass(frozen=True)
class Gears:
    """S series, the fleets first, and C selectivity curves."""

    fleet_count: int
    moment: Integers  # (S,) places in Life.moments
    effort: Floats  # (S, T) 1 for a survey
    q_slots: Integers  # (S, T, G)
    curve: Integers  # (S, T)
    curve_slots: Integers  # (4, C) log length50 and log width of the rising limb, then of the falling one
    is_dome: Flags  # (C,)


def _limbs(life: Life, gears: Gears, values: Floats) -> tuple[Floats, Floats, Floats]:
    """The arguments (C, L) of the two logistic limbs, and the curves' parameters (4, C, 1)."""
    shape = np.exp(values[gears.curve_slots])[..., None]
    return (life.middles_cm - shape[0]) / shape[1], (shape[2] - life.middles_cm) / shape[3], shape


def selectivity(life: Life, gears: Gears, values: Floats) -> Floats:
    """Selectivity at length (S, T, L): a rising logistic, times a falling one for a dome."""
    rising, falling, _ = _limbs(life, gears, values)
    return (expit(rising) * np.where(gears.is_dome[:, None], expit(falling), 1.0))[gears.curve]


def vulnerability(life: Life, gears: Gears, values: Floats) -> Floats:
    """(S, T, G, L): a fleet's F, or a survey's index for one fish."""
    level = gears.effort[..., None] * np.exp(values[gears.q_slots])
    return level[..., None] * selectivity(life, gears, values)[:, :, None]


def vulnerability_reverse(life: Life, gears: Gears, values: Floats, d_log: Floats, d_values: Floats) -> None:
    """Add to `d_values` the derivatives by log q and the curves, from `d_log` (S, T, G, L)."""
    np.add.at(d_values, gears.q_slots, d_log.sum(axis=-1))
    rising, falling, shape = _limbs(life, gears, values)
    d_curves = np.zeros(rising.shape)
    np.add.at(d_curves, gears.curve, d_log.sum(axis=2))
    d_rising, d_falling = d_curves * expit(-rising), d_curves * expit(-falling) * gears.is_dome[:, None]
    d_shape = (
        -d_rising * shape[0] / shape[1],
        -d_rising * rising,
        d_falling * shape[2] / shape[3],
        -d_falling * falling,
    )
    np.add.at(d_values, gears.curve_slots, np.sum(d_shape, axis=-1))


def fleet_rates(gears: Gears, vulnerable: Floats) -> Floats:
    """F at length (fleets, T, L), which is the same for both sexes."""
    return vulnerable[: gears.fleet_count, :, 0]


def mortality_at_length(life: Life, rates: Floats) -> Floats:
    """Z (T, 1, A, L) from `fleet_rates`."""
    return life.natural_mortality[:, None] + rates.sum(axis=0)[:, None, None]


def mean_alive(mortality: Floats) -> Floats:
    """(1 - exp(-Z)) / Z: the mean share of 1 January's fish that is alive over the year."""
    return -np.expm1(-mortality) / mortality


def catch_rates(life: Life, gears: Gears, stock: Population, vulnerable: Floats) -> Floats:
    """(S, T, G, A, L): the catch or index for each fish of that length that began the year."""
    fleets = gears.fleet_count
    catch_rate = np.repeat(vulnerable[:, :, :, None], len(life.natural_mortality), axis=3)
    catch_rate[:fleets] *= mean_alive(mortality_at_length(life, fleet_rates(gears, vulnerable)))
    timing = life.moments[gears.moment[fleets:], None, None, None]
    catch_rate[fleets:] *= np.exp(-timing * (life.natural_mortality + stock.fishing))[..., None]
    return catch_rate


def catch_rates_reverse(life: Life, gears: Gears, vulnerable: Floats, d_log: Floats) -> tuple[Floats, Floats]:
    """The derivatives by log vulnerability and by F at age, from those by the log catch rates."""
    fleets, rates = gears.fleet_count, fleet_rates(gears, vulnerable)
    mortality = mortality_at_length(life, rates)[:, 0]
    d_log_alive = np.exp(-mortality) / -np.expm1(-mortality) - 1 / mortality
    d_log_vulnerable = d_log.sum(axis=3)
    d_log_vulnerable[:fleets, :, 0] += rates * (d_log[:fleets].sum(axis=(0, 2)) * d_log_alive).sum(axis=1)
    return d_log_vulnerable, -np.einsum("s,stgal->tga", life.moments[gears.moment[fleets:]], d_log[fleets:])
