"""A survey's index, in total and at age, from its sets and catches."""

from dataclasses import replace

import polars as pl

from assessment.errors import AssessmentError
from assessment.series.age_length import sample_sizes
from assessment.series.fills import FILL_SCHEMA, all_fills, fills_for
from assessment.series.surveys import stratified_means
from assessment.series.surveys_ages import STAGE_AGE, catches_at_age, with_key_error
from assessment.series.surveys_covariates import odd_covariates
from assessment.series.surveys_sets import (
    SET_KEY,
    applicable_factors,
    catches_of,
    design_of,
    per_set,
    with_covariates,
)
from assessment.settings.sources.surveys import SurveySource
from pipelines.series.contract import Derived, Raw

_ONE, _COUNT, _AGE = pl.lit(1.0), pl.col("count"), pl.col("age")


def derive(source: SurveySource, raw: Raw) -> Derived:
    sets = raw["survey_sets"]
    if source.at_least or source.standardized:
        sets = with_covariates(sets)
    modelled = source.standardized.parsed.columns if source.standardized else ()
    covariate_notes = odd_covariates(sets, dict.fromkeys([*source.at_least, *modelled]))
    sets, design_notes = design_of(sets, raw["survey_strata"], source)
    _require_own_age(source, raw)
    amount = "count" if raw.unit == "fish" else "weight_kg"
    recorded, stage_notes = _of_life_stages(raw["survey_catches"].join(sets, on=SET_KEY, how="semi"), source)
    if (oldest := raw.counted_ages[1]) is not None:  # a stage such as age_1+ needs no key to be too old
        youngest = pl.col("life_stage").str.extract(r"^age_(\d{1,2})\+$").cast(pl.Int64)
        recorded = recorded.filter((youngest <= oldest).fill_null(True))
    # A catch that was not counted must not pass for a zero.
    unknown = recorded.filter(pl.col(amount).is_null(), _COUNT.ne_missing(0))
    uncounted = sets.join(unknown, on=SET_KEY, how="semi")
    sets = sets.join(unknown, on=SET_KEY, how="anti", maintain_order="left")
    recorded = recorded.join(unknown, on=SET_KEY, how="anti")
    catches = catches_of(sets, recorded, raw["gear_factors"]).with_columns(pl.col(amount).fill_null(0))
    notes = [covariate_notes, design_notes, stage_notes]
    notes.append(fills_for(uncounted, [], "uncounted_set", _ONE, f"sets left out: a catch has no {amount}"))
    used = {
        "survey_sets": sets,
        "survey_catches": catches,
        "gear_factors": applicable_factors(
            catches.select("program", "gear", "species", "life_stage", "date").unique(), raw["gear_factors"]
        ),
        "fish": raw["fish"].clear(),
    }
    balances = [_balance(recorded, catches, amount, f"{raw.unit} caught in the sets that count")]
    aged = None
    if raw.needs_ages or (raw.recruit_age is not None and not source.life_stage):
        aged, used["fish"], spread, age_notes = catches_at_age(sets, catches, raw["fish"], source.ages)
        balances.append(_balance(catches.join(aged, on="year", how="semi"), aged, "count", "fish given ages"))
        notes.append(age_notes)
        if amount == "count":
            sets, catches, more = _of_counted_ages(sets, catches, aged, raw)
            notes.append(more)
    by_set = per_set(catches, amount)
    own = sets
    if source.standardized:
        from pipelines.series.standardizing import sets_in_cell

        own = sets_in_cell(source.standardized, sets)
    totals = stratified_means(own, by_set).select(
        "year", total="index", total_se="se", cv=pl.col("se") / pl.col("index")
    )
    at_age = None
    if raw.needs_ages and aged is not None:
        at_age = _index_at_age(own, aged, spread, raw)
        fish = used["fish"].filter(pl.col("set_id").is_in(own["set_id"].implode()).fill_null(True))
        totals = totals.join(sample_sizes(fish, source.ages, raw.sample_size), on="year", how="left")
    derived = Derived(totals, at_age, used=used, notes=all_fills(notes), balances=pl.concat(balances))
    if source.standardized and sets.height:
        sets = sets.join(by_set, on="set_id", how="left").with_columns(pl.col("catch", "cpe").fill_null(0))
        return _standardized(derived, source, sets, raw)
    return derived


