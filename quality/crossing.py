"""Rules that look across raw tables. A module of rules declares them as `CROSS_CHECKS`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from quality.findings import Checked


@dataclass(frozen=True)
class CrossCheck:
    tables: tuple[str, ...]  # it runs when the first has rows
    validate: Callable[[Mapping[str, pl.DataFrame]], Checked]
    by_year: bool = False  # true if it never compares years, so that a long history is checked in blocks
    columns: tuple[str, ...] | None = None  # all that it reads of its tables, if that is much less than all
    # Boils whole years of rows down to small frames, which `validate` is then given in place of the tables.
    # Each block's summary is stored, so that a rule that compares all years need not read them all again.
    summarize: Callable[[Mapping[str, pl.DataFrame]], dict[str, pl.DataFrame]] | None = None

    def run(self, rows: Mapping[str, pl.DataFrame]) -> Checked:
        """On all the rows at once."""
        return self.validate(self.summarize(rows) if self.summarize else rows)

    @property
    def name(self) -> str:
        return f"{self.validate.__module__}.{self.validate.__qualname__}"


def with_match(rows: pl.DataFrame, others: pl.DataFrame, on: Sequence[str], name: str) -> pl.DataFrame:
    """Add a column that says whether each row has a match among `others`."""
    found = others.select(on).unique().with_columns(pl.lit(True).alias(name))
    rows = rows.join(found, on=on, how="left", nulls_equal=True, maintain_order="left")
    return rows.with_columns(pl.col(name).fill_null(False))
