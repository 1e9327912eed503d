"""Two sexes that grow and die: Wilberg's equations A.2.1 to A.2.15, and their exact reverse pass.

Shapes use T years, G sexes, A ages, L length bins, and K moments of the year at which some gear meets the
fish. The first moment is 1 January. A name that starts with `d_` is the nll's derivative by that quantity.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from assessment.arrays import Floats


@dataclass(frozen=True)
class Life:
    """What the fit takes as known."""

    edges_cm: Floats  # (L - 1,) between the bins
    middles_cm: Floats  # (L,)
    weight_kg: Floats  # (L,)
    maturity: Floats  # (L,) of females
    length_cv: Floats  # (G, A)
    natural_mortality: Floats  # (A,)
    moments: Floats  # (K,) shares of the year's growth


@dataclass(frozen=True)
class Drivers:
    """What the population follows from."""

    recruits: Floats  # (T,) of both sexes
    first_numbers: Floats  # (G, A - 1) the first year's older fish
    recruit_length: Floats  # (T,)
    l_infinity: Floats  # (T + 1, G) the first row is for the years before the model's
    k: Floats  # (T + 1, G)
    rate: Floats  # (T, K, L) F at length, summed over the fleets of each moment


@dataclass(frozen=True)
class Population:
    """The projected stock: numbers in fish, lengths in cm, and F per year."""

    numbers: Floats  # (T + 1, G, A) with no recruits in the last row
    lengths: Floats  # (T + 1, G, A) means on 1 January
    means: Floats  # (T, K, G, A) mean lengths at each moment
    shares: Floats  # (T, K, G, A, L) of each age in each bin
    fishing: Floats  # (T, G, A)


def grown(length: Floats, l_infinity: Floats, remaining: Floats) -> Floats:
    """Von Bertalanffy growth, where `remaining` is exp(-K * time)."""
    return l_infinity - (l_infinity - length) * remaining


def aged(survivors: Floats) -> Floats:
    """Next year's numbers (G, A), before its recruits."""
    numbers = np.zeros(survivors.shape)
    numbers[:, 1:] = survivors[:, :-1]
    numbers[:, -1] += survivors[:, -1]
    return numbers


def _remaining(life: Life, drivers: Drivers) -> tuple[Floats, Floats, Floats]:
    """exp(-K * time): since recruiting, before the first year (G, A); at each moment; and over a year."""
    k = drivers.k[:, :, None]
    return (
        np.exp(-k[0] * np.arange(len(life.natural_mortality))),
        np.exp(-k[1:, None] * life.moments[:, None, None]),
        np.exp(-k[1:]),
    )


def _scores(life: Life, means: Floats) -> Floats:
    """How many SDs each edge lies above the mean."""
    return (life.edges_cm / means[..., None] - 1) / life.length_cv[..., None]


def project(life: Life, drivers: Drivers) -> Population:
    """Carry numbers and mean lengths through the years (Wilberg 2005, A.2.1 to A.2.15).

    Length at age is normal with a known CV, and F at age is the mean of F at length over it. The plus group
    keeps its own survivors, which Wilberg's A.2.10 leaves out.
    """
    years, moments, bins = drivers.rate.shape
    cells = life.length_cv.shape
    numbers, lengths = np.zeros((2, years + 1, *cells))
    means, fishing = np.empty((years, moments, *cells)), np.empty((years, *cells))
    shares, below = np.empty((*means.shape, bins)), np.zeros((moments, *cells, bins + 1))
    below[..., -1] = 1.0
    l_infinity = drivers.l_infinity[:, :, None]
    before, by_moment, by_year = _remaining(life, drivers)
    numbers[0, :, 1:] = drivers.first_numbers
    lengths[0] = grown(drivers.recruit_length[0], l_infinity[0], before)
    for year in range(years):
        present, length = numbers[year], lengths[year]
        present[:, 0], length[:, 0] = drivers.recruits[year] / 2, drivers.recruit_length[year]
        means[year] = grown(length, l_infinity[year + 1], by_moment[year])
        below[..., 1:-1] = ndtr(_scores(life, means[year]))
        shares[year] = below[..., 1:] - below[..., :-1]
        fishing[year] = np.einsum("kgal,kl->ga", shares[year], drivers.rate[year])
        numbers[year + 1] = aged(present * np.exp(-life.natural_mortality - fishing[year]))
        later = grown(length, l_infinity[year + 1], by_year[year])
        lengths[year + 1, :, 1:] = later[:, :-1]
        oldest = present[:, -1] / (present[:, -2] + present[:, -1])
        lengths[year + 1, :, -1] += oldest * (later[:, -1] - later[:, -2])
    return Population(numbers, lengths, means, shares, fishing)