def _require_own_age(source: SurveySource, raw: Raw) -> None:
    """Fish of another age would be credited to the wrong year class."""
    stages = pl.DataFrame({"life_stage": source.life_stage}, {"life_stage": pl.String})
    if raw.recruit_age is not None and (others := stages.filter(raw.recruit_age != STAGE_AGE)).height:
        raise AssessmentError(
            f"its age is {raw.recruit_age}, but it counts the life stage {others['life_stage'][0]}"
        )


def _of_life_stages(catches: pl.DataFrame, source: SurveySource) -> tuple[pl.DataFrame, pl.DataFrame]:
    if not source.life_stage:
        return catches, all_fills([])
    staged = catches.drop_nulls("life_stage")
    if staged.is_empty():
        raise AssessmentError(f"no catch has the life stage {' or '.join(source.life_stage)}")
    unstaged = catches.filter(pl.col("life_stage").is_null(), _COUNT > 0)
    return staged, fills_for(unstaged, [], "unstaged_catch", _COUNT, "fish left out: they have no life stage")


def _balance(recorded: pl.DataFrame, reached: pl.DataFrame, amount: str, quantity: str) -> pl.DataFrame:
    before, after = (rows.group_by("year").agg(pl.col(amount).sum()) for rows in (recorded, reached))
    return (
        before.join(after, on="year", how="left")
        .sort("year")
        .select(
            "year",
            quantity=pl.lit(quantity),
            in_records=amount,
            in_series=pl.col(f"{amount}_right").fill_null(0),
        )
    )


def _is_counted(raw: Raw) -> pl.Expr:
    first, last = raw.counted_ages
    return first <= _AGE if last is None else _AGE.is_between(first, last)


def _of_counted_ages(
    sets: pl.DataFrame, catches: pl.DataFrame, aged: pl.DataFrame, raw: Raw
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The index must hold only the ages that the model predicts it from."""
    outside = aged.filter(~_is_counted(raw))
    if outside.is_empty() and raw.recruit_age is None:
        return sets, catches, all_fills([])
    unaged = catches.filter(_COUNT > 0).join(aged, on="year", how="anti")
    notes = [
        fills_for(outside, [], "other_ages", _COUNT, "fish left out: their age is not the series'"),
        fills_for(unaged, [], "unaged_year", _COUNT, "fish of unknown age: the year has no index"),
    ]
    return sets.join(unaged, on="year", how="anti"), aged.filter(_is_counted(raw)), all_fills(notes)


def _index_at_age(sets: pl.DataFrame, aged: pl.DataFrame, spread: pl.DataFrame, raw: Raw) -> pl.DataFrame:
    pooled = pl.when(_is_counted(raw)).then(_AGE.clip(upper_bound=raw.ages[1])).otherwise(_AGE)
    counted = aged.filter(_is_counted(raw)).with_columns(age=pooled)
    sets = sets.join(aged, on="year", how="semi")
    means = stratified_means(sets, per_set(counted, "count", ["age"]), ["age"])
    means = with_key_error(means, spread.with_columns(age=pooled))
    every_age = (
        sets.select("year")
        .unique()
        .join(pl.DataFrame({"age": range(raw.ages[0], raw.ages[1] + 1)}), how="cross")
    )
    return every_age.join(means, on=["year", "age"], how="left").select(
        "year", "age", value=pl.col("index").fill_null(0), value_se="se"
    )


def _standardized(nominal: Derived, source: SurveySource, sets: pl.DataFrame, raw: Raw) -> Derived:
    """The model's index in place of the nominal one, whose age shares it keeps."""
    from pipelines.series.standardizing import standardize_series

    assert source.standardized and nominal.totals is not None and nominal.notes is not None
    totals = nominal.totals.rename({"total": "nominal"})
    index, tables, warnings = standardize_series(
        source.standardized, sets, raw.rows.get("wind_readings"), totals.select("year", "nominal")
    )
    cv = (pl.col("log_se").pow(2).exp() - 1).sqrt()
    totals = totals.join(index, on="year").with_columns(total="index", cv=cv, total_se=cv * pl.col("index"))
    at_age = nominal.at_age
    if at_age is not None:
        scale = pl.when(pl.col("nominal") > 0).then(pl.col("total") / pl.col("nominal")).otherwise(1)
        at_age = at_age.join(totals, on="year").select("year", "age", pl.col("value", "value_se") * scale)
    doubts = pl.DataFrame(
        [{"rule": "model_warning", "detail": each} for each in warnings], schema=FILL_SCHEMA
    )
    return replace(
        nominal, totals=totals, at_age=at_age, notes=all_fills([nominal.notes, doubts]), tables=tables
    )
