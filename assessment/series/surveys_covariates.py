"""Years whose covariates cannot be on the same scale, or in the same codes, as the other years'."""

from collections.abc import Iterable

import polars as pl

from assessment.series.fills import all_fills, fills_for

MIN_SETS, MIN_YEARS = 10, 3
SCALE_FACTOR = 2.5  # feet for metres is 3.3


def odd_covariates(sets: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    """Fills for the years in which one of these columns of `sets` stands apart, with their sets as amount.

    A model would take such a year's slip for a change in conditions, and correct its index for it.
    """
    found = []
    for name in (each for each in names if each in sets and each != "year"):
        value = pl.col(name)
        given = sets.drop_nulls(name).filter(pl.len().over("year") >= MIN_SETS)
        if given["year"].n_unique() < MIN_YEARS:
            continue
        if sets[name].dtype.is_numeric() and given[name].n_unique() > 2:
            size = pl.col("_size")
            years = given.group_by("year").agg(_size=value.abs().median(), sets=pl.len())
            odd = years.with_columns(_usual=size.median()).filter(
                ~(size / pl.col("_usual")).is_between(1 / SCALE_FACTOR, SCALE_FACTOR), pl.col("_usual") > 0
            )
            detail = pl.format(
                f"sets with {name} near {{}}, where other years have {{}}; check its unit in survey_sets",
                size.round_sig_figs(3),
                pl.col("_usual").round_sig_figs(3),
            )
        else:
            # Where every year has its own levels, as it has its own weeks, none is odd.
            is_own = pl.col("year").n_unique().over(name) == 1
            if given.filter(is_own)["year"].n_unique() > given["year"].n_unique() / 2:
                continue
            odd = (
                given.filter(is_own)
                .group_by("year", name)
                .agg(sets=pl.len())
                .filter(pl.col("sets") >= MIN_SETS)
            )
            detail = pl.format(
                f"sets with {name} '{{}}', which no other year has; check its codes in survey_sets", value
            )
        found.append(fills_for(odd, [], "odd_covariate", pl.col("sets"), detail))
    return all_fills(found)