def project_reverse(
    life: Life, drivers: Drivers, stock: Population, d_numbers: Floats, d_shares: Floats, d_fishing: Floats
) -> Drivers:
    """The derivatives by each driver, from the records' own. `d_numbers` and `d_fishing` are used up."""
    numbers, lengths, l_infinity = stock.numbers[:-1], stock.lengths[:-1], drivers.l_infinity[:, :, None]
    before, by_moment, by_year = _remaining(life, drivers)
    density = np.exp(-0.5 * _scores(life, stock.means) ** 2) * life.edges_cm
    # The share of fish that a longer mean carries over each edge.
    crossing = density / (np.sqrt(2 * np.pi) * life.length_cv * stock.means**2)[..., None]
    d_means = np.einsum("tkgal,tkgal->tkga", crossing, np.diff(d_shares))
    fishing_by_mean = np.einsum("tkgal,tkl->tkga", crossing, np.diff(drivers.rate))

    survival = np.exp(-life.natural_mortality - stock.fishing)
    later = grown(lengths, l_infinity[1:], by_year)
    merged = numbers[..., -2:].sum(axis=-1, keepdims=True)
    say_in_mean = np.ones(numbers.shape)
    say_in_mean[..., -2:] = numbers[..., -2:] / merged
    plus_length_by_numbers = (later[..., -2:] - stock.lengths[1:, :, -1:]) / merged

    ages = np.arange(numbers.shape[-1])
    older = np.minimum(ages + 1, ages[-1])
    d_lengths, d_later = np.zeros(stock.lengths.shape), np.empty(later.shape)
    for year in reversed(range(len(numbers))):
        through_survivors = d_numbers[year + 1][:, older] * survival[year]
        d_numbers[year] += through_survivors
        d_numbers[year, :, -2:] += d_lengths[year + 1, :, -1:] * plus_length_by_numbers[year]
        d_fishing[year] -= through_survivors * numbers[year]
        d_means[year] += d_fishing[year] * fishing_by_mean[year]
        d_later[year] = d_lengths[year + 1][:, older] * say_in_mean[year]
        d_lengths[year] = (d_means[year] * by_moment[year]).sum(axis=0) + d_later[year] * by_year[year]

    d_l_infinity, d_k = np.empty((2, *drivers.k.shape))
    d_l_infinity[0] = (d_lengths[0] * (1 - before)).sum(axis=-1)
    d_k[0] = (d_lengths[0] * (l_infinity[0] - lengths[0]) * ages).sum(axis=-1)
    d_l_infinity[1:] = (d_means * (1 - by_moment)).sum(axis=(1, 3)) + (d_later * (1 - by_year)).sum(axis=-1)
    d_k[1:] = np.einsum("tkga,k->tg", d_means * (l_infinity[1:, None] - stock.means), life.moments)
    d_k[1:] += (d_later * (l_infinity[1:] - later)).sum(axis=-1)
    d_recruit_length = d_lengths[:-1, :, 0].sum(axis=1)
    d_recruit_length[0] = (d_lengths[0] * before).sum()
    return Drivers(
        recruits=d_numbers[:-1, :, 0].sum(axis=1) / 2,
        first_numbers=d_numbers[0, :, 1:],
        recruit_length=d_recruit_length,
        l_infinity=d_l_infinity,
        k=d_k,
        rate=np.einsum("tga,tkgal->tkl", d_fishing, stock.shares),
    )
