"""The sizes of a species' fish, and samples of them."""

import numpy as np
import polars as pl

from assessment.arrays import Floats, Integers
from assessment.simulation.lake.stocks import FIRST_AGE, Species

LENGTHS_MM = np.arange(100, 760, 2)
_WEIGHT_SD = 0.07
_FIRST_OTOLITH_YEAR = 2004
_PLUS_GROUP_SURVIVAL = 0.55


def length_shares(species: Species) -> Floats:
    """The share of each age's fish at each length (A, L)."""
    distance = (LENGTHS_MM - np.array(species.mean_length_mm)[:, None]) / species.length_sd_mm
    density = np.exp(-0.5 * distance**2)
    return density / density.sum(axis=1, keepdims=True)


def weight_at_length_kg(species: Species) -> Floats:
    """At each of LENGTHS_MM (L,): grams = K * cm^3 / 100, with K Fulton's condition factor."""
    return species.condition * 1e-8 * LENGTHS_MM**3.0


def weight_at_age_kg(species: Species) -> Floats:
    """The mean over each age's lengths (A,)."""
    return length_shares(species) @ weight_at_length_kg(species)


def measure(
    random: np.random.Generator,
    species: Species,
    samples: pl.DataFrame,
    numbers: Floats,
    sizes: Integers,
    aged_share: float = 1.0,
    lengths: Floats | None = None,
) -> pl.DataFrame:
    """Draw `sizes` (S,) fish from each sample's `numbers` at age (S, A), with that sample's columns.

    `lengths` (A, L) takes the place of the species' own shares, for a catch that was sorted by size.
    """
    lengths = length_shares(species) if lengths is None else lengths
    available = numbers * lengths.sum(axis=1)
    drawn = random.multinomial(sizes, available / available.sum(axis=1, keepdims=True))
    sample, age = np.divmod(np.repeat(np.arange(drawn.size), drawn.ravel()), drawn.shape[1])
    count = len(age)
    cumulative = lengths.cumsum(axis=1) / lengths.sum(axis=1, keepdims=True)
    length = (cumulative[age, :-1] < random.random((count, 1))).sum(axis=1)
    weight_g = 1000 * weight_at_length_kg(species)[length] * mean_one(random, _WEIGHT_SD, count)
    years_older = (age == len(lengths) - 1) * (random.geometric(1 - _PLUS_GROUP_SURVIVAL, count) - 1)
    is_aged = pl.lit(pl.Series(random.random(count) < aged_share))
    by_scale = pl.col("date").dt.year() < _FIRST_OTOLITH_YEAR
    return samples[sample].with_columns(
        species=pl.lit(species.name),
        total_length_mm=LENGTHS_MM[length],
        weight_g=weight_g.round().astype(int),
        sex=random.choice(["male", "female"], count),
        mature=random.random(count) < np.array(species.maturity)[age],
        age=pl.when(is_aged).then(pl.Series(FIRST_AGE + age + years_older)),
        age_structure=pl.when(is_aged).then(
            pl.when(by_scale).then(pl.lit("scale")).otherwise(pl.lit("otolith"))
        ),
    )


def mean_one(random: np.random.Generator, sd: float, shape: int | tuple[int, ...]) -> Floats:
    """Lognormal errors that leave a mean unchanged."""
    return random.lognormal(-(sd**2) / 2, sd, shape)


def grid(**levels: object) -> pl.DataFrame:
    """Every combination of the levels, the last varying fastest."""
    first, *others = (pl.DataFrame({name: values}) for name, values in levels.items())
    for other in others:
        first = first.join(other, how="cross", maintain_order="left_right")
    return first
