"""Raw records that no stock reads: counted, named, and searched for slips of spelling."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from pipelines.project.recipes import Recipe
from pipelines.records.selecting import has_names, in_years
from quality.findings import Checked, combine, combine_checked, finding
from quality.rules.raw import (
    UNUSED_RAW,
    changed_codes,
    likely_slips,
    validate_changed_codes,
    validate_spelling,
)
from warehouse import sources
from warehouse.schema import Table
from warehouse.sources import Years
from warehouse.store import Warehouse
from warehouse.tables.surveys import SURVEY_CATCHES

MAX_NAMED = 5
_SPECIES = ("species", "target_species")


class _Reader(NamedTuple):
    stock: str
    names: dict[str, tuple[str, ...]]  # by which it chooses this table's rows
    years: Years
    sought: dict[str, tuple[str, ...]]  # all that it looks for in them


def _names_sought(recipe: Recipe, table: Table) -> dict[str, tuple[str, ...]]:
    """A fishery reads the landings of every species, but a misspelt one would still leave its catch."""
    sought: dict[str, tuple[str, ...]] = dict.fromkeys(_SPECIES, (recipe.species,))
    for names in (*recipe.selection.values(), recipe.selection[table.name]):
        sought |= names
    return {column.name: sought[column.name] for column in table.columns if sought.get(column.name)}


class Usage:
    """One raw table's rows, counted by the columns that any stock chooses them by."""

    def __init__(self, warehouse: Warehouse, table: Table, recipes: Mapping[str, Sequence[Recipe]]) -> None:
        self.warehouse, self.table = warehouse, table
        self.readers = [
            _Reader(
                stock,
                recipe.selection[table.name],
                Years(recipe.source.first_year, recipe.source.last_year),
                _names_sought(recipe, table),
            )
            for stock, own in recipes.items()
            for recipe in own
            if table.name in recipe.selection
        ]
        chosen = {column for reader in self.readers for column, wanted in reader.names.items() if wanted}
        self.columns = [each.name for each in table.columns if each.name in {"program", *chosen}]

    def ledger(self) -> pl.DataFrame:
        """The rows of `record_use`."""
        nothing = pl.lit(None, pl.String)
        names = pl.concat_list(nothing, *(pl.format(f"{name} {{}}", name) for name in self.columns))
        stocks = pl.concat_list(
            nothing,
            *(
                pl.when(has_names(wanted), in_years(years)).then(pl.lit(stock))
                for stock, wanted, years, _ in self.readers
            ),
        )
        return (
            sources.count_by(self.warehouse, self.table.name, self.columns)
            .with_columns(
                names=names.list.join(", "), stocks=stocks.list.unique().list.sort().list.join(", ")
            )
            .group_by("names", pl.col("stocks").replace("", None), maintain_order=True)
            .agg(first_year=pl.col("year").min(), last_year=pl.col("year").max(), rows=pl.col("rows").sum())
        )

    def validate(self) -> Checked:
        results, findings = combine_checked([*self._misspellings(), *self._changed_codes()])
        unused = (
            self.ledger()
            .filter(pl.col("stocks").is_null())
            .sort("rows", descending=True, maintain_order=True)
        )
        if unused.is_empty():
            return Checked(results, findings)
        named = "; ".join(
            f"{names or 'all'} ({rows:,})"
            for names, rows in unused.select("names", "rows").head(MAX_NAMED).rows()
        )
        more = (
            f"; and {unused.height - MAX_NAMED:,} more in the table record_use"
            if unused.height > MAX_NAMED
            else ""
        )
        message = f"no stock reads {sum(unused['rows']):,} of its rows: {named}{more}"
        return Checked(results, combine([findings, finding(UNUSED_RAW, message, table=self.table.name)]))

    def _changed_codes(self) -> Iterator[Checked]:
        """In other tables a changed code leaves a gap, which is found. Here it would be a catch of none."""
        if self.table != SURVEY_CATCHES:
            return
        counts = sources.count_by(self.warehouse, self.table.name, ["program", "species", "life_stage"])
        for column in ("species", "life_stage"):
            known = {name for reader in self.readers for name in reader.names[column]}
            suspects = []
            for stock, names, years, _ in self.readers:
                own = counts.filter(has_names({**names, column: ()}), in_years(years))
                for wanted in names[column]:
                    for program, code in changed_codes(own, column, wanted, known).rows():
                        if likely_slips({code: 0}, [wanted], known, column in _SPECIES):
                            continue  # a misspelt_name already
                        chosen = {**names, "program": [program], column: [code]}
                        rows = sources.current_records(self.warehouse, self.table.name, chosen, years)
                        rows = rows.filter(pl.col(column) == code)
                        suspects.append(rows.with_columns(stock=pl.lit(stock), _meant=pl.lit(wanted)))
            if suspects:
                yield validate_changed_codes(self.table, pl.concat(suspects), column)

    def _misspellings(self) -> Iterator[Checked]:
        columns = list(dict.fromkeys(column for reader in self.readers for column in reader.sought))
        if not columns:
            return
        counts = sources.count_by(self.warehouse, self.table.name, columns)
        for column in columns:
            written = dict(counts.drop_nulls(column).group_by(column).agg(pl.col("rows").sum()).rows())
            known = {name for reader in self.readers for name in reader.sought.get(column, ())}
            suspects = []
            all_slips: dict[str, str] = {}
            for stock, names, years, sought in self.readers:
                if slips := likely_slips(written, sought.get(column, ()), known, column in _SPECIES):
                    rows = sources.current_records(
                        self.warehouse, self.table.name, {**names, column: list(slips)}, years
                    )
                    suspects.append(rows.with_columns(stock=pl.lit(stock)))
                    all_slips |= slips
            if suspects:
                yield validate_spelling(
                    self.table, pl.concat(suspects).unique(maintain_order=True), column, all_slips
                )
