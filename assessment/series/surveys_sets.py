"""From a survey's records to the sets that count, and each one's catch."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from assessment.errors import AssessmentError
from assessment.series.fills import all_fills, fills_for, refuse
from assessment.settings.sources.common import tidy
from assessment.settings.sources.surveys import Per, SurveySource

SET_KEY = ["program", "year", "sample"]

EFFORT: Mapping[Per, pl.Expr] = {
    "set": pl.lit(1.0),
    "hectare": pl.coalesce("area_swept_ha", pl.col("distance_m") * pl.col("wing_spread_m") / 10_000),
    "hour": pl.col("duration_h"),
    "km": pl.col("distance_m") / 1000,
}
_ONE = pl.lit(1.0)


class Design(NamedTuple):
    """A survey's sets in their strata, with notes on those left out and on strata that were missed."""

    sets: pl.DataFrame  # those that count, with set_id, effort, stratum_id, stratum_area_ha and site_id
    notes: pl.DataFrame


def with_covariates(sets: pl.DataFrame) -> pl.DataFrame:
    """A column for each covariate: of numbers if all its values are, else of text."""
    rows = [json.loads(text or "{}") for text in sets["covariates"]]
    spellings = {name: tidy(name) for name in sorted({name for row in rows for name in row})}
    rows = [{spellings[name]: value for name, value in row.items()} for row in rows]
    columns = []
    for name in sorted(set(spellings.values()) - set(sets.columns)):
        values = [row.get(name) for row in rows]
        if any(isinstance(value, str) for value in values):
            columns.append(pl.Series(name, [None if each is None else tidy(str(each)) for each in values]))
        else:
            columns.append(pl.Series(name, values, dtype=pl.Float64, strict=False))
    return sets.with_columns(columns)


def design_of(sets: pl.DataFrame, strata: pl.DataFrame, source: SurveySource) -> Design:
    """Leave out the sets that do not count, saying why, and place the others in their strata."""
    sets = sets.with_columns(effort=EFFORT[source.per])
    reasons = [pl.when(pl.col("valid").eq(False)).then(pl.lit("invalid_set"))]
    reasons += [
        pl.when(pl.col(name).is_null()).then(pl.lit("unplaced_set"))
        for name in ("unit", "season", "gear")
        if getattr(source, name)
    ]
    for name, least in source.at_least.items():
        if name not in sets or not sets[name].dtype.is_numeric():
            raise AssessmentError(f"at_least: its sets have no column of numbers named {name}")
        reasons.append(pl.when(pl.col(name) < least).then(pl.lit("below_at_least")))
    reasons.append(pl.when(pl.col("effort").is_null()).then(pl.lit("no_effort")))
    details = {
        "invalid_set": "sets left out: marked invalid",
        "unplaced_set": "sets left out: their unit, season or gear is blank",
        "below_at_least": "sets left out: a covariate is below `at_least`",
        "no_effort": f"sets left out: nothing gives their effort per {source.per}",
    }
    sets = sets.with_columns(_why=pl.coalesce(reasons))
    why = pl.col("_why")
    left_out = fills_for(sets.drop_nulls("_why"), [], why, _ONE, why.replace(details))
    gutted = sets.filter(why.is_not_null(), why.is_not_null().mean().over("year") > 0.5)
    most = "sets left out, over half of the year's; check `valid` and the covariates in survey_sets"
    left_out = all_fills([left_out, fills_for(gutted, [], "most_sets_left_out", _ONE, most)])
    sets, notes = _in_strata(sets.filter(why.is_null()).drop("_why"), strata, source)
    sets = sets.with_row_index("set_id").with_columns(
        site_id=pl.when(pl.col("site").is_null())
        .then("set_id")
        .otherwise(pl.col("set_id").min().over("year", "program", "stratum_id", "site"))
    )
    sites = sets.group_by("year", "stratum_id").agg(pl.col("stratum").first(), n=pl.col("site_id").n_unique())
    lone = fills_for(sites.filter(n=1), ["stratum"], "lone_site", _ONE, "one site: the variance is pooled")
    return Design(sets, all_fills([left_out, notes, lone]))


