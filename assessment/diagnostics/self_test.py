"""Whether the model finds its own estimates again in records simulated from them."""

from functools import partial

import numpy as np
import polars as pl

from assessment.catch_at_age.fit import Fit, fit_data
from assessment.catch_at_age.residuals import AGE_SHARES, fitted_values
from assessment.diagnostics.expected_records import with_observations
from assessment.diagnostics.sensitivity import as_fitted
from assessment.diagnostics.trials import Trial, attempt

DATA_SETS = 50


def simulated_records(values: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """`fitted_values` with a new `value` drawn around each fitted one."""
    normal = values.filter(pl.col("kind") != AGE_SHARES)
    frames = [
        normal.with_columns(value=pl.col("fitted") * (pl.col("sd") * random.normal(size=normal.height)).exp())
    ]
    for _, rows in values.filter(kind=AGE_SHARES).group_by("series", maintain_order=True):
        shares, size = (
            rows[name].to_numpy().reshape(-1, rows["age"].n_unique()) for name in ("fitted", "sample_size")
        )
        counts = random.multinomial(np.fmax(np.round(size[:, 0]), 1).astype(int), shares)
        frames.append(rows.with_columns(value=counts.ravel().astype(float)))
    return pl.concat(frames)


def self_test(fit: Fit, count: int = DATA_SETS) -> list[Trial]:
    """Recruits and catchability keep their estimates; only the errors of observation are drawn anew."""
    settings, data = as_fitted(fit)
    values = fitted_values(fit.model, fit.estimates.optimum.work)
    return [
        attempt(
            f"data set {number}",
            partial(
                fit_data,
                settings,
                with_observations(data, simulated_records(values, np.random.default_rng(number))),
            ),
        )
        for number in range(1, count + 1)
    ]
