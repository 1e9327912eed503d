"""Rules that set each year of a program's raw records beside its other years."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from quality.checks import Check, run_checks
from quality.crossing import CrossCheck
from quality.findings import ROW_ADDRESS, Checked, as_text, combine_checked
from quality.rule import Rule
from quality.rules.scale import usual_values
from warehouse.catalog import all_tables

COPIED_YEAR = Rule(
    "copied_year", "error", "used as it is", "A year's raw rows repeat the values of an earlier year's."
)
"""It takes {MIN_ROWS} or more rows of one program and species."""
UNUSUAL_YEAR = Rule(
    "unusual_year", "warning", "used as it is", "A raw column's mean in one year is far from other years'."
)
"""The factor is 5 for catches and counts, 3 for a trip's effort, 2.5 for depth, and 1.8 for a creel's
design, party size and trip length."""
PART_MISSING = Rule(
    "part_missing",
    "warning",
    "used as it is",
    "A year lacks months, places or grades that the years around it have, or its file seems cut short.",
)
"""The absent months, units, grades or strata are in all {NEIGHBOURS} nearest years, and make
{MISSING_SHARE:.0%} of them. Or a year's last sets or interviews have no catch, by a chance under 1 in
10,000, and a file of catches ends there."""
LONE_VALUE = Rule(
    "lone_value",
    "warning",
    "used as it is",
    "One count, effort or area is far beyond all of its program's others.",
)
"""It is {LONE_FACTOR} times beyond the next value of all years."""

LONE_FACTOR = 10
MIN_ROWS = 10
MIN_COUNTS = 30  # of a group, for one of them to be called lone
MIN_DISTINCT = 5  # fewer different values could repeat by chance
MISSING_SHARE = 0.2
NEIGHBOURS = 3


@dataclass(frozen=True)
class Yearly:
    """What to compare in one table, among the years of each `group` of its rows."""

    table: str
    group: tuple[str, ...]
    values: tuple[str, ...] = ()  # together they tell one year from any other
    factors: Mapping[str, float] = field(default_factory=dict)  # by which a column's mean is far off
    parts: tuple[str, ...] = ()  # what a whole year is made of
    amount: str | None = None  # by which the parts are weighed
    counts: tuple[str, ...] = ()  # of which one far too large would sway a year
    sizes: tuple[str, ...] = ()  # of which one far too small would, too

    @property
    def columns(self) -> tuple[str, ...]:
        compared = (*self.values, *self.factors, *self.parts, *self.counts, *self.sizes)
        return (*self.group, *compared, "date")


# Habits and designs change little from year to year, while catches follow the stock.
YEARLY = (
    Yearly(
        "commercial_landings",
        ("program", "gear", "species"),
        ("landed_kg", "effort"),
        {"landed_kg": 5, "effort": 3},
        ("month", "unit", "market_class"),
        "landed_kg",
    ),
    Yearly(
        "charter_reports",
        ("program", "species"),
        ("kept", "angler_hours"),
        {"kept": 5, "angler_hours": 3},
        ("month", "unit"),
        "kept",
    ),
    Yearly(
        "creel_strata",
        ("program",),
        factors={"days": 1.8, "period_hours": 1.8, "sites": 1.8},
        parts=("season", "day_type", "period", "area", "mode", "method"),
        amount="days",
    ),
    Yearly(
        "creel_counts",
        ("program",),
        ("anglers", "parties"),
        {"anglers": 5, "parties": 5},
        counts=("anglers", "parties"),
    ),
    Yearly("creel_interviews", ("program",), ("anglers", "hours"), {"anglers": 1.8, "hours": 1.8}),
    Yearly("creel_catches", ("program", "species"), ("kept", "released"), {"kept": 5}),
    Yearly(
        "survey_sets",
        ("program",),
        factors={"depth_m": 2.5},
        parts=("unit", "season"),
        sizes=("distance_m", "wing_spread_m", "area_swept_ha", "duration_h", "depth_m"),
    ),
    Yearly("survey_catches", ("program", "species"), ("count", "weight_kg"), counts=("count", "weight_kg")),
    Yearly("survey_strata", ("program",), sizes=("area_ha",)),
    Yearly("fish", ("program", "species"), ("total_length_mm", "fork_length_mm", "weight_g", "age")),
)


def _years(rows: pl.DataFrame, yearly: Yearly) -> pl.DataFrame:
    """One row for each group and year, at the address of its first record."""
    values = pl.struct(yearly.values or ("year",))
    return (
        rows.group_by(*yearly.group, "year", maintain_order=True)
        .agg(
            pl.col(ROW_ADDRESS).first(),
            *(pl.col(name).mean() for name in yearly.factors),
            _rows=pl.len(),
            _contents=values.hash().sort().implode().hash().first(),
            _distinct=values.n_unique(),
            _in_order=values.hash().implode().hash().first(),
        )
        .sort("year", maintain_order=True)
        .with_columns(_of=pl.concat_str(yearly.group, separator=", ", ignore_nulls=True))
    )


def _with_copies(years: pl.DataFrame, yearly: Yearly) -> pl.DataFrame:
    """Small counts in any order may agree by chance, so they must agree row by row."""
    is_varied = pl.col("_distinct") >= 2 * MIN_ROWS
    years = years.with_columns(_contents=pl.when(is_varied).then("_contents").otherwise("_in_order"))
    first = pl.col("year").min().over(*yearly.group, "_contents")
    is_telling = (pl.col("_rows") >= MIN_ROWS) & (pl.col("_distinct") >= MIN_DISTINCT)
    return years.with_columns(_copy_of=pl.when(is_telling, pl.col("year") > first).then(first))


def _with_steps(years: pl.DataFrame, yearly: Yearly) -> pl.DataFrame:
    """Add `_step`, in words, to the first year of each run of years whose means stand apart."""
    steps: list[list[str]] = [[] for _ in range(years.height)]
    # A design has few rows, and no sampling error.
    judged = years.with_row_index("_row").filter(
        pl.col("_rows") >= (1 if yearly.amount == "days" else MIN_ROWS)
    )
    for _, group in judged.group_by(yearly.group):
        for column, factor in yearly.factors.items():
            own = group.drop_nulls(column)
            means = own[column].to_numpy().astype(float)
            if len(means) < 3 or means.max() <= 0:
                continue
            usual = usual_values(np.maximum(means, 1e-6 * means.max()), factor)
            is_off = ~np.isnan(usual)
            for at in np.flatnonzero(is_off & ~np.r_[False, is_off[:-1]]):
                text = f"{column} averages {means[at]:.3g}, but {usual[at]:.3g} in other years"
                steps[own["_row"][int(at)]].append(text)
    return years.with_columns(_step=pl.Series(["; ".join(each) or None for each in steps], dtype=pl.String))


def _levels(rows: pl.DataFrame, yearly: Yearly, part: str) -> pl.DataFrame:
    """The `amount` and the `rows` of each group and year at each `level` of a part, such as each month."""
    level = pl.col("date").dt.month() if part == "month" else pl.col(part)
    amount = pl.col(yearly.amount).sum() if yearly.amount else pl.len()
    return rows.group_by(*yearly.group, "year", level=level).agg(amount=amount, rows=pl.len())


def _extremes(rows: pl.DataFrame, yearly: Yearly) -> pl.DataFrame:
    """The rows with each year's largest and smallest values, and enough others to judge them by."""
    within = [*yearly.group, *(["year"] if "year" in rows else [])]
    is_kept = [pl.repeat(False, pl.len())]
    for column in (*yearly.counts, *yearly.sizes):
        rank = pl.when(pl.col(column) > 0).then(column).rank("ordinal")
        is_kept.append(((rank <= 2) | (rank > rank.count().cast(pl.Int64) - MIN_COUNTS)).over(within))
    return rows.filter(pl.any_horizontal(is_kept))


