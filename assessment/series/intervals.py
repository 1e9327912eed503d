"""Confidence limits for an estimate that cannot be negative."""

import polars as pl


def t_975(degrees: pl.Series) -> pl.Series:
    """Student's t for a 95% interval. Degrees of freedom that are NaN or under 1 count as 1."""
    from scipy.special import stdtrit

    return pl.Series(stdtrit(degrees.fill_nan(1).clip(1).to_numpy(), 0.975))


def with_limits(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """Turn NAME_variance and NAME_df into NAME_se and 95% limits: Student's t, on the log scale."""
    t = t_975(rows[f"{name}_df"].cast(pl.Float64).fill_null(1))
    estimate, se = pl.col(name), pl.col(f"{name}_variance").clip(0).sqrt()
    factor = pl.when(estimate > 0).then((t * se / estimate).exp()).otherwise(1)
    return rows.with_columns(
        se.alias(f"{name}_se"),
        (estimate / factor).alias(f"{name}_lower"),
        (estimate * factor).alias(f"{name}_upper"),
    ).drop(f"{name}_variance", f"{name}_df")
