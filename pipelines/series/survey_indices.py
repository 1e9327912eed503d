"""Every survey's nominal indices, for every species, as a study that needs no stock file."""

from collections.abc import Iterator
from functools import cached_property

import polars as pl

from assessment.errors import AssessmentError
from assessment.series.fishery_settings import AgeKey
from assessment.series.surveys import stratified_means
from assessment.series.surveys_ages import catches_at_age, with_key_error
from assessment.series.surveys_sets import EFFORT, SET_KEY, catches_of, design_of, per_set
from assessment.series.surveys_settings import SurveySource
from pipelines.blocks import blocks_of
from pipelines.fingerprints import fingerprint, software_version
from pipelines.records import Records
from pipelines.series.deriving import in_form
from pipelines.series.keeping import keep, kept
from pipelines.studies import Study, reuse_study, store_study
from quality.findings import blocking
from quality.waivers import usable_rows
from warehouse import sources
from warehouse.sources import Years
from warehouse.tables import surveys
from warehouse.tables.series import SURVEY_INDICES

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
                store_study(self.warehouse, self.study, {SURVEY_INDICES.name: self._indices()})
            except AssessmentError as error:
                self.held_for = str(error)

    def _indices(self) -> pl.DataFrame:
        has_area = EFFORT["hectare"].is_not_null().mean() >= 0.5
        programs = self.records.usable("survey_sets").group_by("program").agg(has_area).sort("program")
        by_area = dict(programs.rows())
        parts = []
        for number, block in enumerate(blocks_of(self.records.warehouse, TABLES)):
            slot = fingerprint(self.study.kind, number)
            made_from = fingerprint(block.contents, by_area, self.records.waivers_hash, software_version())
            if not (frames := kept(self.warehouse, slot, made_from)):
                frames = {"indices": in_form(SURVEY_INDICES, self._of_block(block.years, by_area))}
                keep(self.warehouse, slot, made_from, frames)
            parts.append(frames["indices"])
        return _with_zeros(pl.concat(parts)).sort(*_PART, *_GROUP, "age", "year")

    def _of_block(self, years: Years, by_area: dict[str, bool]) -> Iterator[pl.DataFrame]:
        rows = {name: self.records.usable(name, years) for name in TABLES[:-1]}
        fish = sources.current_records(self.warehouse, "fish", {"source": ["survey"]}, years)
        rows["fish"] = usable_rows(fish, "fish", self.records.checked("fish").findings)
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
                }
                yield _of_part(part, source).with_columns(
                    pl.lit(value, pl.String).alias(name) for name, value in labels.items()
                )


def _of_part(rows: dict[str, pl.DataFrame], source: SurveySource) -> pl.DataFrame:
    """One program, season and unit. The rows with no species stand for any that was never caught."""
    sets, notes = design_of(rows["survey_sets"], rows["survey_strata"], source)
    catches = catches_of(sets, rows["survey_catches"], rows["gear_factors"])
    values = [
        per_set(catches, "count", ["species"]),
        per_set(catches.drop_nulls("life_stage"), "count", _GROUP),
    ]
    nothing = values[0].clear(1)
    means = [stratified_means(sets, pl.concat([*values, nothing], how="diagonal"), _GROUP)]
    fish = rows["fish"].join(sets, on=SET_KEY, how="semi")
    for species in fish.drop_nulls("age")["species"].unique():
        own = catches.filter(species=species)
        counted = sets.join(own.filter(pl.col("count").is_null()), on="set_id", how="anti")
        aged, _, spread, _ = catches_at_age(counted, own, fish.filter(species=species), AgeKey())
        by_age, counted = ["species", "age"], counted.join(aged, on="year", how="semi")
        means.append(
            with_key_error(stratified_means(counted, per_set(aged, "count", by_age), by_age), spread)
        )
    recorded = rows["survey_sets"].group_by("year").agg(recorded=pl.len())
    unsampled = notes.filter(rule="empty_stratum").group_by("year").agg(unsampled_ha=pl.col("amount").sum())
    return (
        pl.concat(means, how="diagonal_relaxed")
        .join(recorded, on="year")
        .join(unsampled, on="year", how="left")
        .with_columns(pl.col("unsampled_ha").fill_null(0), sets_left_out=pl.col("recorded") - pl.col("sets"))
    )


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
