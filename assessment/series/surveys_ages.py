"""Each survey catch shared out among ages, by the fish that were measured from it."""

from typing import NamedTuple

import polars as pl

from assessment.series.age_length import LENGTH_BIN, assign_ages
from assessment.series.fills import all_fills, fills_for
from assessment.series.surveys import with_interval
from assessment.series.surveys_sets import SET_KEY
from assessment.settings.sources.fisheries import AgeKey

STAGE_AGE = pl.col("life_stage").str.extract(r"^age_(\d{1,2})$").cast(pl.Int64)


class AgedCatches(NamedTuple):
    """A survey's catches by age, with the fish that gave those ages and the gaps that were filled."""

    catches: (
        pl.DataFrame
    )  # each row once for each `age`, with its share of `count`; none for a year without ages
    fish: pl.DataFrame  # the measured fish of these sets, and those that name no set
    keyed: pl.DataFrame  # those fish after the key, as `assign_ages` gives them
    notes: pl.DataFrame


def catches_at_age(sets: pl.DataFrame, catches: pl.DataFrame, fish: pl.DataFrame, key: AgeKey) -> AgedCatches:
    """For one species. A catch takes the ages of the first of these that there is:

    its life stage, if that is one age, such as age_0; the fish of its set, panel and life stage; its set's
    fish of no panel; the year's other catches of its panel; its set's fish of any panel; the year's other
    catches of its life stage; the year's fish that name no set.
    """
    places = sets.select(*SET_KEY, "set_id", set_unit="unit", set_gear="gear")
    catches = catches.filter(pl.col("count") > 0)
    fish = (
        fish.join(places, on=SET_KEY, how="left", maintain_order="left")
        .filter(pl.col("set_id").is_not_null() | pl.col("sample").is_null())
        .with_columns(unit=pl.coalesce("unit", "set_unit"), gear=pl.coalesce("gear", "set_gear"))
    )
    aged, notes = assign_ages(_sorted_as_caught(fish, catches), key)
    # Fish of a group that was counted apart as one age must not stand for the rest of the catch as well.
    apart = catches.select("set_id", age=STAGE_AGE).drop_nulls()
    aged = aged.drop_nulls("age").filter(STAGE_AGE.is_null()).join(apart, on=["set_id", "age"], how="anti")
    rest = catches.filter(STAGE_AGE.is_null())
    as_sample = (pl.col("count") / pl.col("effort")).alias("fish")
    by_panel, rest = _share_by_stage(rest, aged.drop_nulls("panel"), ["set_id", "panel"])
    by_set, unsampled = _share_by_stage(rest, aged.filter(pl.col("panel").is_null()), ["set_id"])
    # A mesh selects by size, so the same panel of other sets tells more than this set's other panels.
    same_mesh, rest = _share_out(unsampled, by_panel.with_columns(as_sample), ["year", "life_stage", "panel"])
    other_mesh, rest = _share_by_stage(rest, by_panel.with_columns(as_sample), ["set_id"])
    sampled = pl.concat([by_panel, by_set])
    by_year, rest = _share_out(rest, sampled.with_columns(as_sample), ["year", "life_stage"])
    by_loose, rest = _share_out(rest, aged.filter(pl.col("set_id").is_null()), ["year"])
    one_age = catches.with_columns(age=STAGE_AGE).drop_nulls("age")
    done = pl.concat([one_age, sampled, same_mesh, other_mesh, by_year, by_loose])
    unsampled = unsampled.join(rest, on="year", how="anti")
    count = pl.col("count")
    return AgedCatches(
        done.join(rest, on="year", how="anti"),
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


def _sorted_as_caught(fish: pl.DataFrame, catches: pl.DataFrame) -> pl.DataFrame:
    """Fish that were put in finer groups than their set's catch all stand for that catch together."""

    def has_catch(column: str) -> pl.Expr:
        return pl.struct("set_id", column).is_in(
            catches.select(pl.struct("set_id", column)).to_series().implode()
        )

    unsorted = catches.filter(pl.col("life_stage").is_null())["set_id"]
    pooled = (pl.col("set_id").is_in(unsorted.implode()) & ~has_catch("life_stage")).fill_null(False)
    return fish.with_columns(
        age=pl.coalesce("age", pl.when(pooled).then(STAGE_AGE)),
        life_stage=pl.when(~pooled).then("life_stage"),
        panel=pl.when(has_catch("panel")).then("panel"),
    )


def _share_by_stage(
    catches: pl.DataFrame, sample: pl.DataFrame, on: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """As `_share_out`, by the fish of the catch's life stage, or else by those that have none."""
    unsorted = pl.col("life_stage").is_null()
    own, rest = _share_out(catches, sample, [*on, "life_stage"])
    unstaged, rest = _share_out(rest, sample.filter(unsorted), on)
    # A catch that was not sorted takes all the fish, whatever groups they were later put in.
    whole, left = _share_out(rest.filter(unsorted), sample, on)
    return pl.concat([own, unstaged, whole]), pl.concat([rest.filter(~unsorted), left])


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


def with_key_error(means: pl.DataFrame, keyed: pl.DataFrame) -> pl.DataFrame:
    """Add to each year and age's `se` the error of the key, which all sets share and so none of them shows.

    A length bin of T fish, of which A were aged and a share p found to be this age, adds
    (T^2 - A^2) p (1 - p) / A to the variance of the number of measured fish of that age.
    """
    fish, length_bin = pl.col("fish"), ["year", *LENGTH_BIN]
    total, read = fish.sum().over(length_bin), pl.col("read").sum().over(length_bin)
    share = fish / total
    relative = (
        keyed.group_by(*length_bin, "age")
        .agg(fish.sum(), read=fish.filter("was_aged").sum())
        .with_columns(variance=(total**2 - read**2) * share * (1 - share) / read.clip(lower_bound=1))
        .group_by("year", "age")
        .agg(_relative=pl.col("variance").sum().clip(lower_bound=0) / fish.sum() ** 2)
    )
    variance = pl.col("se") ** 2 + pl.col("index") ** 2 * pl.col("_relative").fill_null(0)
    means = means.join(relative, on=["year", "age"], how="left").with_columns(se=variance.sqrt())
    return with_interval(means.drop("_relative"))


def with_nearest_season(fish: pl.DataFrame, sets: pl.DataFrame) -> pl.DataFrame:
    """Add the `season` of the program's set that is nearest in date, for fish that name no set."""
    days = (
        fish.select("program", "year", "date")
        .unique()
        .join(sets.select("program", "year", "season", set_on="date").unique(), on=["program", "year"])
        .sort((pl.col("date") - pl.col("set_on")).abs(), "set_on", "season", nulls_last=True)
        .unique(["program", "date"], keep="first")
    )
    return fish.join(
        days.select("program", "date", "season"), on=["program", "date"], how="left", maintain_order="left"
    )
