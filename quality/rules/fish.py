"""Rules for measured fish: their sizes, and their ties to the trips, interviews and sets they came from."""

from collections.abc import Mapping

import polars as pl

from quality.checks import Check, run_checks
from quality.crossing import CrossCheck, with_match
from quality.findings import Checked, as_text, combine_checked
from quality.rule import Rule
from quality.rules.fisheries import date_check
from warehouse.tables.fish import FISH
from warehouse.tables.surveys import SET_KEY

CONDITION_RANGE = (0.1, 4.5)  # Fulton's K of any Great Lakes fish
UNIT_FACTOR = 1.8  # pounds for kilograms is 2.2; seasons and years move a median K by under a half
ODD_FACTOR = 2.0
MIN_FISH = 10
WEIGHT_SLACK = 1.1  # landings are often judged by the box
MISPLACED_SHARE = 0.1  # of a catch, that pooling its panels may give to the wrong panel's fish
SMALLEST_JUDGED_G = 5  # field scales cannot weigh smaller fish well

ODD_CONDITION = Rule(
    "odd_condition", "warning", "blanked", "A fish's weight does not suit its length (Fulton's K)."
)
"""K is outside {CONDITION_RANGE[0]:g} to {CONDITION_RANGE[1]:g}, or a factor of {ODD_FACTOR:g} from the
median of its file, species and year."""
FISH_UNITS = Rule(
    "fish_units",
    "error",
    "used as it is",
    "The weights of a file's fish do not suit their lengths, as if one were in another unit.",
)
"""The file's median K is a factor of {UNIT_FACTOR:g} from that of other files."""
FORK_OVER_TOTAL = Rule("fork_over_total", "warning", "blanked", "A fork length is above the total length.")
FISH_WITHOUT_SAMPLE = Rule(
    "fish_without_sample", "error", "left out", "A fish names a trip, interview or set that has no record."
)
FISH_DATE = Rule("fish_date", "warning", "used as it is", "A fish is dated over 3 days from its sample.")
SAMPLE_OVER_CATCH = Rule(
    "sample_over_catch", "warning", "used as it is", "A sample's fish outnumber or outweigh its catch."
)
UNEQUAL_SUBSAMPLES = Rule(
    "unequal_subsamples",
    "warning",
    "used as it is",
    "A set's panels were subsampled at different rates, and its fish name none of them.",
)
"""Pooling the panels would give over {MISPLACED_SHARE:.0%} of the catch to the wrong panel's fish. Give
each fish its `panel`."""

COUNT = pl.col("count").fill_null(1)
SAMPLE = ["source", "program", "year", "sample", "_day"]


def _with_condition(fish: pl.DataFrame) -> pl.DataFrame:
    """Add Fulton's K as `_k`, its median in the file and year, and the median of all such medians."""
    length = pl.coalesce("total_length_mm", "fork_length_mm")
    batch = ["file", "sheet", "species", "year"]
    fish = fish.with_columns(_k=1e5 * pl.col("weight_g") / length**3)
    judged = pl.col("_k").filter(length >= 80)  # smaller fish weigh a few grams, rounded
    batches = (
        fish.group_by(batch)
        .agg(_batch_k=judged.median(), weighed=judged.count(), _first_line=pl.col("line").min())
        .filter(pl.col("weighed") >= MIN_FISH)
        .drop("weighed")
    )
    plausible = pl.col("_batch_k").filter(pl.col("_batch_k").is_between(*CONDITION_RANGE))
    batches = batches.with_columns(_usual_k=plausible.quantile(0.5, "lower").over("species"))
    return fish.join(batches, on=batch, how="left", nulls_equal=True, maintain_order="left")


