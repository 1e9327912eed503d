"""What a kind of raw source is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl


@dataclass(frozen=True)
class Raw:
    """The sound rows of the source's `selection`, cut to its years. No later row is ever here.

    Each has its table's columns, `year` if it has a date, and `file`, `file_hash`, `sheet` and `line`.
    A blank cell passes the selection, since it may mean "any"; a kind decides what to make of it.
    """

    rows: Mapping[str, pl.DataFrame]
    species: str
    ages: tuple[int, int]  # the series' own, or for biology the stock's; the last is a plus group
    needs_ages: bool = False  # whether the stock file fits this series' ages
    unit: str = "fish"  # of the total: fish or kg
    recruit_age: int | None = None  # for a recruit survey, the one age that it counts
    sample_size: float | None = None  # the series' own, which no year's may exceed
    counted_ages: tuple[int, int | None] = (0, None)  # those in the series; None is a plus group

    def __getitem__(self, table_name: str) -> pl.DataFrame:
        return self.rows[table_name]


@dataclass(frozen=True)
class Derived:
    """Frames have the annual tables' columns less `stock` and `series`; absent ones are blank."""

    totals: pl.DataFrame | None = None  # year, total, effort, sample_size, cv; total_se, effort_se
    at_age: pl.DataFrame | None = None  # year, age, value, weight_kg; value_se
    biology: pl.DataFrame | None = None  # year, age, weight_kg, maturity
    # By table, the given rows that went into the result. A table not named here was used whole.
    used: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    # year, rule, amount, detail, and stratum if any: each use of a rule that fills or leaves out.
    notes: pl.DataFrame | None = None
    # year, quantity, in_records, in_series: amounts that must agree, such as kg landed and kg given ages.
    balances: pl.DataFrame | None = None
    # More tables for the release, of kind "result". Their column `series` is filled in for them.
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
