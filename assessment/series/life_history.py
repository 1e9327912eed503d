"""Weight and maturity at age, from measured fish."""

import polars as pl

from assessment.series.age_length import COUNT, LENGTH_BIN, assign_ages
from assessment.series.fills import all_fills, fills_for
from assessment.settings.sources.fisheries import FishSource


def weight_and_maturity(
    fish: pl.DataFrame, settings: FishSource, ages: tuple[int, int]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """By year and age: `weight_kg` and `maturity`, with the fish `weighed` and `staged`; and the fills.

    Fish are usually picked for ageing by length, so a plain mean of the aged ones would be biased.
    Each length bin of an age counts by the number of all measured fish that the key puts in it.
    """
    keyed, key_fills = assign_ages(fish, settings.ages)
    shift = int(settings.for_next_year)
    cell = ["year", "age", *LENGTH_BIN, *dict.fromkeys(settings.ages.by)]
    stands_for = pl.col("fish").sum().over(cell)
    counted = pl.lit(settings.maturity_of == "both") | (pl.col("sex") == "female")

    def weights(column: str) -> pl.Expr:
        seen = COUNT * (pl.col("was_aged") & pl.col(column).is_not_null())
        return (seen * stands_for / seen.sum().over(cell)).fill_nan(0)

    def mean(column: str, among: pl.Expr, sample: str, name: str) -> list[pl.Expr]:
        weight = pl.col(f"{column}_weight") * among.fill_null(False)
        seen = COUNT.filter(weight > 0).sum()
        value = (weight * pl.col(column)).sum() / weight.sum()
        return [pl.when(seen >= settings.least_fish).then(value).alias(name), seen.alias(sample)]

    at_age = (
        keyed.with_columns(kg=pl.col("weight_g") / 1000)
        .with_columns(kg_weight=weights("kg"), mature_weight=weights("mature"))
        .group_by(pl.col("year") + shift, (pl.col("age") + shift).clip(upper_bound=ages[1]))
        .agg(
            *mean("kg", pl.lit(True), "weighed", "weight_kg"), *mean("mature", counted, "staged", "maturity")
        )
        .filter(pl.col("age") >= ages[0])
        .sort("year", "age")
    )
    thin = [
        fills_for(at_age.filter(pl.col(name).is_null()), ["age"], "too_few_fish", pl.col(sample), detail)
        for name, sample, detail in (
            ("weight_kg", "weighed", "fish were weighed, so weight_kg is blank"),
            ("maturity", "staged", "fish were staged, so maturity is blank"),
        )
    ]
    return at_age, all_fills([key_fills.with_columns(pl.col("year") + shift), *thin])
