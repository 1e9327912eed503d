"""Raw records that no stock reads: counted, named, and searched for slips of spelling."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from pipelines.series.recipes import Recipe
from pipelines.series.selecting import has_names, in_years
from quality.findings import Checked, combine, combine_checked, finding
from quality.raw_rules import UNUSED_RAW, likely_slips, validate_spelling
from warehouse import sources
from warehouse.schema import Table
from warehouse.sources import Years
from warehouse.store import Warehouse

MOST_NAMED = 5


class Usage:
    """One raw table's rows, counted by the columns that any stock chooses them by."""

    def __init__(self, warehouse: Warehouse, table: Table, recipes: Mapping[str, Sequence[Recipe]]) -> None:
        self.warehouse, self.table = warehouse, table
        self.readers = [
            (stock, recipe.selection[table.name], Years(recipe.source.first_year, recipe.source.last_year))
            for stock, own in recipes.items()
            for recipe in own
            if table.name in recipe.selection
        ]
        chosen = {column for _, names, _ in self.readers for column, wanted in names.items() if wanted}
        self.columns = [each.name for each in table.columns if each.name in {"program", *chosen}]

    def _counts(self) -> pl.DataFrame:
        return sources.count_by(self.warehouse, self.table.name, self.columns)

    def ledger(self) -> pl.DataFrame:
        """The rows of `record_use`."""
        nothing = pl.lit(None, pl.String)
        names = pl.concat_list(nothing, *(pl.format(f"{name} {{}}", name) for name in self.columns))
        stocks = pl.concat_list(
            nothing,
            *(
                pl.when(has_names(wanted), in_years(years)).then(pl.lit(stock))
                for stock, wanted, years in self.readers
            ),
        )
        return (
            self._counts()
            .with_columns(
                names=names.list.join(", "), stocks=stocks.list.unique().list.sort().list.join(", ")
            )
            .group_by("names", pl.col("stocks").replace("", None), maintain_order=True)
            .agg(first_year=pl.col("year").min(), last_year=pl.col("year").max(), rows=pl.col("rows").sum())
        )

    def validate(self) -> Checked:
        results, findings = combine_checked(self._misspellings())
        unused = (
            self.ledger()
            .filter(pl.col("stocks").is_null())
            .sort("rows", descending=True, maintain_order=True)
        )
        if unused.is_empty():
            return Checked(results, findings)
        named = "; ".join(
            f"{names or 'all'} ({rows:,})"
            for names, rows in unused.select("names", "rows").head(MOST_NAMED).rows()
        )
        more = (
            f"; and {unused.height - MOST_NAMED:,} more in the table record_use"
            if unused.height > MOST_NAMED
            else ""
        )
        message = f"no stock reads {sum(unused['rows']):,} of its rows: {named}{more}"
        return Checked(results, combine([findings, finding(UNUSED_RAW, message, table=self.table.name)]))

    def _misspellings(self) -> Iterator[Checked]:
        counts = self._counts()
        for column in self.columns:
            written = dict(counts.drop_nulls(column).group_by(column).agg(pl.col("rows").sum()).rows())
            known = {name for _, names, _ in self.readers for name in names.get(column, ())}
            suspects = []
            all_slips: dict[str, str] = {}
            for stock, names, years in self.readers:
                if slips := likely_slips(written, names.get(column, ()), known):
                    rows = sources.current_records(
                        self.warehouse, self.table.name, {**names, column: list(slips)}, years
                    )
                    suspects.append(rows.with_columns(stock=pl.lit(stock)))
                    all_slips |= slips
            if suspects:
                yield validate_spelling(
                    self.table, pl.concat(suspects).unique(maintain_order=True), column, all_slips
                )
