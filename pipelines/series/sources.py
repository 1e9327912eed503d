"""Choosing the raw rows for one source of one series, and having it derived from them."""

from functools import partial

import polars as pl

from assessment.errors import AssessmentError
from assessment.series.age_length import TIME_STRATA
from pipelines.fingerprints import code_fingerprint
from pipelines.project.recipes import Recipe
from pipelines.records.checked import Records
from pipelines.series.deriving import ChosenRows, derive
from pipelines.steps.calls import Call, Deferred, Tables
from pipelines.steps.runner import Steps
from quality.findings import ROW_ADDRESS, combine
from quality.spelling import suggestion
from quality.waivers import usable_rows
from warehouse.rows import place
from warehouse.sources import Years, count_by, row_count, year_of

MAX_ROWS_SENT = 500_000  # more would take longer to copy to another process than to work on here


async def derive_source(
    records: Records, steps: Steps, stock: str, number: int, through: int | None
) -> Tables:
    """The tables of a stock's recipe of this number, from rows no later than `through`."""
    recipe, call = records.recipes[stock][number], source_call(records, stock, number, through)
    doing = f"{stock}: making {recipe.series} from raw records"
    if sum(row_count(records.warehouse, name) for name in recipe.selection) > MAX_ROWS_SENT:
        return steps.run(call, doing)
    return await steps.run_apart(call, doing)


def source_call(records: Records, stock: str, number: int, through: int | None) -> Call[Tables]:
    recipe = records.recipes[stock][number]
    if through is not None and through >= _last_year(records, recipe):
        through = None  # the same rows, and so the same result
    findings = combine(records.checked[name].findings for name in recipe.selection)
    waived = findings.drop_nulls("waiver").select(*ROW_ADDRESS, "rule", "column").sort(pl.all())
    readings = [records.readings(name) for name in recipe.selection]
    rows = Deferred(
        (readings, waived, code_fingerprint(__name__)), partial(chosen_rows, records, recipe, through)
    )
    return Call((stock, "source", number, through), derive, recipe, through, rows)


def _last_year(records: Records, recipe: Recipe) -> int:
    counts = [count_by(records.warehouse, name, []) for name in recipe.selection if year_of(name)]
    return max((year for each in counts for year in each["year"].drop_nulls()), default=0)


def chosen_rows(records: Records, recipe: Recipe, through: int | None) -> ChosenRows:
    _require_known_names(records, recipe)
    source = recipe.source
    years = Years(source.first_year, min(filter(None, (through, source.last_year)), default=None))
    selected = {name: records.selector.rows(name, recipe.selection, years) for name in recipe.selection}
    sound = {name: usable_rows(rows, name, records.checked[name].findings) for name, rows in selected.items()}
    _require_dates(recipe, sound)
    return ChosenRows(sound, {name: rows.height for name, rows in selected.items()})


def _require_dates(recipe: Recipe, rows: Tables) -> None:
    """A fish that has only a year would drop out of its month, or count in every season."""
    if "fish" not in rows or not rows["fish"]["date"].null_count():
        return
    undated, settings = rows["fish"].filter(pl.col("date").is_null()), recipe.source.model_dump()
    names = {str(each) for value in settings.values() if isinstance(value, tuple | list) for each in value}
    if not settings.get("months") and not names & set(TIME_STRATA):
        seasons = recipe.selection.get("survey_sets", {}).get("season")
        is_seasonal = seasons is not None and (seasons or rows["survey_sets"]["season"].n_unique() > 1)
        undated = undated.filter(pl.col("sample").is_null() & bool(is_seasonal))
    if undated.height:
        raise AssessmentError(
            f"{recipe.series}: it goes by the time of year, but {undated.height:,} of its fish have no date, "
            f"the first at {place(undated.row(0, named=True))}. Give each its date or its sample"
        )


def _require_known_names(records: Records, recipe: Recipe) -> None:
    """A slip in the stock file would choose no rows, and leave a short series or one of zeros."""

    def written(table_name: str, column: str) -> list[str | None]:
        return count_by(records.warehouse, table_name, [column])[column].unique().sort().to_list()

    main, names = next(iter(recipe.selection.items()))
    wanted = [(main, column, own, written(main, column)) for column, own in names.items() if own]
    tables = [
        name for name in recipe.selection if any(c.name == "species" for c in records.tables[name].columns)
    ]
    species: list[str | None] = [each for name in tables for each in written(name, "species") if each]
    for where, column, own, known in [*wanted, (" or ".join(tables), "species", (recipe.species,), species)]:
        for name in own:
            if name not in known and None not in known:  # a blank may yet be filled from the row's set
                hint = suggestion(name, sorted(set(filter(None, known))))
                raise AssessmentError(f"{recipe.series}: no row of {where} has the {column} '{name}'; {hint}")
