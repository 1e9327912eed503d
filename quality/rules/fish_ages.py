"""Rules that hold measured fish's ages against their lengths."""

from collections.abc import Mapping

import polars as pl

from quality.checks import Check, run_checks
from quality.crossing import CrossCheck
from quality.findings import ROW_ADDRESS, Checked, as_text
from quality.rule import Rule
from warehouse.tables.fish import FISH

AGE_FOR_BLANK = Rule(
    "age_for_blank", "error", "blanked", "An age of 0 or 99 seems to stand for a fish that was not aged."
)
"""An age is {UNKNOWN_AGE}, or the fish of age 0 are as long as those of the next age."""
SHIFTED_AGES = Rule(
    "shifted_ages",
    "warning",
    "used as it is",
    "A year's or a program's fish have the lengths of other ages, as if their ages were off by one.",
)
"""Mean lengths at the growing ages are all off one way, by a median of over {MAX_SHIFT:g} years' growth,
from those of nearby years or of other programs in the same season."""

MIN_FISH = 3  # of one age, for a mean length
MIN_AGES = 2
MIN_GROWTH = 1.04  # older fish grow too little in a year for their length to tell their age
MAX_SHIFT = 0.7  # years of growth
SAME_SEASON_DAYS = 45
UNKNOWN_AGE = 99

_SAMPLE = ["species", "program", "kind"]
_COUNT = pl.col("count").fill_null(1)


def _aged(fish: pl.DataFrame) -> pl.DataFrame:
    return fish.drop_nulls("age").with_columns(
        length=pl.coalesce("total_length_mm", "fork_length_mm"), kind=pl.col("total_length_mm").is_null()
    )


def _shifts(own: pl.DataFrame, usual: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """By how many years of growth each sample's `length` at age lies above the `usual` one, as `shift`."""
    on = [*by, "age"]
    for name, step in (("usual", 0), ("younger", 1), ("older", -1)):
        beside = usual.select(*by, pl.col("age") + step, pl.col("usual").alias(name))
        own = own.join(beside, on=on, how="left")
    length, here, younger, older = map(pl.col, ("length", "usual", "younger", "older"))
    up, down = older - here, here - younger
    growth = pl.when(length > here).then(pl.coalesce(up, down)).otherwise(pl.coalesce(down, up))
    shift = (length - here) / growth
    return (
        own.filter(growth > (MIN_GROWTH - 1) * here)
        .group_by(by)
        .agg(shift=shift.median(), ages=pl.len(), agree=(shift.sign() == shift.median().sign()).all())
        .filter(pl.col("ages") >= MIN_AGES, pl.col("shift").abs() > MAX_SHIFT, "agree")
        .select(*by, "shift")
    )


def _shifted_years(means: pl.DataFrame) -> pl.DataFrame:
    """Each year beside the program's nearest others in the same season, since growth drifts over decades."""
    year = [*_SAMPLE, "year"]
    usual = (
        means.select(*year, "day")
        .unique()
        .join(means, on=_SAMPLE)
        .filter((pl.col("year") - pl.col("year_right")).abs().is_between(1, 5), _in_same_season())
        .group_by(*year, "age")
        .agg(usual=pl.col("length").median(), years=pl.len())
        .filter(pl.col("years") >= 2)
    )
    return _shifts(means, usual, year).with_columns(beside=pl.lit("its other years"))


def _shifted_programs(means: pl.DataFrame) -> pl.DataFrame:
    """Each program beside the others that measure the species in the same season."""
    whole = means.group_by(*_SAMPLE, "age").agg(pl.col("length", "day").median())
    usual = (
        means.group_by(_SAMPLE)
        .agg(pl.col("day").median())
        .join(whole, on=["species", "kind"])
        .filter(pl.col("program") != pl.col("program_right"), _in_same_season())
        .group_by(*_SAMPLE, "age")
        .agg(usual=pl.col("length").median())
    )
    first = means.group_by(_SAMPLE).agg(
        pl.col("year").min(), beside=pl.lit("other programs, in all its years")
    )
    return _shifts(whole, usual, _SAMPLE).join(first, on=_SAMPLE)


def _in_same_season() -> pl.Expr:
    return (pl.col("day") - pl.col("day_right")).abs() <= SAME_SEASON_DAYS


def summarize_ages(rows: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Each year's mean lengths at age, and the fish that a finding could name."""
    fish, year = _aged(rows["fish"]), [*_SAMPLE, "year"]
    length, age = pl.col("length"), pl.col("age")
    means = (
        fish.drop_nulls("length")
        .with_columns(day=pl.col("date").dt.ordinal_day().median().over(year))
        .group_by(*year, "day", "age")
        .agg(length=(length * _COUNT).sum() / _COUNT.sum(), fish=_COUNT.sum())
        .filter(pl.col("fish") >= MIN_FISH)
    )
    # Young of the year are never as long, on average, as the youngest of the older fish.
    older = length.filter(age > 0).sort_by(age.filter(age > 0)).first()
    zeros = means.group_by(year).agg(_zeros=length.filter(age == 0).first() >= 0.95 * older)
    fish = (
        fish.join(zeros, on=year, how="left", maintain_order="left")
        .select(*ROW_ADDRESS, *year, "age", _blank=(pl.col("_zeros") & (age == 0)) | (age == UNKNOWN_AGE))
        .filter(pl.col("_blank") | pl.struct(year).is_first_distinct())
    )
    return {"means": means, "fish": fish}


def validate_ages(summary: Mapping[str, pl.DataFrame]) -> Checked:
    means, year = summary["means"], [*_SAMPLE, "year"]
    shifted = pl.concat([_shifted_years(means), _shifted_programs(means)], how="diagonal")
    shifted = shifted.unique(year, keep="first", maintain_order=True)
    fish = summary["fish"].join(shifted, on=year, how="left", maintain_order="left")
    blank = pl.format(
        "age {} seems to mean that the fish was not aged; leave it blank, or waive this to blank them all",
        as_text("age"),
    )
    off = pl.format(
        "the {} of {} in {} are as long as fish {} years {} in {}; see whether ages are off by one, "
        "or lengths in another unit",
        "species",
        "program",
        "year",
        pl.col("shift").abs().round(1),
        pl.when(pl.col("shift") > 0).then(pl.lit("older")).otherwise(pl.lit("younger")),
        "beside",
    )
    checks = [
        Check(AGE_FOR_BLANK, "age", pl.col("_blank"), blank),
        Check(SHIFTED_AGES, "age", pl.col("shift").is_not_null() & pl.struct(year).is_first_distinct(), off),
    ]
    return run_checks(FISH, fish, checks)


CROSS_CHECKS = (
    CrossCheck(
        ("fish",),
        validate_ages,
        columns=("program", "date", "species", "total_length_mm", "fork_length_mm", "count", "age"),
        summarize=summarize_ages,
    ),
)
