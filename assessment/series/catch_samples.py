"""From the catch of each stratum, and the fish sampled from it, to numbers at age."""

from typing import NamedTuple

import numpy as np
import polars as pl

from assessment.arrays import Floats
from assessment.series.age_length import COUNT, assign_ages, with_length, with_strata
from assessment.series.fills import all_fills, fills_for, refuse, stratum_name
from assessment.series.trips import sum_if_whole
from assessment.settings.sources.fisheries import CatchSource

MIN_FISH_FOR_CURVE = 10


class Expanded(NamedTuple):
    """An estimate from sampled fish, with the gaps in the sampling that had to be filled."""

    values: pl.DataFrame
    fills: pl.DataFrame


class FisheryEstimates(NamedTuple):
    """One fleet's harvest of one species: in fish, unless a column's name says kg."""

    totals: pl.DataFrame  # by year
    at_age: pl.DataFrame  # year, age, fish, kg
    strata: pl.DataFrame  # year, stratum, and that stratum's estimates
    fills: pl.DataFrame


def weight_at_length(length_mm: Floats, weight_kg: Floats) -> tuple[float, float]:
    """The a and b of W = a L^b, from fish (n,) that were both measured and weighed.

    b is the least-squares slope of log W on log L. a = sum(W) / sum(L^b), which matches the summed weights
    and so avoids the bias of a mean of logarithms.
    """
    from statsmodels.regression.linear_model import OLS  # slow to import, and most records need no curve

    power = OLS(np.log(weight_kg), np.vander(np.log(length_mm), 2)).fit().params[0]
    return float(weight_kg.sum() / (length_mm**power).sum()), float(power)


def with_weights(fish: pl.DataFrame) -> Expanded:
    """Add `kg`: a fish's own weight, or else the weight at its length on that year's curve W = a L^b."""
    fish = with_length(fish).with_columns(kg=pl.col("weight_g") / 1000)
    length, weight = pl.col("length_mm"), pl.col("kg")
    alike = ["year", "length_kind"]
    wanted = fish.filter(weight.is_null(), length.is_not_null())
    weighed = (
        fish.drop_nulls(["length_mm", "kg"])
        .join(wanted, on=alike, how="semi", maintain_order="left")
        .filter(pl.len().over(alike) >= MIN_FISH_FOR_CURVE, length.n_unique().over(alike) > 2)
    )
    curves = pl.DataFrame(
        [
            (*key, *weight_at_length(rows["length_mm"].to_numpy(), rows["kg"].to_numpy()))
            for key, rows in weighed.group_by(alike)
        ],
        {name: fish.schema[name] for name in alike} | {"factor": pl.Float64, "power": pl.Float64},
        orient="row",
    )
    fish = fish.join(curves, on=alike, how="left", maintain_order="left")
    predicted = pl.col("factor") * length.pow(pl.col("power"))
    filled = fish.filter(weight.is_null(), predicted.is_not_null())
    # Weighed fish are often picked by length, so their mean alone may not be the catch's.
    unweighed = fish.filter(
        weight.is_null(), predicted.is_null(), length.is_not_null(), weight.count().over("year") > 0
    )
    lost = "fish left out of the mean weight: too few with their kind of length were weighed"
    return Expanded(
        fish.with_columns(kg=weight.fill_null(predicted)).drop("factor", "power"),
        all_fills(
            [
                fills_for(
                    filled, [], "weight_from_length", COUNT, "fish took the year's weight at their length"
                ),
                fills_for(unweighed, [], "no_weight_curve", COUNT, lost),
            ]
        ),
    )


def _pools(catch: pl.DataFrame, fish: pl.DataFrame, settings: CatchSource, what: str) -> Expanded:
    """Give each stratum a `level`: how many of its columns the fish that stand for it share with it."""
    strata = settings.strata
    catch = catch.with_columns(level=pl.lit(None, pl.Int64), pool=pl.lit(None, pl.String))
    for level in range(len(strata), 0, -1):
        shared = strata[:level]
        sampled = fish.group_by(shared).agg(sampled=pl.col("fish").sum().round(6))
        found = pl.col("level").is_null() & (pl.col("sampled") >= settings.least_fish)
        catch = (
            catch.join(sampled, on=shared, how="left", nulls_equal=True, maintain_order="left")
            .with_columns(
                level=pl.when(found).then(level).otherwise("level"),
                pool=pl.when(found).then(stratum_name(shared)).otherwise("pool"),
            )
            .drop("sampled")
        )
    short = catch.filter(pl.col("amount") > 0, pl.col("level").fill_null(0) < len(strata))
    if settings.unsampled == "refuse":
        advice = 'sample more, or set unsampled = "borrow"'
        refuse(short, strata, f"fewer than {settings.least_fish} fish have {what}; {advice}")
    has_pool = pl.col("pool").is_not_null()
    rule = pl.when(has_pool).then(pl.lit("borrowed_sample")).otherwise(pl.lit("no_sample"))
    detail = pl.format(f"{{}} took {what} from the year's fish of: {{}}", "amount_unit", "pool").fill_null(
        pl.format(f"{{}} had under {settings.least_fish} fish with {what} that year", "amount_unit")
    )
    return Expanded(catch, fills_for(short, strata, rule, pl.col("amount"), detail))


def _pooled_fish(catch: pl.DataFrame, fish: pl.DataFrame, strata: list[str]) -> pl.DataFrame:
    """Each stratum's `stratum_id` and `amount`, beside every row of fish that stands for it."""
    return pl.concat(
        catch.filter(pl.col("level") == level)
        .select("stratum_id", "amount", *strata[:level])
        .join(fish, on=strata[:level], nulls_equal=True, maintain_order="left_right")
        .select("stratum_id", "amount", *fish.columns)
        for level in range(1, len(strata) + 1)
    )