def _size_checks() -> list[Check]:
    k, batch_k = pl.col("_k"), pl.col("_batch_k")

    def is_off(value: pl.Expr, usual: pl.Expr, factor: float) -> pl.Expr:
        return ~value.is_between(*CONDITION_RANGE) | ~(value / usual).is_between(1 / factor, factor)

    # A whole file in another unit is one finding, not one for each fish.
    misread = is_off(batch_k, pl.col("_usual_k"), UNIT_FACTOR).fill_null(False)
    units = pl.format(
        "this file's {} of {} have a condition factor near {}, not {}; "
        "if weights are not in g or lengths not in mm, set `units` under [[files]]",
        "species",
        "year",
        batch_k.round_sig_figs(2),
        as_text(pl.col("_usual_k").round_sig_figs(2)).fill_null("1"),
    )
    weighable = (pl.col("weight_g") >= SMALLEST_JUDGED_G) | (k < CONDITION_RANGE[0])
    odd = pl.format(
        "{} g at {} mm is a condition factor of {}; a waiver blanks the weight",
        as_text("weight_g"),
        as_text(pl.coalesce("total_length_mm", "fork_length_mm")),
        k.round_sig_figs(2),
    )
    forked = pl.format(
        "fork length {} is above total length {}", *map(as_text, ("fork_length_mm", "total_length_mm"))
    )
    return [
        Check(FISH_UNITS, "weight_g", misread & (pl.col("line") == pl.col("_first_line")), units),
        Check(ODD_CONDITION, "weight_g", ~misread & weighable & is_off(k, batch_k, ODD_FACTOR), odd),
        Check(
            FORK_OVER_TOTAL, "fork_length_mm", pl.col("fork_length_mm") > pl.col("total_length_mm"), forked
        ),
    ]