def _in_strata(sets: pl.DataFrame, strata: pl.DataFrame, source: SurveySource) -> Design:
    if strata.is_empty():
        return Design(sets.with_columns(stratum_id=0, stratum_area_ha=1.0), all_fills([]))
    strata = strata.select("program", "stratum", "unit", stratum_area_ha="area_ha").with_row_index(
        "stratum_id"
    )
    sets = place_in_strata(sets, strata)
    refuse(
        sets.filter(pl.col("stratum_id").is_null()).rename({"stratum": "its stratum"}),
        ["program", "sample", "its stratum"],
        "this set is in no stratum of survey_strata, though others are",
    )
    if source.unit:  # a stratum that names no unit belongs to those where it is sampled
        strata = strata.filter(
            pl.col("unit").is_not_null() | pl.col("stratum_id").is_in(sets["stratum_id"].implode())
        )
    missed = (
        sets.select("year")
        .unique()
        .join(strata, how="cross")
        .join(sets, on=["year", "stratum_id"], how="anti")
    )
    detail = "ha not sampled: the index is the mean of the other strata"
    if source.unsampled_strata == "skip_year":
        sets, detail = (
            sets.join(missed, on="year", how="anti", maintain_order="left"),
            "ha not sampled: the year has no index",
        )
    return Design(
        sets, fills_for(missed, ["unit", "stratum"], "empty_stratum", pl.col("stratum_area_ha"), detail)
    )


def place_in_strata(sets: pl.DataFrame, strata: pl.DataFrame) -> pl.DataFrame:
    """A set is in the stratum of its name and unit, or else in the one of its name that has no unit."""
    found = ["stratum_id", "stratum_area_ha"]
    anywhere = strata.filter(pl.col("unit").is_null()).drop("unit")
    return (
        sets.join(strata, on=["program", "stratum", "unit"], how="left", maintain_order="left")
        .join(anywhere, on=["program", "stratum"], how="left", maintain_order="left")
        .with_columns(pl.coalesce(name, f"{name}_right") for name in found)
        .drop(f"{name}_right" for name in found)
    )


def catches_of(sets: pl.DataFrame, catches: pl.DataFrame, factors: pl.DataFrame) -> pl.DataFrame:
    """The catch rows of these sets, each with its set_id, `effort` and gear `factor`."""
    rows = catches.join(sets.select(*SET_KEY, "set_id", "date", "gear", "effort"), on=SET_KEY)
    if factors.is_empty():
        return rows.with_columns(factor=1.0)
    kind = ["program", "gear", "species", "life_stage", "date"]
    fitting = applicable_factors(rows.select(*kind, "year").unique(), factors)
    refuse(
        fitting.filter(pl.len().over(*kind, "year") > 1),
        kind,
        "more than one row of gear_factors applies; give each its own dates, gear, species or life stage",
    )
    return rows.join(
        fitting.select(*kind, "year", "factor"), on=[*kind, "year"], how="left", nulls_equal=True
    ).with_columns(pl.col("factor").fill_null(1.0))


def applicable_factors(kinds: pl.DataFrame, factors: pl.DataFrame) -> pl.DataFrame:
    """Each kind of catch beside each row of `factors` that applies to it."""
    named = ("gear", "species", "life_stage")
    return kinds.join(factors, on="program", suffix="_wanted").filter(
        *(pl.col(f"{name}_wanted").is_null() | (pl.col(f"{name}_wanted") == pl.col(name)) for name in named),
        (pl.col("date") >= pl.col("first_date")).fill_null(True),
        (pl.col("date") <= pl.col("last_date")).fill_null(True),
    )


def per_set(catches: pl.DataFrame, amount: str, by: Sequence[str] = ()) -> pl.DataFrame:
    """Each set's `catch` after gear factors, and its `cpe`; null if any part of it was not counted."""
    catch = pl.when(pl.col(amount).null_count() == 0).then((pl.col(amount) * pl.col("factor")).sum())
    return (
        catches.group_by("set_id", "effort", *by)
        .agg(catch=catch)
        .select("set_id", *by, "catch", cpe=pl.col("catch") / pl.col("effort"))
    )