def numbers_landed(landed: pl.DataFrame, fish: pl.DataFrame, settings: CatchSource) -> Expanded:
    """Add `fish` to each stratum's `kg`: its weight over the mean weight of its sample.

    `year_variance` is that of the year's sum. Fish of one trip are alike, so trips are the sampling units
    wherever a sample has two or more. `fish` must have `kg`, from `with_weights`.
    """
    strata = settings.strata
    weighed = with_strata(fish, settings.by).drop_nulls("kg").with_row_index("row")
    trip = pl.concat_str("program", "date", "sample", separator="\0", ignore_nulls=True)
    weighed = weighed.select(*strata, "row", trip=trip, fish=COUNT, kg=COUNT * pl.col("kg"))
    landed = landed.with_row_index("stratum_id").with_columns(amount="kg", amount_unit=pl.lit("kg"))
    landed, fills = _pools(landed, weighed, settings, "weights")
    pooled = _pooled_fish(landed, weighed, strata)

    def total(name: str) -> pl.Expr:
        return pl.col(name).sum().over("stratum_id")

    per_kg = total("fish") / total("kg")
    trips = pl.col("trip").n_unique().over("stratum_id")
    several = trips > 1
    units = pl.when(several).then(trips).otherwise(total("fish"))
    tallied = pl.when(several).then(1).otherwise("fish")  # the sampling units in a row
    # A ratio's linearised error, summed by trip first, since strata may share trips and borrow fish.
    error = pl.col("amount") * (pl.col("fish") - per_kg * pl.col("kg")) / total("kg")
    variances = (
        pooled.with_columns(
            sampled=pl.when(several).then("trip").otherwise(pl.col("row").cast(pl.String)),
            error=error * (units / (units - 1).clip(1) / tallied).sqrt(),
            tallied=tallied,
        )
        .group_by("year", "sampled")
        .agg(pl.col("error").sum(), pl.col("tallied").max())
        .group_by("year")
        .agg(year_variance=pl.col("error").pow(2).sum(), year_df=pl.col("tallied").sum() - 1)
    )
    numbers = pooled.group_by("stratum_id").agg(
        fish=pl.col("amount").first() * pl.col("fish").sum() / pl.col("kg").sum()
    )
    values = (
        landed.join(numbers, on="stratum_id", how="left", maintain_order="left")
        .join(variances, on="year", how="left", maintain_order="left")
        .with_columns(fish=pl.when(pl.col("kg") == 0).then(0.0).otherwise("fish"))
    )
    return Expanded(values.select(*strata, "kg", "fish", "year_variance", "year_df"), fills)


def numbers_at_age(
    catch: pl.DataFrame, fish: pl.DataFrame, key_fish: pl.DataFrame | None, settings: CatchSource
) -> Expanded:
    """By year and age, `fish` and their `kg`, from each stratum's `fish` and (if it is known) `kg`.

    A stratum's kg at age sum to its landed kg. `fish` must have `kg`, from `with_weights`.
    """
    strata = settings.strata
    keyed, key_fills = assign_ages(with_strata(fish, settings.by), settings.ages, key_fish)
    weighed = pl.col("fish").filter(pl.col("kg").is_not_null())
    sample = keyed.group_by(*strata, "age", maintain_order=True).agg(
        pl.col("fish").sum(), weighed=weighed.sum(), sample_kg=(pl.col("fish") * pl.col("kg")).sum()
    )
    catch = catch.filter(pl.col("fish") > 0).with_row_index("stratum_id")
    catch, fills = _pools(
        catch.with_columns(amount="fish", amount_unit=pl.lit("fish")), sample, settings, "ages"
    )

    def mean_kg(*group: str) -> pl.Expr:
        return (pl.col("sample_kg").sum().over(group) / pl.col("weighed").sum().over(group)).fill_nan(None)

    number = pl.col("amount") * pl.col("fish") / pl.col("fish").sum().over("stratum_id")
    each_kg = pl.coalesce(mean_kg("stratum_id", "age"), mean_kg("year", "age"), mean_kg("stratum_id"))
    to_landed = (pl.col("landed_kg") / pl.col("kg").sum().over("stratum_id")).fill_null(1)
    at_age = (
        _pooled_fish(catch, sample, strata)
        .join(catch.select("stratum_id", landed_kg="kg"), on="stratum_id", maintain_order="left")
        .with_columns(fish=number, kg=number * each_kg)
        .with_columns(kg=pl.col("kg") * to_landed)
        .group_by("year", "age")
        .agg(pl.col("fish").sum(), sum_if_whole("kg"))
        .sort("year", "age")
    )
    return Expanded(at_age, all_fills([key_fills, fills]))


def with_ages(
    counted: FisheryEstimates, fish: pl.DataFrame, key_fish: pl.DataFrame | None, settings: CatchSource
) -> FisheryEstimates:
    """Add numbers at age and `harvest_kg` to a harvest that was counted in fish."""
    harvest = counted.strata.group_by(settings.strata).agg(
        fish=pl.col("harvest").sum(), kg=pl.lit(None, pl.Float64)
    )
    fish, weight_fills = with_weights(fish)
    at_age, age_fills = numbers_at_age(harvest.sort(settings.strata), fish, key_fish, settings)
    weights = at_age.group_by("year").agg(sum_if_whole("kg"))
    totals = counted.totals.join(weights, on="year", how="left", maintain_order="left")
    return FisheryEstimates(
        totals.with_columns(harvest_kg=pl.when(pl.col("harvest") == 0).then(0.0).otherwise("kg")).drop("kg"),
        at_age,
        counted.strata,
        all_fills([counted.fills, weight_fills, age_fills]),
    )
