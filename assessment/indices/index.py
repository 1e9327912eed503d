"""The index of each cell, from the parts' predictions."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from assessment.arrays import Floats, Integers
from assessment.indices.selection import Choice
from assessment.indices.sets import Sets
from assessment.settings.sources.index_names import FamilyName

Z_95 = 1.959964

ALL_CAUGHT = "every set caught fish"
NONE_CAUGHT = "no set caught fish"
NO_USABLE_SETS = "no usable sets"
NOT_ESTIMABLE = "not estimable"

COLUMNS = (
    "index",
    "log_se",
    "se",
    "lower",
    "upper",
    "nominal",
    "proportional_difference",
    "sets",
    "positive_sets",
    "sets_left_out",
    "flag",
)


def average(weights: Sequence[float], estimates: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Over models, one in each row. Their disagreement adds to the variance (Burnham and Anderson 2004)."""
    mean = np.asarray(weights) @ estimates
    return mean, np.asarray(weights) @ (variances + (estimates - mean) ** 2)


def cell_counts(sets: Sets) -> tuple[Integers, Integers]:
    """Each cell's usable sets, and those of them that caught fish."""
    return sets.cells["sets"].to_numpy(), np.bincount(
        sets.cell_of[sets.response > 0], minlength=sets.cells.height
    )


@np.errstate(invalid="ignore", divide="ignore", over="ignore")  # a cell with no estimate is NaN throughout
def index_table(sets: Sets, family: FamilyName, choices: Sequence[Choice]) -> pl.DataFrame:
    """The standardized CPUE of each cell (a year, or a year and area): its `key`, then COLUMNS.

    For the delta-lognormal, index = p * exp(eta + residual variance / 2), with random effects at zero and
    covariates at their reference, and log_se^2 = var eta + (1 - p)^2 * var logit p.
    """
    count, caught = cell_counts(sets)
    flag = np.full(len(count), "", dtype=object)
    log_index, variance = np.zeros(len(count)), np.zeros(len(count))
    for choice in choices:
        factors = np.array([fit.log_factors() for fit in choice.fits])
        own, own_variance = average(choice.weights, factors[:, 0], factors[:, 1])
        is_certain = (caught == count) & choice.fits[0].layout.part.is_presence
        flag[is_certain] = ALL_CAUGHT
        log_index += np.where(is_certain, 0, own)
        variance += np.where(is_certain, 0, own_variance)

    added = float(family == "log-plus-one")
    sd = np.sqrt(variance)
    index, lower, upper = (np.exp(log_index + z * sd) - added for z in (0, -Z_95, Z_95))
    se = (index + added) * sd
    flag[~((index > 0) & np.isfinite(upper))] = NOT_ESTIMABLE
    flag[caught == 0] = NONE_CAUGHT
    flag[count == 0] = NO_USABLE_SETS
    estimated = pl.col("flag").is_in(["", ALL_CAUGHT])
    table = sets.cells.with_columns(
        index=index,
        log_se=se / index,
        se=se,
        lower=np.maximum(lower, 0),
        upper=upper,
        positive_sets=caught,
        flag=pl.Series(flag.tolist(), dtype=pl.String),
    )
    return table.with_columns(
        pl.when(estimated).then(pl.col("log_se", "se", "lower", "upper")),
        index=pl.when(estimated).then("index").when(pl.col("flag") == NONE_CAUGHT).then(0.0),
        proportional_difference=pl.when(estimated).then(pl.col("nominal") / pl.col("index")),
        flag=pl.col("flag").replace("", None),
    ).select("key", *COLUMNS)
