"""Which raw rows a source reads, and so which findings are its stock's."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

import polars as pl

from assessment.series.surveys_ages import with_nearest_season
from assessment.settings.sources.common import Selection
from pipelines.project.recipes import Recipe
from quality.findings import ROW_ADDRESS
from quality.rules.raw import UNUSED_RAW
from quality.rules.reading import MALFORMED_ROW
from warehouse import sources
from warehouse.sources import Years
from warehouse.store import Warehouse
from warehouse.tables.surveys import SET_KEY, SURVEY_CATCHES, SURVEY_SETS


def has_names(names: Mapping[str, Iterable[str]]) -> pl.Expr:
    tests = (pl.col(column).is_in(list(wanted)).fill_null(True) for column, wanted in names.items() if wanted)
    return pl.all_horizontal(pl.repeat(True, pl.len()), *tests)


def in_years(years: Years) -> pl.Expr:
    return pl.col("year").is_between(years.first or -(2**31), years.last or 2**31).fill_null(True)


class Selector:
    def __init__(self, warehouse: Warehouse) -> None:
        self.warehouse = warehouse
        # Stocks and series ask for the same sets and landings again and again.
        self._query = lru_cache(maxsize=16)(self._query_once)
        self._flagged: dict[str, pl.DataFrame] = {}

    def _query_once(
        self, table_name: str, names: tuple[tuple[str, tuple[str, ...]], ...], years: Years
    ) -> pl.DataFrame:
        return sources.current_records(self.warehouse, table_name, dict(names), years)

    def rows(self, table_name: str, selection: Selection, years: Years) -> pl.DataFrame:
        """The selected rows, sound or not."""
        rows = self._query(table_name, tuple(selection[table_name].items()), years)
        return self._of_chosen_sets(rows, table_name, selection)

    def _of_chosen_sets(self, rows: pl.DataFrame, table_name: str, selection: Selection) -> pl.DataFrame:
        """A catch or fish has no unit or season of its own, but goes where its set does."""
        names = selection.get(SURVEY_SETS.name)
        if names is None or table_name not in (SURVEY_CATCHES.name, "fish") or rows.is_empty():
            return rows
        sets = self._query(SURVEY_SETS.name, (("program", names["program"]),), sources.ALL_YEARS)
        elsewhere = sets.filter(~has_names(names).any().over(SET_KEY))
        if table_name == "fish":
            elsewhere = elsewhere.with_columns(source=pl.lit("survey"))
            # One that names no set goes by its own unit, and by the season of its date.
            placed = has_names({column: names.get(column, ()) for column in ("unit", "season")})
            is_kept = pl.col("sample").is_not_null() | placed
            rows = with_nearest_season(rows, sets).filter(is_kept).drop("season")
        on = [*SET_KEY, "source"] if table_name == "fish" else list(SET_KEY)
        return rows.join(elsewhere, on=on, how="anti", maintain_order="left")

    def findings(self, recipes: Iterable[Recipe], findings: pl.DataFrame) -> pl.DataFrame:
        """Those of the project's raw findings that touch these recipes.

        Only a row that is known to lie outside the selection lets a stock go on.
        """
        findings = findings.with_row_index("_number").filter(
            pl.col("stock").is_null(), pl.col("rule") != UNUSED_RAW.name
        )
        touched = [findings.clear()]
        for recipe in recipes:
            for table_name in recipe.selection:
                found = findings.filter(table=table_name)
                if found.height:
                    touched.append(self._touching(recipe, table_name, found))
        return pl.concat(touched).unique("_number").sort("_number").drop("_number")

    def _touching(self, recipe: Recipe, table_name: str, findings: pl.DataFrame) -> pl.DataFrame:
        if table_name not in self._flagged:
            self._flagged[table_name] = sources.records_at(self.warehouse, table_name, findings["line"])
        flagged = self._flagged[table_name]
        chosen = flagged.filter(has_names(recipe.selection[table_name]))
        chosen = self._of_chosen_sets(chosen, table_name, recipe.selection)
        outside = flagged.join(chosen, on=ROW_ADDRESS, how="anti", nulls_equal=True).select(
            *ROW_ADDRESS, _outside=True
        )
        is_garbled = pl.col("rule") == MALFORMED_ROW.name
        years = Years(recipe.source.first_year, recipe.source.last_year)
        is_timely = in_years(years) | pl.col("column").is_in(["year", "date"])
        return (
            findings.join(outside, on=ROW_ADDRESS, how="left", nulls_equal=True)
            .filter(is_garbled | (pl.col("_outside").is_null() & is_timely))
            .drop("_outside")
        )
