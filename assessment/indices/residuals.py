"""Randomized quantile residuals (Dunn and Smyth 1996): standard normal if the model is right."""

import numpy as np
import polars as pl
from scipy import special

from assessment.indices.fitting import PartFit
from assessment.indices.sets import Sets


def residual_table(sets: Sets, fit: PartFit) -> pl.DataFrame:
    """One row for each fitted set, given its random effects. A normal part's values are on its log scale."""
    part, rows, mixed = fit.layout.part, fit.layout.rows, fit.mixed
    y = part.y[rows]
    if part.distribution is None:
        fitted, residuals = mixed.predictor, (y - mixed.predictor) / np.sqrt(mixed.dispersion[0])
    else:
        low, high = part.distribution.cdf_limits(y, mixed.predictor, mixed.dispersion)
        probability = np.random.default_rng(0).uniform(low, np.maximum(low, high))
        fitted = part.distribution.mean(mixed.predictor)
        residuals = special.ndtri(np.clip(probability, 1e-15, 1 - 1e-15))
    return pl.DataFrame(
        {"sample": sets.places.filter(rows), "observed": y, "fitted": fitted, "residual": residuals}
    )


def diagnostics(residuals: pl.DataFrame) -> dict[str, float | None]:
    """The residuals' moments, and their correlations with normal scores and, by size, with the fit."""
    residual = pl.col("residual")
    normal_scores = special.ndtri((np.arange(residuals.height) + 0.5) / residuals.height)
    summary = residuals.select(
        fitted_sets=pl.len(),
        residual_mean=residual.mean(),
        residual_sd=residual.std(),
        skewness=residual.skew(),
        excess_kurtosis=residual.kurtosis(),
        normal_correlation=pl.corr(residual.sort(), pl.lit(pl.Series(normal_scores))),
        spread_correlation=pl.corr(residual.abs(), pl.col("fitted").round_sig_figs(9), method="spearman"),
        largest_residual=residual.abs().max(),
    )
    return summary.fill_nan(None).row(0, named=True)
