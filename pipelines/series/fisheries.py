"""What the commercial, creel and charter sources share: choosing rows, and shaping estimates as a series."""

from collections.abc import Mapping

import polars as pl

from assessment.errors import AssessmentError
from assessment.series.age_length import COUNT, sample_sizes
from assessment.series.catch_samples import FisheryEstimates
from assessment.series.fills import all_fills, fills_for
from assessment.series.trips import sum_if_whole
from assessment.settings.sources.fisheries import CatchSource, FishSource
from pipelines.series.contract import Derived, Raw
from quality.rows import POLARS_TYPES
from warehouse.schema import Table
from warehouse.tables.fishery_estimates import FISHERY_STRATA, FISHERY_TOTALS


def require_placed(rows: pl.DataFrame, **names: tuple[str, ...]) -> None:
    """A catch with no unit could be inside or outside a choice of units, and so would be lost or doubled."""
    for column in (column for column, chosen in names.items() if chosen):
        blank = rows.filter(pl.col(column).is_null())
        if blank.height:
            file, line = blank.select("file", "line").row(0)
            raise AssessmentError(
                f"{file}, line {line} (the first of {blank.height:,}): {column} is blank, "
                f"but the stock file chooses records by {column}; fill it in"
            )


def require_species(fished: pl.DataFrame, catches: pl.DataFrame, species: str, table: str) -> None:
    """A year with other species alone may be a missing file or another spelling, not a catch of 0."""
    years = sorted(
        set(fished["year"].unique()) - set(catches.filter(pl.col("species") == species)["year"].unique())
    )
    if years:
        raise AssessmentError(
            f"{table} has no {species} in {', '.join(map(str, years))}, though there was fishing; "
            "add the missing records, or if none were caught, a row of that species with a catch of 0"
        )


