"""Each survey catch shared out among ages, by the fish that were measured from it."""

from typing import NamedTuple

import polars as pl

from assessment.series.age_length import assign_ages
from assessment.series.fills import all_fills, fills_for
from assessment.series.fishery_settings import AgeKey
from assessment.series.surveys import with_interval
from assessment.series.surveys_sets import SET_KEY


class AgedCatches(NamedTuple):
    catches: (
        pl.DataFrame
    )  # each row once for each `age`, with its share of `count`; none for a year without ages
    fish: pl.DataFrame  # the measured fish of these sets, and those that name no set
    spread: pl.DataFrame  # those fish after the key, as `assign_ages` gives them
    notes: pl.DataFrame


def catches_at_age(sets: pl.DataFrame, catches: pl.DataFrame, fish: pl.DataFrame, key: AgeKey) -> AgedCatches:
    """For one species. A catch takes the ages of the first of these that there is:

    its life stage, if that is one age, such as age_0; the fish of its set and life stage; the fish of its set
    that have no life stage; the year's other catches of that life stage; the year's fish that name no set.
    """
    places = sets.select(*SET_KEY, "set_id", set_unit="unit", set_gear="gear")
    fish = (
        fish.join(places, on=SET_KEY, how="left", maintain_order="left")
        .filter(pl.col("set_id").is_not_null() | pl.col("sample").is_null())
        .with_columns(unit=pl.coalesce("unit", "set_unit"), gear=pl.coalesce("gear", "set_gear"))
    )
    aged, notes = assign_ages(fish, key)
    one_age = pl.col("life_stage").str.extract(r"^age_(\d{1,2})$").cast(pl.Int64)
    # Fish of a group that was counted apart as one age must not stand for the rest of the catch as well.
    apart = catches.filter(pl.col("count") > 0).select("set_id", age=one_age).drop_nulls()
    aged = aged.drop_nulls("age").filter(one_age.is_null()).join(apart, on=["set_id", "age"], how="anti")
    catches = catches.filter(pl.col("count") > 0)
    done = [catches.with_columns(age=one_age).drop_nulls("age")]
    rest = catches.filter(one_age.is_null())
    for on, sample in (
        (["set_id", "life_stage"], aged),
        (["set_id"], aged.filter(pl.col("life_stage").is_null())),
    ):
        shared, rest = _share_out(rest, sample, on)
        done.append(shared)
    # A catch that was not sorted takes all its set's fish, whatever groups they were later put in.
    unsorted = pl.col("life_stage").is_null()
    shared, left = _share_out(rest.filter(unsorted), aged, ["set_id"])
    done.append(shared)
    unsampled = rest = pl.concat([rest.filter(~unsorted), left])
    for on, sample in (
        (["year", "life_stage"], pl.concat(done[1:]).with_columns(fish=pl.col("count") / pl.col("effort"))),
        (["year"], aged.filter(pl.col("set_id").is_null())),
    ):
        shared, rest = _share_out(rest, sample, on)
        done.append(shared)
    unsampled = unsampled.join(rest, on="year", how="anti")
    count = pl.col("count")
    return AgedCatches(
        pl.concat(done).join(rest, on="year", how="anti"),
        fish,
        aged,
        all_fills(
            [
                notes,
                fills_for(
                    unsampled, [], "unmeasured_catch", count, "fish took the ages of the year's others"
                ),
                fills_for(rest, ["life_stage"], "no_sample", count, "fish with no ages: the year has none"),
            ]
        ),
    )


def _share_out(
    catches: pl.DataFrame, sample: pl.DataFrame, on: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The catches that have a sample, split by its ages, and those that have none."""
    shares = (
        sample.group_by(*on, "age")
        .agg(pl.col("fish").sum())
        .select(*on, "age", share=pl.col("fish") / pl.col("fish").sum().over(on))
    )
    shared = catches.join(shares, on=on, nulls_equal=True).with_columns(
        count=pl.col("count") * pl.col("share")
    )
    return shared.drop("share"), catches.join(shares, on=on, how="anti", nulls_equal=True)


def with_key_error(means: pl.DataFrame, spread: pl.DataFrame) -> pl.DataFrame:
    """Add to each year and age's `se` the error of the key, which all sets share and so none of them shows.

    A length bin of T fish, of which A were aged and a share p found to be this age, adds
    (T^2 - A^2) p (1 - p) / A to the variance of the number of measured fish of that age.
    """
    fish, length_bin = pl.col("fish"), ["year", "length_bin"]
    total, read = fish.sum().over(length_bin), pl.col("read").sum().over(length_bin)
    share = fish / total
    relative = (
        spread.group_by(*length_bin, "age")
        .agg(fish.sum(), read=fish.filter("was_aged").sum())
        .with_columns(variance=(total**2 - read**2) * share * (1 - share) / read.clip(lower_bound=1))
        .group_by("year", "age")
        .agg(_relative=pl.col("variance").sum().clip(lower_bound=0) / fish.sum() ** 2)
    )
    variance = pl.col("se") ** 2 + pl.col("index") ** 2 * pl.col("_relative").fill_null(0)
    means = means.join(relative, on=["year", "age"], how="left").with_columns(se=variance.sqrt())
    return with_interval(means.drop("_relative"))