def _summarize(rows: pl.DataFrame, yearly: Yearly) -> dict[str, pl.DataFrame]:
    summary = {"extremes": _extremes(rows, yearly)}
    if "year" in rows:
        rows = rows.drop_nulls("year")
        summary |= {"years": _years(rows, yearly)} | {
            part: _levels(rows, yearly, part) for part in yearly.parts
        }
    return summary


def _absent_parts(summary: Mapping[str, pl.DataFrame], yearly: Yearly) -> pl.DataFrame:
    """By group and year, `_absent`: the parts that all its nearest years have, if they are large."""
    group = list(yearly.group)
    years = summary["years"].select(*group, "year")
    apart = (pl.col("year") - pl.col("other")).abs()
    nearest = (
        years.join(years.rename({"year": "other"}), on=group, nulls_equal=True)
        .filter(apart > 0)
        .sort(apart, "other")
        .filter(pl.int_range(pl.len()).over(*group, "year") < NEIGHBOURS)
    )
    found = [years.clear().with_columns(_absent=pl.lit(None, pl.String))]
    for part in yearly.parts:
        shares = (
            summary[part]
            .with_columns(share=pl.col("amount") / pl.col("amount").sum().over(*group, "year"))
            # A species that is seldom landed comes and goes by chance.
            .filter(pl.col("rows").sum().over(*group, "year") >= (1 if yearly.amount == "days" else MIN_ROWS))
            .drop_nulls("level")
        )
        present = summary[part].select(*group, "year", "level")
        found.append(
            nearest.join(shares.rename({"year": "other"}), on=[*group, "other"], nulls_equal=True)
            .group_by(*group, "year", "level")
            .agg(pl.col("share").mean(), seen=pl.len())
            .filter(seen=NEIGHBOURS)
            .join(present, on=[*group, "year", "level"], how="anti", nulls_equal=True)
            .group_by(*group, "year")
            .agg(pl.col("share").sum(), pl.col("level").sort().cast(pl.String).str.join(", "))
            .filter(pl.col("share") >= MISSING_SHARE)
            .select(*group, "year", _absent=pl.format(f"{part} {{}}", "level"))
        )
    return pl.concat(found).group_by(*group, "year").agg(pl.col("_absent").str.join(" or "))


