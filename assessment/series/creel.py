"""A sport fishery's yearly effort, catch rate and harvest, from a creel survey."""

import polars as pl

from assessment.series.catch_samples import FisheryEstimates
from assessment.series.creel_shifts import (
    DESIGN,
    counted_shifts,
    shift_totals,
    usable_interviews,
    with_lenders,
)
from assessment.series.fills import all_fills, fills_for, refuse, stratum_name
from assessment.series.intervals import with_limits
from assessment.series.trips import counts_as_effort, records_releases, sum_if_whole
from assessment.settings.sources.fisheries import CreelSource

# Where a stratum with no shift finds its totals for each hour, from the first choice to the last.
LENDERS = {
    "the other periods of its days": ["program", "year", "season", "day_type", "area", "mode"],
    "the rest of its season": ["program", "year", "season", "area", "mode"],
    "the rest of its year": ["program", "year", "area", "mode"],
}

# What each party reports. `on_target` is the harvest that the catch rate is made of.
AMOUNTS = {
    "effort": pl.col("anglers") * pl.col("hours") * pl.col("targeted"),
    "harvest": pl.col("catch"),
    "released": pl.col("released").fill_null(0),
    "on_target": pl.col("catch") * pl.col("targeted"),
}


def parties_of(interviews: pl.DataFrame, catches: pl.DataFrame, species: str) -> pl.DataFrame:
    """Each interview with its `catch` and `released` of the species, and whether it was `sought`."""
    ours = pl.col("species") == species
    party = ["program", "year", "interview"]
    caught = catches.group_by(party).agg(
        catch=pl.col("kept").filter(ours).sum(),
        released=pl.when(pl.col("released").filter(ours).count() > 0).then(
            pl.col("released").filter(ours).sum()
        ),
        flagged=(pl.col("sought") & ours).filter(pl.col("sought").is_not_null()).max(),
    )
    named = pl.col("target_species") == species
    return interviews.join(caught, on=party, how="left", maintain_order="left").with_columns(
        pl.col("catch").fill_null(0),
        released=pl.when(records_releases(pl.col("released"))).then(pl.col("released").fill_null(0)),
        sought=pl.max_horizontal(named, "flagged"),
    )


def estimate_creel(
    strata: pl.DataFrame,
    counts: pl.DataFrame,
    parties: pl.DataFrame,
    settings: CreelSource,
) -> FisheryEstimates:
    """Totals have `effort`, `harvest`, `released` and `catch_rate`, each with its error and limits."""
    strata = strata.sort(DESIGN).with_row_index("stratum_id")
    strata = strata.with_columns(possible=pl.col("days") * pl.col("sites").fill_null(1))
    shifts = counted_shifts(counts, strata)
    parties = parties.with_columns(targeted=counts_as_effort(settings.effort_of))
    parties = parties.join(strata, on=DESIGN, nulls_equal=True, how="semi", maintain_order="left")
    parties, party_fills = usable_interviews(parties, shifts, settings.shortest_hours)
    shifts, rate_fills = with_lenders(shifts, parties)
    strata, strata_fills = _with_lending_strata(strata, shifts, settings)

    def expand(name: str, amount: pl.Expr, rows: pl.DataFrame) -> pl.DataFrame:
        return _stratum_totals(strata, shift_totals(shifts, rows, amount), name)

    parts = pl.concat(
        [strata.select(*DESIGN, "unit", "shifts"), *(expand(*each, parties) for each in AMOUNTS.items())],
        how="horizontal",
    )
    totals = _yearly(parts, list(AMOUNTS)).with_columns(
        catch_rate=pl.when(pl.col("effort") > 0).then(pl.col("on_target") / pl.col("effort"))
    )
    # The variance of a ratio is that of its numerator less the ratio times its denominator.
    misfit = AMOUNTS["on_target"] - pl.col("catch_rate").fill_null(0) * AMOUNTS["effort"]
    rated = parties.join(totals.select("year", "catch_rate"), on="year", maintain_order="left")
    errors = _yearly(expand("misfit", misfit, rated).with_columns(strata["year"]), ["misfit"])
    totals = totals.join(errors, on="year", how="left", maintain_order="left").with_columns(
        catch_rate_variance=(pl.col("misfit_variance") / pl.col("effort") ** 2).fill_nan(None),
        catch_rate_df="misfit_df",
    )
    for name in ("effort", "harvest", "released", "catch_rate"):
        totals = with_limits(totals, name)
    unrecorded = parties.filter(pl.col("released").is_null())["year"]
    totals = totals.with_columns(
        pl.when(~pl.col("year").is_in(unrecorded.implode())).then(pl.col("^released.*$")).name.keep()
    )

    by_stratum = parts.with_columns(
        stratum=stratum_name(DESIGN),
        effort_se=pl.col("effort_variance").clip(0).sqrt(),
        harvest_se=pl.col("harvest_variance").clip(0).sqrt(),
    )
    fills = all_fills([party_fills, rate_fills, strata_fills])
    return FisheryEstimates(totals.drop("^(misfit|on_target).*$"), pl.DataFrame(), by_stratum, fills)