def _samples_and_catches(rows: Mapping[str, pl.DataFrame]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Every trip, interview and set, and its catch of each species, under the names that fish use."""

    def named(table: str, source: str, sample: str, daily: bool = False) -> pl.DataFrame:
        # A trip's name may be a boat's, and so is unique only on its day.
        day = pl.col("date") if daily else pl.lit(None, pl.Date)
        return rows[table].with_columns(source=pl.lit(source), sample=sample, _day=day)

    landings, charters = (
        named("commercial_landings", "commercial", "trip", True),
        named("charter_reports", "creel", "trip", True),
    )
    parents = (
        landings,
        charters,
        named("creel_interviews", "creel", "interview"),
        named("survey_sets", "survey", "sample"),
    )
    samples = pl.concat(each.select(*SAMPLE, _sampled_on="date") for each in parents).unique(
        SAMPLE, keep="first"
    )
    handled = pl.col("kept") + pl.col("released").fill_null(0)
    catches = pl.concat(
        [
            landings.select(*SAMPLE, "species", _caught_kg="landed_kg"),
            charters.select(*SAMPLE, "species", _caught=handled),
            named("creel_catches", "creel", "interview").select(*SAMPLE, "species", _caught=handled),
            named("survey_catches", "survey", "sample").select(*SAMPLE, "species", _caught="count"),
        ],
        how="diagonal",
    )
    amounts = [pl.col("_caught"), pl.col("_caught_kg")]
    sums = catches.group_by(*SAMPLE, "species").agg(
        *(pl.when(~each.has_nulls()).then(each.sum()) for each in amounts), _listed=pl.lit(True)
    )
    return samples, sums


def _with_sample(fish: pl.DataFrame, rows: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    samples, catches = _samples_and_catches(rows)
    daily = (pl.col("source") == "commercial") | (
        (pl.col("source") == "creel")
        & pl.col("program").is_in(rows["charter_reports"]["program"].unique().implode())
    )
    group = [*SAMPLE, "species"]
    fish = fish.with_columns(_day=pl.when(daily).then("date"))
    measured = fish.group_by(group).agg(
        _measured=COUNT.sum(), _measured_kg=(COUNT * pl.col("weight_g")).sum() / 1000
    )
    # A year whose samples are not loaded at all has fish alone, as for weights at age; they are no orphans.
    loaded = samples.select("source", "program", "year").unique().with_columns(_loaded=True)
    measured = (
        measured.join(samples, on=SAMPLE, how="left", nulls_equal=True)
        .join(catches, on=group, how="left", nulls_equal=True)
        .join(loaded, on=["source", "program", "year"], how="left")
    )
    return fish.join(measured, on=group, how="left", nulls_equal=True, maintain_order="left")


def _sample_checks() -> list[Check]:
    found = pl.col("_sampled_on").is_not_null()
    orphan = pl.col("_loaded") & pl.col("sample").is_not_null() & ~found
    unknown = pl.format("{} has no trip, interview or set {} for {}", "program", "sample", "date")
    late = (pl.col("date") - pl.col("_sampled_on")).dt.total_days().abs() > 3
    dated = pl.format("the fish is dated {}, but its sample {}", "date", "_sampled_on")
    caught = pl.when("_listed").then("_caught").otherwise(0)
    outnumber = pl.col("_measured") > caught.ceil()
    outweigh = pl.col("_measured_kg") > WEIGHT_SLACK * pl.col("_caught_kg")
    first = pl.struct(*SAMPLE, "species").is_first_distinct()
    excess = pl.coalesce(
        pl.format(
            "{} kg were weighed from a landing of {} kg",
            *(as_text(pl.col(name).round(1)) for name in ("_measured_kg", "_caught_kg")),
        ),
        pl.format("{} {} were measured from a catch of {}", "_measured", "species", as_text(caught.round(1))),
    )
    return [
        Check(FISH_WITHOUT_SAMPLE, "sample", orphan, unknown),
        Check(FISH_DATE, "date", late, dated),
        Check(SAMPLE_OVER_CATCH, "sample", found & first & (outnumber | outweigh), excess),
    ]


def validate_fish(rows: Mapping[str, pl.DataFrame]) -> Checked:
    return run_checks(FISH, _with_condition(rows["fish"]), [date_check(), *_size_checks()])


def validate_samples(rows: Mapping[str, pl.DataFrame]) -> Checked:
    return run_checks(FISH, _with_sample(rows["fish"], rows), _sample_checks())


def validate_panels(rows: Mapping[str, pl.DataFrame]) -> Checked:
    """Fish that name no panel are pooled, which is right only if all panels were sampled at one rate."""
    catch = [*SET_KEY, "species"]
    panels = rows["survey_catches"].filter(pl.col("count") > 0).drop_nulls("panel")
    if panels.is_empty():
        return combine_checked([])
    fish = with_match(rows["fish"].filter(source="survey"), panels, [*catch, "panel"], "_tied")
    measured = fish.group_by(catch).agg(_measured=COUNT.sum(), _named=pl.col("panel").count() > 0)
    count, sampled, group = pl.col("count"), pl.col("sampled"), [*catch, "life_stage"]
    # Panels that do not say how many they gave share the fish that the others do not account for.
    spare = (pl.col("_measured") - sampled.sum()).clip(0) / count.filter(sampled.is_null()).sum()
    given = sampled.fill_null(count * spare.clip(upper_bound=1))
    misplaced = (count / count.sum() - given / given.sum()).abs().sum().fill_nan(0) / 2
    was_meant = pl.col("_named").any() & (sampled.count() == 0) & (pl.len() > 1)
    unequal = (
        panels.join(measured, on=catch)
        .filter(pl.col("_measured") < count.sum().over(catch))
        .group_by(group)
        .agg(unequal=(misplaced > MISPLACED_SHARE) | was_meant)
        .filter("unequal")
    )
    fish = with_match(fish, unequal, catch, "_unequal").with_columns(
        _pooled=pl.col("_unequal") & ~pl.col("_tied")
    )
    kind = ["program", "species", "_pooled"]
    fish = fish.with_columns(_sets=pl.struct(SET_KEY).n_unique().over(kind))
    message = pl.format(
        "the {} of {} sets of {} name no panel of survey_catches, though the panels were subsampled apart; "
        "their ages are pooled, which may be far off. Give each fish its panel",
        "species",
        "_sets",
        "program",
    )
    first = pl.col("_pooled") & pl.struct(kind).is_first_distinct()
    return run_checks(FISH, fish, [Check(UNEQUAL_SUBSAMPLES, "panel", first, message)])


_SAMPLED = ("commercial_landings", "charter_reports", "creel_interviews", "creel_catches")
_SIZES = ("date", "species", "total_length_mm", "fork_length_mm", "weight_g")
_TIES = ("source", "program", "date", "sample", "trip", "interview", "species")
_AMOUNTS = ("count", "weight_g", "landed_kg", "kept", "released")
CROSS_CHECKS = (
    CrossCheck(("fish",), validate_fish, columns=_SIZES),
    CrossCheck(
        ("fish", *_SAMPLED, "survey_sets", "survey_catches"),
        validate_samples,
        by_year=True,
        columns=_TIES + _AMOUNTS,
    ),
    CrossCheck(
        ("fish", "survey_catches"),
        validate_panels,
        by_year=True,
        columns=(*_TIES, "life_stage", "panel", "count", "sampled"),
    ),
)
