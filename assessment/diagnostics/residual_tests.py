"""Tests for pattern in what the fit left unexplained."""

from collections.abc import Iterator
from math import comb

import numpy as np
import polars as pl
from scipy.special import bdtr, ndtr, ndtri

from assessment.arrays import Floats, Integers
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.residuals import AGE_SHARES
from assessment.settings.catchability import ConstantCatchability

MIN_YEARS = 8
RECENT_YEARS = 10


def runs_test(residuals: Floats) -> tuple[int, float]:
    """The number of runs of one sign, and the exact probability of so few in signs of random order.

    `residuals` (years,) are in order of time. The test is one-sided, given the count of each sign. It is
    written out because importing statsmodels would take longer than all the quick diagnostics.
    """
    signs = residuals > 0
    above, below = int(signs.sum()), int((~signs).sum())
    runs = 1 + int((signs[1:] != signs[:-1]).sum())
    if not above or not below:
        return runs, 0.5 ** (len(signs) - 1)
    orders = sum(
        comb(above - 1, (count - 1) // 2) * comb(below - 1, count // 2 - 1)
        + comb(above - 1, count // 2 - 1) * comb(below - 1, (count - 1) // 2)
        for count in range(2, runs + 1)
    )
    return runs, orders / comb(len(signs), above)


def runs_tests(fitted_values: pl.DataFrame) -> pl.DataFrame:
    """For each series: its totals, its mean residual at age, or the residuals of its mean age."""
    miss = (pl.col("age") * (pl.col("observed") - pl.col("fitted"))).sum()
    yearly = fitted_values.group_by("area", "series", "kind", "year").agg(
        residual=pl.when(pl.col("kind").first() == AGE_SHARES).then(miss).otherwise(pl.col("residual").mean())
    )
    rows = [
        (*key, group.height, *runs_test(group["residual"].to_numpy()))
        for key, group in yearly.sort("series", "kind", "year").group_by(
            "area", "series", "kind", maintain_order=True
        )
        # Where F is free the catch is fitted all but exactly, and the signs mean nothing.
        if group.height >= MIN_YEARS and (key[2] != "total" or np.std(group["residual"].to_numpy()) > 0.3)
    ]
    schema = dict.fromkeys(("area", "series", "kind"), pl.String) | {
        "years": pl.Int64,
        "runs": pl.Int64,
        "p_value": pl.Float64,
    }
    return pl.DataFrame(rows, schema, orient="row")


def one_step_ahead(counts: Floats, shares: Floats, uniform: Floats) -> Floats:
    """Standard normal residuals (years, ages - 1) of multinomial counts (years, ages).

    Each age is binomial given the younger ones. `uniform` spreads a count over its step of the distribution.
    """
    remaining = counts[:, ::-1].cumsum(axis=1)[:, :0:-1].astype(int)
    probability = shares[:, :-1] / np.fmax(shares[:, ::-1].cumsum(axis=1)[:, :0:-1], 1e-300)
    counts, probability = counts[:, :-1], np.clip(probability, 0.0, 1.0)
    below = np.where(counts > 0, bdtr(np.fmax(counts - 1, 0), remaining, probability), 0.0)
    return ndtri(np.clip(below + uniform * (bdtr(counts, remaining, probability) - below), 1e-12, 1 - 1e-12))


def age_residuals(fitted_values: pl.DataFrame) -> pl.DataFrame:
    """One-step-ahead residuals of the age compositions, by series, year and age.

    They are standard normal if the model is right. The oldest age has none, since the others fix it.
    """
    random, frames = np.random.default_rng(0), []
    aged = fitted_values.filter(kind=AGE_SHARES).sort("series", "year", "age")
    for _, rows in aged.group_by("series", maintain_order=True):
        observed, fitted, size = (
            rows[name].to_numpy().reshape(-1, rows["age"].n_unique())
            for name in ("observed", "fitted", "sample_size")
        )
        counts = np.diff(
            np.round((observed * size).cumsum(axis=1)), prepend=0
        )  # whole fish that keep their sum
        residuals = one_step_ahead(counts, fitted, random.random(counts[:, 1:].shape))
        frames.append(
            rows.filter(pl.col("age") < pl.col("age").max()).with_columns(
                residual=pl.Series(residuals.ravel(), dtype=pl.Float64)
            )
        )
    return pl.concat(frames or [aged]).select("area", "series", "year", "age", "residual")


def _yearly_departures(fit: Fit) -> Iterator[tuple[str, Integers, Floats, bool]]:
    """For each series: years, how far its catchability departed in SDs, and whether those are steps."""
    model, work, terms = fit.model, fit.estimates.optimum.work, fit.model.layout.terms
    standardized = work.residual * np.sqrt(terms.weight) / work.exp_value[terms.sd_slot]
    for label, is_data, where in model.term_slices():
        if label.years is None:
            continue
        if label.quantity in ("catchability steps", "catchability deviations"):
            yield label.owner, label.years, standardized[where], label.quantity.endswith("steps")
        elif is_data and isinstance(model.settings.catchability_of(label.owner)[1], ConstantCatchability):
            # A catchability that may not move leaves its drift in the residuals.
            years, which, counts = np.unique(label.years, return_inverse=True, return_counts=True)
            if len(years) >= MIN_YEARS:
                yearly = np.bincount(which, standardized[where]) / np.sqrt(counts)
                # Scatter from one year to the next shows the noise, whatever SD was assumed, and no drift.
                yield label.owner, years, yearly / max(1.0, np.diff(yearly).std() / np.sqrt(2)), False


def catchability_drift(fit: Fit) -> pl.DataFrame:
    """Whether each catchability went one way further than its SD allows, lately or overall."""
    settings, rows = fit.model.settings, []
    for series, years, values, are_steps in _yearly_departures(fit):
        for first in sorted({0, max(len(values) - RECENT_YEARS, 0)}):
            # Departures from a fitted mean sum to nothing, so over all years look for their slope.
            is_slope = first == 0 and not are_steps
            weights = np.linspace(-1, 1, len(values)) if is_slope else np.ones(len(values) - first)
            z = float(weights @ values[first:] / np.linalg.norm(weights))
            rows.append(
                (settings.areas[settings.area_of(series)], series, int(years[first]), z, 2 * ndtr(-abs(z)))
            )
    schema = {
        "area": pl.String,
        "series": pl.String,
        "from_year": pl.Int64,
        "z": pl.Float64,
        "p_value": pl.Float64,
    }
    return pl.DataFrame(rows, schema, orient="row")