def placed_fish(
    fish: pl.DataFrame, samples: pl.DataFrame, **names: tuple[str, ...]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The fish with one of the names in each column, and notes of those that cannot be placed.

    A blank takes the value of the fish's trip, interview or set, which `samples` gives by the other columns.
    """
    notes = []
    on = [column for column in samples.columns if column not in names]
    for column, chosen in names.items():
        known = samples.select(*on, inherited=column).unique().filter(pl.len().over(on) == 1)
        fish = fish.join(known, on=on, how="left", maintain_order="left")
        fish = fish.with_columns(pl.coalesce(column, "inherited")).drop("inherited")
        if chosen:
            detail = f"fish left out: neither they nor their sample is known to be in the chosen {column}"
            blank = fish.filter(pl.col(column).is_null())
            notes.append(fills_for(blank, ["program"], "fish_not_placed", COUNT, detail))
            fish = fish.filter(pl.col(column).is_in(chosen))
    return fish, all_fills(notes)


def sampled_fish(
    source: CatchSource, raw: Raw, kind: str, samples: pl.DataFrame, **names: tuple[str, ...]
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The fish that stand for the catch, the fish that make its key, and notes."""
    own = pl.col("program").is_in(source.sampled_programs) & (pl.col("source") == kind)
    fish, notes = placed_fish(raw["fish"].filter(own), samples, unit=source.unit, **names)
    lent = raw["fish"].filter(~own, pl.col("program").is_in(source.key_program), pl.col("age").is_not_null())
    return fish, pl.concat([fish, lent]), notes


def as_table(table: Table, rows: pl.DataFrame, source: CatchSource | FishSource) -> dict[str, pl.DataFrame]:
    rows = rows.with_columns(source=pl.lit(f"{source.kind}: {', '.join(source.program)}"))
    return {
        table.name: rows.with_columns(
            (pl.col(column.name) if column.name in rows else pl.lit(None))
            .cast(POLARS_TYPES[column.type])
            .alias(column.name)
            for column in table.columns
        ).select(column.name for column in table.columns if column.name != "series")
    }


def _missing_names(rows: pl.DataFrame, column: str, chosen: tuple[str, ...]) -> pl.DataFrame:
    """Notes of the chosen programs or units that a year lacks, as it would if a file were forgotten."""
    names = pl.DataFrame({column: chosen}, {column: pl.String})
    expected = rows.select("year").unique().join(names, how="cross")
    missing = expected.join(rows, on=["year", column], how="anti")
    detail = f"{column} has no records this year, so the total is of the others alone"
    return fills_for(missing, [column], f"missing_{column}", pl.lit(1), detail)


def as_series(
    source: CatchSource,
    raw: Raw,
    estimates: FisheryEstimates,
    catch_rows: pl.DataFrame,
    used: Mapping[str, pl.DataFrame],
    notes: pl.DataFrame,
    recorded: pl.DataFrame,
) -> Derived:
    """`recorded` has the year's `in_records` of a `quantity`, fish or kg, which the ages must add up to."""
    sizes = sample_sizes(used["fish"], source.ages, raw.sample_size)
    totals = estimates.totals.join(sizes, on="year", how="left", maintain_order="left")
    lacking = totals.filter(pl.col("harvest" if raw.unit == "fish" else "harvest_kg").is_null())["year"]
    if len(lacking):
        raise AssessmentError(
            f"the catch of {', '.join(map(str, lacking))} cannot be given in {raw.unit}, since too few fish "
            f"of {', '.join(source.sampled_programs)} were weighed; "
            "add them, or give that year as annual records"
        )
    # The model has no place for fish outside the series' ages, so they leave the total too.
    youngest, oldest = max(raw.ages[0], raw.counted_ages[0]), raw.counted_ages[1]
    counted = (pl.col("age") >= youngest) & (pl.lit(True) if oldest is None else pl.col("age") <= oldest)
    others = estimates.at_age.filter(~counted)
    at_age = _every_age(estimates.at_age.filter(counted), (youngest, oldest or raw.ages[1]))
    in_unit = pl.col("harvest" if raw.unit == "fish" else "harvest_kg")
    uncounted = others.group_by("year").agg(uncounted=pl.col(raw.unit).sum())
    error = pl.col("harvest_se") / pl.col("harvest")
    cv = pl.when(error.is_finite(), error > 0, pl.lit(raw.unit == "fish")).then(error)
    series = (
        totals.join(uncounted, on="year", how="left", maintain_order="left")
        .with_columns(total=(in_unit - pl.col("uncounted").fill_null(0)).clip(0), cv=cv)
        .with_columns(total_se=pl.col("cv") * pl.col("total"))
        .select("year", "total", "effort", "sample_size", "cv", "total_se", pl.col("^effort_se$"))
    )
    left_out = f"{raw.unit} left out of the total, being outside the series' ages"
    return Derived(
        totals=series,
        at_age=at_age if raw.needs_ages else None,
        used=used,
        notes=all_fills(
            [
                estimates.fills,
                notes,
                _missing_names(catch_rows, "program", source.program),
                _missing_names(catch_rows, "unit", source.unit),
                fills_for(others, [], "outside_ages", pl.col(raw.unit), left_out),
            ]
        ),
        balances=_balances(recorded, at_age, others),
        tables=as_table(FISHERY_TOTALS, totals, source) | as_table(FISHERY_STRATA, estimates.strata, source),
    )


def _every_age(at_age: pl.DataFrame, ages: tuple[int, int]) -> pl.DataFrame:
    """Older fish join the plus group, and in a year with ages, an age that no sampled fish had is a zero."""
    at_age = at_age.group_by("year", pl.col("age").clip(upper_bound=ages[1])).agg(
        pl.col("fish").sum(), sum_if_whole("kg")
    )
    cells = (
        at_age.select("year").unique().join(pl.DataFrame({"age": range(ages[0], ages[1] + 1)}), how="cross")
    )
    return (
        cells.join(at_age, on=["year", "age"], how="left")
        .select("year", "age", value=pl.col("fish").fill_null(0), weight_kg=pl.col("kg") / pl.col("fish"))
        .sort("year", "age")
    )


def _balances(recorded: pl.DataFrame, at_age: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    given = at_age.filter(pl.col("value") > 0).select(
        "year", fish="value", kg=pl.col("value") * pl.col("weight_kg")
    )
    sums = (
        pl.concat([given, others.drop("age")]).group_by("year").agg(sum_if_whole("fish"), sum_if_whole("kg"))
    )
    return (
        recorded.join(sums, on="year")
        .select(
            "year",
            pl.format("{} caught and given ages", "quantity").alias("quantity"),
            "in_records",
            in_series=pl.when(pl.col("quantity") == "kg").then("kg").otherwise("fish"),
        )
        .drop_nulls()
        .sort("year")
    )
