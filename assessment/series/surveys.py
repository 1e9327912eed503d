"""Nominal survey indices: the area-weighted mean over strata of the mean CPUE (`cpe`) at their sites."""

from collections.abc import Sequence

import polars as pl

from assessment.series.intervals import t_975

_STRATUM = ("year", "stratum_id")
_SITE = (*_STRATUM, "site_id")


def stratified_means(sets: pl.DataFrame, values: pl.DataFrame, by: Sequence[str] = ()) -> pl.DataFrame:
    """For each year and each group of `by`: `index`, `se`, `df`, `lower`, `upper`, `sets` and `sites`.

    `sets` has set_id, year, stratum_id, stratum_area_ha and site_id. `values` has set_id, the `by` columns
    and `cpe`. A set with no row for a group caught none; a null says that its catch is not known.

        index = sum of W * mean          W: the stratum's share of the area sampled that year
        se^2  = sum of W^2 * s^2 / n     mean, s^2, n: over the stratum's sites, each the mean of its visits

    A stratum with one site takes the pooled s^2 of the year's others.
    """
    groups = values.select(by).unique() if by else pl.DataFrame({"_group": [True]})
    values, by = values.with_columns(_group=True), groups.columns
    year, n, weight = [*by, "year"], pl.col("sites"), pl.col("stratum_area_ha")
    mean = pl.col("sum") / n
    scatter = (pl.col("squares") - n * mean**2).clip(lower_bound=0)
    pooled_df = (n - 1).sum().over(year)
    strata = _strata(sets, values, groups, by).with_columns(
        mean=mean,
        share=weight / weight.sum().over(year),
        s2=pl.when(n > 1).then(scatter / (n - 1)).otherwise(scatter.sum().over(year) / pooled_df),
        df=pl.when(n > 1).then(n - 1).otherwise(pooled_df),
    )
    part = pl.col("share") ** 2 * pl.col("s2") / n
    means = strata.group_by(year).agg(
        pl.col("sets", "sites").sum(),
        index=(pl.col("share") * pl.col("mean")).sum(),
        se=pl.when(pl.col("df").min() > 0).then(part.sum().sqrt()),
        df=pl.min_horizontal(
            part.sum() ** 2 / (part**2 / pl.col("df")).sum(), (n - 1).sum()
        ),  # Satterthwaite
    )
    return with_interval(means).sort(year).drop("_group", strict=False)


def _strata(sets: pl.DataFrame, values: pl.DataFrame, groups: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Sums over each stratum's sites. Zeros add nothing to them, so no row is ever made for one."""
    sets = sets.select("set_id", *_SITE, "stratum_area_ha", visits=pl.len().over(_SITE).cast(pl.Int64))
    design = sets.group_by(*_STRATUM, "stratum_area_ha").agg(
        sets=pl.len().cast(pl.Int64), sites=pl.col("site_id").n_unique().cast(pl.Int64)
    )
    known = pl.col("visits") - pl.col("unknown")
    sums = (
        values.join(sets, on="set_id")
        .group_by(*by, *_SITE, "visits")
        .agg(pl.col("cpe").sum(), unknown=pl.col("cpe").null_count())
        .with_columns(cpe=pl.when(known > 0).then(pl.col("cpe") / known))
        .group_by(*by, *_STRATUM)
        .agg(
            sum=pl.col("cpe").sum(),
            squares=(pl.col("cpe") ** 2).sum(),
            lost_sets=pl.col("unknown").sum(),
            lost_sites=pl.col("cpe").null_count(),
        )
    )
    return (
        groups.join(design, how="cross")
        .join(sums, on=[*by, *_STRATUM], how="left", nulls_equal=True)
        .with_columns(pl.col("sum", "squares", "lost_sets", "lost_sites").fill_null(0))
        .with_columns(pl.col("sets") - pl.col("lost_sets"), pl.col("sites") - pl.col("lost_sites"))
        .filter(pl.col("sites") > 0)
    )


def with_interval(means: pl.DataFrame) -> pl.DataFrame:
    """A 95% interval on the log scale, since catches are skewed and never below zero."""
    t = t_975(means["df"])
    index = pl.col("index")
    factor = pl.when(index > 0).then((t * (pl.col("se") / index).pow(2).log1p().sqrt()).exp())
    return means.with_columns(lower=index / factor, upper=index * factor)