def _with_lending_strata(
    strata: pl.DataFrame, shifts: pl.DataFrame, settings: CreelSource
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Add the number of `shifts`, and for a stratum with none, its `lender`."""
    worked = shifts.group_by("stratum_id").agg(shifts=pl.len().cast(pl.Int64))
    timed = ~pl.col("period_hours").has_nulls().over("program", "year")
    strata = strata.join(worked, on="stratum_id", how="left", maintain_order="left").with_columns(
        pl.col("shifts").fill_null(0),
        span=pl.col("possible") * pl.when(timed).then("period_hours").otherwise(1.0),
    )
    empty = pl.col("shifts") == 0
    choices = [
        pl.when(empty & (~empty).any().over(pool) & pl.lit(settings.empty_strata == "borrow")).then(
            pl.lit(name)
        )
        for name, pool in LENDERS.items()
    ]
    strata = strata.with_columns(lender=pl.coalesce(choices))
    if settings.empty_strata != "zero":
        refuse(
            strata.filter(empty, pl.col("lender").is_null()),
            DESIGN,
            'this stratum has no count, and none to borrow; if nobody fished, set empty_strata = "zero"',
        )
    taken = pl.format("days with no shift took the hourly totals of {}", "lender")
    detail = taken.fill_null("days with no shift were taken as unfished")
    lone = "shift cannot give a variance, so took the relative variance of the year's other strata"
    return strata, all_fills(
        [
            fills_for(strata.filter(empty), DESIGN, "empty_stratum", pl.col("days"), detail),
            fills_for(strata.filter(pl.col("shifts") == 1), DESIGN, "lone_shift", pl.lit(1), lone),
        ]
    )


def _stratum_totals(strata: pl.DataFrame, shifts: pl.DataFrame, name: str) -> pl.DataFrame:
    """In the order of `strata`: NAME, NAME_variance, and NAME_part, its part of the year's variance."""
    between, n, possible = pl.col("between"), pl.col("shifts"), pl.col("possible")
    shift_variance = pl.col("influence").var()
    sampled = shifts.group_by("stratum_id").agg(
        mean=pl.col("total").mean(),
        between=shift_variance,
        # A shift with one count or one interview hides its own error, so the days get no credit as a census.
        within=pl.col("within").fill_null(shift_variance).mean(),
        busy=pl.col("size").mean(),
    )
    busy = pl.col("busy") ** 2
    relative = (between.sum() / busy.filter(n > 1).sum()).over("program", "year", "method").fill_nan(None)
    share = (n / possible).clip(upper_bound=1)
    # Two stages: days out of the stratum, then counts and interviews out of the day.
    per_shift = ((1 - share) * between + share * pl.col("within")).fill_null(relative * busy)
    strata = strata.join(sampled, on="stratum_id", how="left", maintain_order="left").with_columns(
        total=pl.when(n > 0).then(possible * pl.col("mean")).otherwise(0.0),
        variance=pl.when(n > 0).then(possible**2 * per_shift / n).otherwise(0.0),
        reach=pl.lit(1.0) * (n > 0),
    )
    for lender in strata["lender"].drop_nulls().unique().sort():
        pool, borrows, span = LENDERS[lender], pl.col("lender").eq_missing(lender), pl.col("span")
        lent, borrowed = (span.filter(each).sum().over(pool) for each in (n > 0, borrows))
        total, variance = (pl.col(each).filter(n > 0).sum().over(pool) for each in ("total", "variance"))
        strata = strata.with_columns(
            total=pl.when(borrows).then(total * span / lent).otherwise("total"),
            variance=pl.when(borrows).then(variance * (span / lent) ** 2).otherwise("variance"),
            reach=pl.col("reach") + pl.when(n > 0).then(borrowed / lent).otherwise(0),
        )
    return strata.select(
        pl.col("total").alias(name),
        pl.col("variance").alias(f"{name}_variance"),
        (pl.col("variance") * pl.col("reach") ** 2).alias(f"{name}_part"),
        (n - 1).clip(1).alias(f"{name}_df"),
    )


def _yearly(parts: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    def sums(name: str) -> list[pl.Expr]:
        part = pl.col(f"{name}_part")
        satterthwaite = part.sum() ** 2 / (part**2 / pl.col(f"{name}_df")).sum()
        variance = sum_if_whole(f"{name}_part").alias(f"{name}_variance")
        return [sum_if_whole(name), variance, satterthwaite.alias(f"{name}_df")]

    return parts.group_by("year").agg(each for name in names for each in sums(name)).sort("year")
