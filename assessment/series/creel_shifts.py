"""The first stage of a creel estimate: what one shift's counts and interviews say about that shift."""

import polars as pl

from assessment.series.fills import all_fills, fills_for, refuse

DESIGN = ["program", "year", "season", "day_type", "period", "area", "mode"]
SHIFT = ["stratum_id", "date", "site"]

# Where a shift with anglers but no interviews finds its rates, from the first choice to the last.
LENDERS = {
    "its stratum": ["stratum_id"],
    "its season and area": ["program", "year", "season", "area", "mode"],
    "its year": ["program", "year", "mode"],
}


def counted_shifts(counts: pl.DataFrame, strata: pl.DataFrame) -> pl.DataFrame:
    """Each shift's `size`, in the unit that was counted: hours if roving, trips at an access site."""
    counts = counts.join(
        strata.select(*DESIGN, "stratum_id"), on=DESIGN, nulls_equal=True, maintain_order="left"
    )
    of_parties = pl.col("anglers").has_nulls().over(SHIFT)
    counts = counts.with_columns(
        of_parties=of_parties, count=pl.when(of_parties).then("parties").otherwise("anglers")
    )
    refuse(
        counts.filter(pl.col("count").is_null()),
        [*DESIGN, "date"],
        "a shift's counts must all be of anglers, or all of parties",
    )
    count, hours, roving = pl.col("count"), pl.col("period_hours"), pl.col("method") == "roving"
    return (
        counts.group_by(*SHIFT, "of_parties", maintain_order=True)
        .agg(count=count.mean(), total=count.sum(), count_variance=count.var() / pl.len())
        .join(strata, on="stratum_id", maintain_order="left")
        .with_row_index("shift_id")
        .with_columns(
            size=pl.when(roving).then(count * hours).otherwise("total"),
            size_variance=pl.when(roving).then(pl.col("count_variance") * hours**2).otherwise(0.0),
            expansion=pl.col("possible") / pl.len().over("stratum_id"),
        )
    )


def usable_interviews(
    interviews: pl.DataFrame, shifts: pl.DataFrame, shortest_hours: float
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The interviews that give rates, each with a `divisor` for its catch and its `exposure`; and fills.

    A shift's rate is sum(catch / divisor) / sum(exposure). For completed trips the divisor is the same
    for all, which makes a ratio of means. For unfinished trips it is the trip's own hours, which makes
    a mean of ratios: a roving clerk meets long trips more often, and this undoes that.
    """
    known = shifts.select(*DESIGN, "date", "site", "shift_id", "method", "of_parties")
    on = [*DESIGN, "date", "site"]
    uncounted = interviews.join(known, on=on, nulls_equal=True, how="anti")
    interviews = interviews.join(known, on=on, nulls_equal=True, maintain_order="left")
    hours, completed, roving = pl.col("hours"), pl.col("completed"), pl.col("method") == "roving"
    usable = pl.when(completed).then(~roving | (hours > 0)).otherwise(roving & (hours >= shortest_hours))
    usual_hours = pl.when(completed).then(hours.mean().over("shift_id", "completed")).otherwise(hours)
    counted = pl.when("of_parties").then(1).otherwise("anglers")
    used = (
        interviews.filter(usable)
        .with_columns(divisor=pl.when(roving).then(usual_hours).otherwise(1.0))
        .with_columns(exposure=counted * pl.when(roving).then(hours / pl.col("divisor")).otherwise(1.0))
    )
    short = "interviews left out: trips too short, or unfinished at an access site"
    return used, all_fills(
        [
            fills_for(interviews.filter(~usable), ["program"], "interview_left_out", pl.lit(1), short),
            fills_for(uncounted, DESIGN, "shift_without_count", pl.lit(1), "interviews left out"),
        ]
    )


def with_lenders(shifts: pl.DataFrame, interviews: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Add `lends` to the shifts that have rates, and a `lender` to those that lack them."""
    has_rates = pl.col("shift_id").is_in(interviews["shift_id"].implode())
    shifts = shifts.with_columns(lends=has_rates & (pl.col("size") > 0))
    lacking = ~pl.col("lends") & (pl.col("size") > 0)
    choices = [
        pl.when(lacking & pl.col("lends").any().over(*pool, "method", "of_parties")).then(pl.lit(name))
        for name, pool in LENDERS.items()
    ]
    shifts = shifts.with_columns(lender=pl.coalesce(choices))
    refuse(
        shifts.filter(lacking & pl.col("lender").is_null()),
        ["program", "mode"],
        "anglers were counted, but no interview that year gives their catch rate",
    )
    detail = pl.format("shifts with anglers but no interview took the rates of {}", "lender")
    return shifts, fills_for(shifts.drop_nulls("lender"), DESIGN, "borrowed_rate", pl.lit(1), detail)


def shift_totals(shifts: pl.DataFrame, interviews: pl.DataFrame, amount: pl.Expr) -> pl.DataFrame:
    """Add each shift's `total` of an amount that parties report, and its variance `within` the shift.

    `influence` sums to the same, but loads the error of a borrowed rate on the shifts that lent it.
    """
    reported, exposure, n = pl.col("reported"), pl.col("exposure"), pl.len()
    rate = reported.sum() / exposure.sum()
    rates = (
        interviews.with_columns(reported=amount / pl.col("divisor"))
        .group_by("shift_id")
        .agg(
            rate=rate,
            rate_variance=(reported - rate * exposure).var() / (n * exposure.mean() ** 2),
            met=exposure.sum(),
        )
    )
    size, rate, size_variance = pl.col("size"), pl.col("rate"), pl.col("size_variance")
    unmet = pl.when(pl.col("method") == "access").then((1 - pl.col("met") / size).clip(0)).otherwise(1.0)
    rate_variance = pl.when(unmet == 0).then(0.0).otherwise(pl.col("rate_variance") * unmet)
    # Goodman's unbiased variance of a product of independent estimates.
    within = size**2 * rate_variance + rate**2 * size_variance - size_variance * rate_variance
    shifts = shifts.join(rates, on="shift_id", how="left", maintain_order="left").with_columns(
        total=pl.when("lends").then(size * rate).otherwise(0.0),
        within=pl.when(size == 0).then(size_variance).otherwise(within),
    )
    shifts = shifts.with_columns(influence="total")
    for name in shifts["lender"].drop_nulls().unique().sort():
        pool = [*LENDERS[name], "method", "of_parties"]
        lends, borrows = pl.col("lends"), pl.col("lender").eq_missing(name)
        lent, borrowed = (
            (pl.col("expansion") * size).filter(each).sum().over(pool) for each in (lends, borrows)
        )
        expected = size * (pl.col("expansion") * pl.col("total")).filter(lends).sum().over(pool) / lent
        passed_on = pl.when(lends).then(borrowed / lent * (pl.col("total") - expected)).otherwise(0.0)
        shifts = shifts.with_columns(
            total=pl.when(borrows).then(expected).otherwise("total"),
            influence=pl.when(borrows).then(expected).otherwise(pl.col("influence") + passed_on),
        )
    return shifts
