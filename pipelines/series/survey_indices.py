"""Every survey's nominal indices, for every species, by year, season and unit."""

from collections.abc import Iterator, Sequence

import polars as pl

from assessment.series.surveys import stratified_means
from assessment.series.surveys_ages import catches_at_age, with_key_error, with_nearest_season
from assessment.series.surveys_sets import SET_KEY, catches_of, design_of, per_set
from assessment.settings.sources.fisheries import AgeKey
from assessment.settings.sources.surveys import SurveySource
from pipelines.series.deriving import in_form
from pipelines.steps.calls import Tables
from warehouse.tables import surveys
from warehouse.tables.series import SURVEY_INDEX_NOTES, SURVEY_INDICES

TABLES = (*(table.name for table in surveys.TABLES), "fish")
_MADE = (SURVEY_INDICES, SURVEY_INDEX_NOTES)
_PART = ["program", "season", "unit"]
_GROUP = ["species", "life_stage"]


def indices_of_block(rows: Tables, by_area: dict[str, bool]) -> Tables:
    """From the usable rows of some years. `by_area` says which programs count fish per hectare."""
    made = list(_parts(rows, by_area))
    return {table.name: in_form(table, [each[table.name] for each in made]) for table in _MADE}


def joined_blocks(blocks: Sequence[Tables]) -> Tables:
    indices, notes = (pl.concat(each[table.name] for each in blocks) for table in _MADE)
    return {
        SURVEY_INDICES.name: _with_zeros(indices).sort(*_PART, *_GROUP, "age", "year"),
        SURVEY_INDEX_NOTES.name: notes.sort(pl.all()),
    }


def _parts(rows: Tables, by_area: dict[str, bool]) -> Iterator[Tables]:
    rows = rows | {"fish": with_nearest_season(rows["fish"], rows["survey_sets"])}
    has_set = pl.col("sample").is_not_null()
    for (program, season), sets in rows["survey_sets"].group_by("program", "season"):
        own = {name: table.filter(program=program) for name, table in rows.items()}
        units = sets["unit"].drop_nulls().unique().to_list()
        for unit in [None, *units]:
            per = "hectare" if by_area[str(program)] else "set"
            source = SurveySource.model_validate(
                {"kind": "survey", "program": program, "unit": unit or (), "per": per}
            )
            labels = {"program": program, "season": season, "unit": unit, "per": per}
            here = pl.col("unit") == unit if unit else pl.repeat(True, pl.len())
            part = own | {
                "survey_sets": sets.filter(here),
                "survey_strata": own["survey_strata"].filter(here.fill_null(True)),
                "fish": own["fish"].filter(
                    has_set | (here.fill_null(True) & pl.col("season").eq_missing(season))
                ),
            }
            named = [pl.lit(value, pl.String).alias(name) for name, value in labels.items()]
            yield {name: made.with_columns(named) for name, made in _of_part(part, source).items()}


def _of_part(rows: dict[str, pl.DataFrame], source: SurveySource) -> Tables:
    """One program, season and unit. The rows with no species stand for any that was never caught."""
    sets, notes = design_of(rows["survey_sets"], rows["survey_strata"], source)
    catches = catches_of(sets, rows["survey_catches"], rows["gear_factors"])
    values = [
        per_set(catches, "count", ["species"]),
        per_set(catches.drop_nulls("life_stage"), "count", _GROUP),
    ]
    nothing = values[0].clear(1)
    means = [stratified_means(sets, pl.concat([*values, nothing], how="diagonal"), _GROUP)]
    loose = rows["fish"].filter(pl.col("sample").is_null()).join(sets, on="year", how="semi")
    fish, all_notes = pl.concat([rows["fish"].join(sets, on=SET_KEY, how="semi"), loose]), [notes]
    for species in fish.drop_nulls("age")["species"].unique():
        own = catches.filter(species=species)
        counted = sets.join(own.filter(pl.col("count").is_null()), on="set_id", how="anti")
        aged, measured, spread, age_notes = catches_at_age(
            counted, own, fish.filter(species=species), AgeKey()
        )
        # A year in which nobody aged the species was not meant to have ages.
        age_notes = age_notes.join(measured.drop_nulls("age"), on="year", how="semi")
        all_notes.append(age_notes.with_columns(species=pl.lit(species)))
        by_age, counted = ["species", "age"], counted.join(aged, on="year", how="semi")
        means.append(
            with_key_error(stratified_means(counted, per_set(aged, "count", by_age), by_age), spread)
        )
    recorded = rows["survey_sets"].group_by("year").agg(recorded=pl.len())
    unsampled = notes.filter(rule="empty_stratum").group_by("year").agg(unsampled_ha=pl.col("amount").sum())
    indices = (
        pl.concat(means, how="diagonal_relaxed")
        .join(recorded, on="year")
        .join(unsampled, on="year", how="left")
        .with_columns(pl.col("unsampled_ha").fill_null(0), sets_left_out=pl.col("recorded") - pl.col("sets"))
    )
    return {SURVEY_INDICES.name: indices, SURVEY_INDEX_NOTES.name: pl.concat(all_notes, how="diagonal")}


def _with_zeros(indices: pl.DataFrame) -> pl.DataFrame:
    """A species that one block of years never caught has an index of zero there, not a gap."""
    caught = indices.drop_nulls("species")
    groups = caught.filter(pl.col("age").is_null()).select(*_PART, *_GROUP).unique()
    zeros = (
        indices.filter(pl.col("species").is_null())
        .drop(_GROUP)
        .join(groups, on=_PART, nulls_equal=True)
        .join(caught, on=[*_PART, *_GROUP, "age", "year"], how="anti", nulls_equal=True)
    )
    return pl.concat([caught, zeros.select(caught.columns)])
