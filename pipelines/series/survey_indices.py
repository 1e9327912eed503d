"""Every survey's nominal indices, for every species, as a study that needs no stock file."""

from collections.abc import Iterator
from functools import cached_property

import polars as pl

from assessment.errors import AssessmentError
from assessment.series.fills import DOUBTFUL
from assessment.series.fishery_settings import AgeKey
from assessment.series.surveys import stratified_means
from assessment.series.surveys_ages import catches_at_age, with_key_error, with_nearest_season
from assessment.series.surveys_sets import EFFORT, SET_KEY, catches_of, design_of, per_set
from assessment.series.surveys_settings import SurveySource
from pipelines.blocks import blocks_of
from pipelines.fingerprints import fingerprint, software_version
from pipelines.records import Records
from pipelines.series.deriving import in_form
from pipelines.series.keeping import Frames, keep, kept
from pipelines.studies import Study, reuse_study, store_study
from quality.findings import blocking
from quality.waivers import usable_rows
from warehouse import sources
from warehouse.sources import Years
from warehouse.tables import surveys
from warehouse.tables.series import SURVEY_INDEX_NOTES, SURVEY_INDICES

TABLES = (*(table.name for table in surveys.TABLES), "fish")
_PART = ["program", "season", "unit"]
_GROUP = ["species", "life_stage"]


class SurveyIndices:
    def __init__(self, records: Records) -> None:
        self.records = records
        self.warehouse = records.warehouse
        self.held_for: str | None = None

    @cached_property
    def study(self) -> Study:
        readings = [self.records.readings(name) for name in TABLES]
        return Study("survey_indices", inputs=[readings, self.records.waivers_hash])

    @property
    def errors(self) -> pl.DataFrame:
        found = blocking(self.records.findings).filter(pl.col("table").is_in(TABLES))
        return found if self.records.readings("survey_sets") else found.clear()

    def end_if_unchanged(self) -> bool:
        """Whether there is nothing to work out."""
        if self.errors.height:
            return False
        if not self.records.readings("survey_sets"):
            self.warehouse.execute("UPDATE studies SET is_current = false WHERE kind = ?", self.study.kind)
            return True
        return reuse_study(self.warehouse, self.study)

    def make(self) -> None:
        if self.errors.height:
            self.held_for = (
                f"the survey records have {self.errors.height:,} errors, neither mended nor waived"
            )
        elif not self.end_if_unchanged():
            self.records.say("Working out the surveys' nominal indices")
            try:
                tables = self._tables()
                store_study(self.warehouse, self.study, tables)
                self._warn_of(tables[SURVEY_INDEX_NOTES.name])
            except AssessmentError as error:
                self.held_for = str(error)

    def _warn_of(self, notes: pl.DataFrame) -> None:
        # A stock's own warnings say the same of the surveys that it reads.
        read = [
            each.selection.get("survey_sets", {}) for own in self.records.recipes.values() for each in own
        ]
        programs = [program for names in read for program in names.get("program", ())]
        doubtful = notes.filter(pl.col("rule").is_in(DOUBTFUL), ~pl.col("program").is_in(programs))
        if rules := ", ".join(doubtful["rule"].unique().sort()):
            self.records.say(
                f"survey_indices: warning: some records were left out or gaps filled ({rules}); "
                f"the table {SURVEY_INDEX_NOTES.name} has each case"
            )

    def _tables(self) -> Frames:
        has_area = EFFORT["hectare"].is_not_null().mean() >= 0.5
        programs = self.records.usable("survey_sets").group_by("program").agg(has_area).sort("program")
        by_area = dict(programs.rows())
        parts = []
        for number, block in enumerate(blocks_of(self.records.warehouse, TABLES)):
            slot = fingerprint(self.study.kind, number)
            made_from = fingerprint(block.contents, by_area, self.records.waivers_hash, software_version())
            if not (frames := kept(self.warehouse, slot, made_from)):
                made = list(self._of_block(block.years, by_area))
                frames = {
                    table.name: in_form(table, [each[table.name] for each in made])
                    for table in (SURVEY_INDICES, SURVEY_INDEX_NOTES)
                }
                keep(self.warehouse, slot, made_from, frames)
            parts.append(frames)
        indices, notes = (
            pl.concat(each[table.name] for each in parts) for table in (SURVEY_INDICES, SURVEY_INDEX_NOTES)
        )
        return {
            SURVEY_INDICES.name: _with_zeros(indices).sort(*_PART, *_GROUP, "age", "year"),
            SURVEY_INDEX_NOTES.name: notes.sort(pl.all()),
        }

    def _of_block(self, years: Years, by_area: dict[str, bool]) -> Iterator[Frames]:
        rows = {name: self.records.usable(name, years) for name in TABLES[:-1]}
        fish = sources.current_records(self.warehouse, "fish", {"source": ["survey"]}, years)
        rows["fish"] = usable_rows(fish, "fish", self.records.checked("fish").findings)
        rows["fish"] = with_nearest_season(rows["fish"], rows["survey_sets"])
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


def _of_part(rows: dict[str, pl.DataFrame], source: SurveySource) -> Frames:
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
