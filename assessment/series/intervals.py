"""Confidence limits for an estimate that cannot be negative."""

import polars as pl


def with_limits(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """Turn NAME_variance and NAME_df into NAME_se and 95% limits: Student's t, on the log scale."""
    from scipy.special import stdtrit

    degrees = rows[f"{name}_df"].cast(pl.Float64).fill_nan(None).fill_null(1).clip(1)
    t = pl.Series(stdtrit(degrees.to_numpy(), 0.975))
    estimate, se = pl.col(name), pl.col(f"{name}_variance").clip(0).sqrt()
    factor = pl.when(estimate > 0).then((t * se / estimate).exp()).otherwise(1)
    return rows.with_columns(
        se.alias(f"{name}_se"),
        (estimate / factor).alias(f"{name}_lower"),
        (estimate * factor).alias(f"{name}_upper"),
    ).drop(f"{name}_variance", f"{name}_df")
