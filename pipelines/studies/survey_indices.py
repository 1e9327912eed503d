"""Every survey's nominal indices, for every species, as a study that needs no stock file."""

from dataclasses import dataclass
from functools import partial

import polars as pl

from assessment.errors import AssessmentError
from assessment.series.fills import DOUBTFUL
from assessment.series.surveys_sets import EFFORT
from pipelines.fingerprints import code_fingerprint
from pipelines.records.blocks import blocks_of
from pipelines.records.checked import Records
from pipelines.series.survey_indices import TABLES, indices_of_block, joined_blocks
from pipelines.steps.calls import Call, Deferred, Tables
from pipelines.steps.runner import Steps
from pipelines.studies.storing import Study, reuse_study, store_study
from quality.findings import blocking
from quality.waivers import usable_rows
from warehouse import sources
from warehouse.sources import Years
from warehouse.tables.series import SURVEY_INDEX_NOTES

KIND = "survey_indices"


@dataclass(frozen=True)
class IndicesOutcome:
    study_id: str | None = None
    held_back_for: str | None = None
    warning: str | None = None


async def make_survey_indices(records: Records, steps: Steps) -> IndicesOutcome:
    warehouse = records.warehouse
    if not records.readings("survey_sets"):
        warehouse.execute("UPDATE studies SET is_current = false, is_newest = false WHERE kind = ?", KIND)
        return IndicesOutcome()
    if errors := blocking(records.findings).filter(pl.col("table").is_in(TABLES)).height:
        return IndicesOutcome(
            held_back_for=f"the survey records have {errors:,} errors, neither fixed nor waived"
        )
    readings = [records.readings(name) for name in TABLES]
    study = Study(KIND, inputs=[readings, records.project.settings.what_waivers_cover])
    if not reuse_study(warehouse, study):
        try:
            tables = await _tables(records, steps)
        except AssessmentError as error:
            return IndicesOutcome(held_back_for=str(error))
        await steps.confirmed()
        store_study(warehouse, study, tables)
    return IndicesOutcome(study.id, warning=_warning(records, study))


async def _tables(records: Records, steps: Steps) -> Tables:
    has_area = EFFORT["hectare"].is_not_null().mean() >= 0.5
    by_area = dict(records.usable("survey_sets").group_by("program").agg(has_area).sort("program").rows())
    blocks, parts = blocks_of(records.warehouse, TABLES), []
    chosen_by = records.project.settings.what_waivers_cover, code_fingerprint(__name__)
    for number, block in enumerate(blocks):
        rows = Deferred((block.contents, chosen_by), partial(_usable_rows, records, block.years))
        call, doing = (
            Call((KIND, number), indices_of_block, rows, by_area),
            "Working out the surveys' indices",
        )
        # A history long enough to be cut up has too many rows to copy to another process.
        parts.append(steps.run(call, doing) if len(blocks) > 1 else await steps.run_apart(call, doing))
    return joined_blocks(parts)


def _usable_rows(records: Records, years: Years) -> Tables:
    rows = {name: records.usable(name, years) for name in TABLES if name != "fish"}
    fish = sources.current_records(records.warehouse, "fish", {"source": ["survey"]}, years)
    return rows | {"fish": usable_rows(fish, "fish", records.checked["fish"].findings)}


def _warning(records: Records, study: Study) -> str | None:
    # A stock's own warnings say the same of the surveys that it reads.
    read = [each.selection.get("survey_sets", {}) for own in records.recipes.values() for each in own]
    programs = [program for names in read for program in names.get("program", ())]
    notes = records.warehouse.select(SURVEY_INDEX_NOTES.name, study_id=study.id)
    doubtful = notes.filter(pl.col("rule").is_in(DOUBTFUL), ~pl.col("program").is_in(programs))
    if rules := ", ".join(doubtful["rule"].unique().sort()):
        return f"some records were left out or gaps filled ({rules}); {SURVEY_INDEX_NOTES.name} has each case"
    return None
