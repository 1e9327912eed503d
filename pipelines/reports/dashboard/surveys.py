"""The surveys page: nominal indices, which need no stock file."""

from collections.abc import Iterator

from pipelines.reports.dashboard.blocks import Block, Fold, Link, Notice, Page, Section
from pipelines.reports.dashboard.charts import YEARS, Axis, Chart, mark
from pipelines.reports.dashboard.published import Published, says_simulated
from pipelines.reports.dashboard.standing import QUALITY_PAGE, SIMULATED
from pipelines.reports.dashboard.wording import moment, phrase, proper
from warehouse.rows import Row, grouped, having

SURVEYS_PAGE = "pages/surveys.html"
FIRST_SPECIES = ("walleye", "yellow_perch")
_SURVEY_TABLES = ("survey_sets", "survey_catches", "survey_strata", "gear_factors", "fish")


def surveys_page(published: Published) -> Page | None:
    rows = published.query(
        "SELECT program, season, species, life_stage, unit, year, per, index, lower, upper "
        "FROM survey_indices WHERE age IS NULL AND isfinite(index) "
        "ORDER BY program, season, species, life_stage NULLS FIRST, unit NULLS FIRST, year"
    )
    if not rows:
        return None
    is_simulated = says_simulated(
        row["file"] for row in published.files if row["table_name"] in _SURVEY_TABLES
    )
    blocks: list[Block] = []
    if any(table in published.open_errors for table in _SURVEY_TABLES):
        text = "The survey records have errors, so these indices may be from before the last refresh."
        blocks.append(Notice("stop", "May be out of date", text, link=Link("See data quality", QUALITY_PAGE)))
    for number, ((program, season), own) in enumerate(grouped(rows, "program", "season").items(), 1):
        by_species = sorted(grouped(own, "species").items(), key=lambda pair: pair[0] not in FIRST_SPECIES)
        folds = [
            Fold(phrase(species), list(_charts(species, found)), is_open=species in FIRST_SPECIES)
            for species, found in by_species
        ]
        blocks.append(Section(proper(program) + (f", {season}" if season else ""), folds, f"survey-{number}"))
    made = next(
        study.row["created_at"] for study in published.studies if study.row["kind"] == "survey_indices"
    )
    lead = f"The mean catch of each survey, whether or not a stock uses it. Worked out on {moment(made)}."
    return Page(
        SURVEYS_PAGE, "Survey indices", lead, blocks, [SIMULATED] if is_simulated else [], is_simulated
    )


def _charts(species: str, rows: list[Row]) -> Iterator[Chart]:
    staged = [row for row in rows if row["life_stage"]]
    if [row["index"] for row in staged] == [row["index"] for row in having(rows, life_stage=None)]:
        rows = staged  # one stage is the whole catch
    for (stage, per), own in grouped(rows, "life_stage", "per").items():
        whole, units = having(own, unit=None), grouped((row for row in own if row["unit"]), "unit")
        marks = [mark("line", "Whole survey", whole, "index")]
        marks[0].low, marks[0].high = [row["lower"] for row in whole], [row["upper"] for row in whole]
        if len(units) > 1 or not whole:
            marks += [mark("line", f"Unit {unit}", found, "index") for unit, found in units.items()]
        title = f"{phrase(species)}, {phrase(stage).lower() if stage else 'all life stages'}"
        yield Chart(title, YEARS, Axis("Index", f"fish per {per}"), marks, "The band is the 95% interval.")