def _validate_years(summary: Mapping[str, pl.DataFrame], yearly: Yearly) -> Checked:
    if "years" not in summary or summary["years"].is_empty():
        return combine_checked([])
    years = _with_steps(_with_copies(summary["years"], yearly), yearly).join(
        _absent_parts(summary, yearly),
        on=[*yearly.group, "year"],
        how="left",
        nulls_equal=True,
        maintain_order="left",
    )
    messages = {
        COPIED_YEAR: pl.format(
            "{}: the {} rows of {} have the very values of {}, as if pasted from it; put in the year's own",
            "_of",
            as_text("_rows"),
            "year",
            "_copy_of",
        ),
        UNUSUAL_YEAR: pl.format(
            "{} in {}: {}; look for another unit, swapped columns, a slipped digit or blanks written as 0",
            "_of",
            "year",
            "_step",
        ),
        PART_MISSING: pl.format(
            "{} in {} has no row for {}, unlike the years around it; "
            "look for a missing file, one cut short, or a changed code",
            "_of",
            "year",
            "_absent",
        ),
    }
    applies = {COPIED_YEAR: yearly.values, UNUSUAL_YEAR: yearly.factors, PART_MISSING: yearly.parts}
    checks = [Check(rule, None, text.is_not_null(), text) for rule, text in messages.items() if applies[rule]]
    return run_checks(all_tables()[yearly.table], years, checks)


def _validate_lone_values(rows: pl.DataFrame, yearly: Yearly) -> Checked:
    """Catches are patchy, so a value is set beside the next largest of all years, and not the mean."""
    checks = []
    for column in (each for each in (*yearly.counts, *yearly.sizes) if rows[each].count()):
        value, name = pl.col(column), f"_next_{column}"
        given = value.filter(value > 0)
        high, low = given.top_k(2).min(), given.bottom_k(2).max()
        nearest: pl.Expr = pl.when(value > LONE_FACTOR * high).then(high)
        if column in yearly.sizes:
            nearest = pl.when(value > 0, value < low / LONE_FACTOR).then(low).otherwise(nearest)
        least = MIN_COUNTS if column in yearly.counts else MIN_DISTINCT - 1
        rows = rows.with_columns(pl.when(given.len() >= least).then(nearest).over(yearly.group).alias(name))
        message = pl.format(
            f"{column} is {{}}, and the nearest other is {{}}; check its unit and digits",
            as_text(value),
            as_text(name),
        )
        checks.append(Check(LONE_VALUE, column, pl.col(name).is_not_null(), message))
    return run_checks(all_tables()[yearly.table], rows, checks)


def _cross_check(yearly: Yearly) -> CrossCheck:
    def summarize(rows: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
        return _summarize(rows[yearly.table], yearly)

    def validate(summary: Mapping[str, pl.DataFrame]) -> Checked:
        lone = _validate_lone_values(summary["extremes"], yearly)
        return combine_checked([_validate_years(summary, yearly), lone])

    validate.__qualname__ = f"validate_years_of_{yearly.table}"  # stored results go by this name
    return CrossCheck((yearly.table,), validate, columns=yearly.columns, summarize=summarize)


CROSS_CHECKS = tuple(map(_cross_check, YEARLY))
