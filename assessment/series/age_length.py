"""Age-length keys: the ages of a subsample, spread over all the fish that were measured."""

from typing import NamedTuple

import polars as pl

from assessment.series.fills import all_fills, fills_for, refuse
from assessment.settings.sources.fisheries import AgeKey

COUNT = pl.col("count").fill_null(1).cast(pl.Float64)
NEAR_MM = 50  # ages borrowed from further away than this are a guess, and are recorded apart
TOTAL_OVER_FORK = (1.0, 1.3)  # any other ratio of one fish's two lengths is a slip
LENGTH_BIN = ["length_kind", "length_bin"]

# Parts of the year by which strata may be split, besides the columns of the records.
TIME_STRATA = {
    "half_year": (pl.col("date").dt.month() + 5) // 6,
    "quarter": pl.col("date").dt.quarter(),
    "month": pl.col("date").dt.month(),
}


class AgedFish(NamedTuple):
    """Fish after an age-length key, with the gaps in the key that had to be filled."""

    fish: pl.DataFrame
    fills: pl.DataFrame


def with_strata(rows: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """Add, from `date`, those of half_year, quarter and month that `by` names."""
    return rows.with_columns(TIME_STRATA[name].alias(name) for name in set(by) & set(TIME_STRATA))


def with_length(fish: pl.DataFrame, judged_on: pl.DataFrame | None = None) -> pl.DataFrame:
    """Add `length_mm` and its `length_kind`: in each year total length, or fork length if more have that.

    A fish with only the other kind is converted by the median ratio among the year's fish that have both.
    If none has, it keeps its own kind, and must be compared only with fish of that kind.
    """
    total, fork = pl.col("total_length_mm"), pl.col("fork_length_mm")
    ratio = total / fork
    years = (
        (fish if judged_on is None else judged_on)
        .group_by("year")
        .agg(
            _by_fork=(COUNT * fork.is_not_null()).sum() > (COUNT * total.is_not_null()).sum(),
            _ratio=ratio.filter(ratio.is_between(*TOTAL_OVER_FORK)).median(),
        )
    )
    as_total = pl.coalesce(total, fork * pl.col("_ratio"))
    as_fork = pl.coalesce(fork, total / pl.col("_ratio"))
    is_fork = as_fork.is_not_null() & (pl.col("_by_fork").fill_null(False) | as_total.is_null())
    return (
        fish.join(years, on="year", how="left", maintain_order="left")
        .with_columns(
            length_mm=pl.when(is_fork).then(as_fork).otherwise(as_total),
            length_kind=pl.when(is_fork).then(pl.lit("fork")).otherwise(pl.lit("total")),
        )
        .drop("_by_fork", "_ratio")
    )


def assign_ages(fish: pl.DataFrame, settings: AgeKey, aged: pl.DataFrame | None = None) -> AgedFish:
    """Each row of `fish` once for each age that it may have, with the number of such fish as `fish`.

    The key is made of `aged`, by default the same fish. An aged fish keeps its age, and has `was_aged`.
    """
    strata = list(dict.fromkeys(("year", *settings.by)))
    length_bin = (pl.col("length_mm") // settings.bin_mm * settings.bin_mm).cast(pl.Int64)
    sizes = ["year", "count", "total_length_mm", "fork_length_mm"]
    both = fish if aged is None else pl.concat([fish.select(sizes), aged.select(sizes)])
    binned, aged = (
        with_length(with_strata(rows, settings.by), both).with_columns(length_bin=length_bin)
        for rows in (fish, fish if aged is None else aged)
    )
    binned = binned.with_columns(was_aged=pl.col("age").is_not_null())
    cell = [*strata, *LENGTH_BIN]
    readings = aged.drop_nulls(["age", "length_bin"]).group_by(*cell, "age").agg(read=COUNT.sum())
    unaged = binned.filter(~pl.col("was_aged")).drop("age")
    measured = unaged.drop_nulls("length_bin")
    key, fills = _key(measured.group_by(cell).agg(unaged=COUNT.sum()), readings, strata, settings)
    keyed = measured.join(key, on=cell, nulls_equal=True, maintain_order="left")
    unmeasured = unaged.filter(pl.col("length_bin").is_null())
    return AgedFish(
        pl.concat(
            [
                binned.filter("was_aged").with_columns(fish=COUNT),
                keyed.with_columns(fish=COUNT * pl.col("share")).drop("share"),
            ],
            how="diagonal",
        ),
        all_fills([fills, fills_for(unmeasured, strata, "no_length", COUNT, "fish left out of the ages")]),
    )


def _key(
    cells: pl.DataFrame, readings: pl.DataFrame, strata: list[str], settings: AgeKey
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The share of each age in each of these strata and length bins, and the fills that this took."""
    cell, alike = [*strata, *LENGTH_BIN], ["year", "length_kind"]
    own = cells.join(readings, on=cell, nulls_equal=True)
    empty = cells.join(readings, on=cell, nulls_equal=True, how="anti")
    if settings.empty_bins == "refuse":
        fault = 'no fish of this length was aged; age some, or set empty_bins = "nearest"'
        refuse(empty, [*strata, "length_bin"], fault)
    # The year's other strata lend the same bin if they can, else the nearest; a tie pools both sides.
    # Other years never lend, since their year classes differ in strength.
    gap = (pl.col("length_bin") - pl.col("lender")).abs()
    lent = empty.join(readings.select(*alike, "age", "read", lender="length_bin"), on=alike).filter(
        gap == gap.min().over(cell)
    )
    key = (
        pl.concat([part.select(*cell, "age", "read") for part in (own, lent)])
        .group_by(*cell, "age")
        .agg(pl.col("read").sum())
        .select(*cell, "age", share=pl.col("read") / pl.col("read").sum().over(cell))
        .sort(*cell, "age")
    )
    filled = lent.group_by(*cell, "unaged").agg(
        gap=gap.first(), lenders=pl.col("lender").unique().sort().cast(pl.String).str.join(" and ")
    )
    rule = (
        pl.when(pl.col("gap") == 0)
        .then(pl.lit("bin_from_other_strata"))
        .when(pl.col("gap") <= max(NEAR_MM, settings.bin_mm))
        .then(pl.lit("bin_from_nearest"))
        .otherwise(pl.lit("bin_from_distant"))
    )
    detail = pl.format("fish in the {} mm bin took the year's ages at {} mm", "length_bin", "lenders")
    keyless = empty.join(readings, on=alike, how="anti")
    unread = pl.format("fish left out: none with a {} length was aged that year", "length_kind")
    return key, all_fills(
        [
            fills_for(filled, strata, rule, pl.col("unaged"), detail),
            fills_for(keyless, [], "no_key", pl.col("unaged"), unread),
        ]
    )


def sample_sizes(fish: pl.DataFrame, settings: AgeKey, most: float | None = None) -> pl.DataFrame:
    """By year: fish `aged`, `scale_aged`, and a `sample_size` of at most `most`, lowered for scales."""
    from_scales = COUNT.filter(pl.col("age_structure") == "scale")
    worth = 1 - (1 - settings.scale_factor) * pl.col("scale_aged") / pl.col("aged")
    return (
        fish.drop_nulls("age")
        .group_by("year")
        .agg(aged=COUNT.sum(), scale_aged=from_scales.sum())
        .with_columns(sample_size=pl.min_horizontal("aged", pl.lit(most, pl.Float64)) * worth)
        .sort("year")
    )
