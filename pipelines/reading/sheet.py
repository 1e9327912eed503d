"""What every file format is reduced to: rows of text cells, with their line numbers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

from pipelines.reading.sheet_layout import Layout
from quality.rule import Rule

BLOCK_CELLS = 2_000_000  # a large file is worked through in blocks, to bound memory
UNCALCULATED = "a formula with no saved result"  # stands in its cell
BLOCK_SCHEMA = pl.Schema({"line": pl.Int64(), "cells": pl.List(pl.String), "bad_quote": pl.Boolean()})


@dataclass(frozen=True)
class Sheet:
    blocks: Callable[[], Iterator[pl.DataFrame]]  # frames of BLOCK_SCHEMA; may be called again
    name: str | None = None
    separator: str | None = None  # None where the format stores numbers as numbers
    is_hidden: Callable[[], bool] = lambda: False
    opening: pl.DataFrame | None = None  # its first rows, where those come much cheaper than a block
    line_count: int = 0  # for text; the other formats check their size as they are opened
    layout: Callable[[], Layout] = Layout
    ends_mid_line: bool = False  # text with no line end after its last row


@dataclass(frozen=True)
class Remark:
    rule: Rule
    message: str
    line: int
    column: str | None = None
    value: str | None = None


def block_of(cells: pl.DataFrame, first_line: int) -> pl.DataFrame:
    """A block from a frame of text columns."""
    return cells.select(
        line=pl.int_range(first_line, first_line + cells.height),
        cells=pl.concat_list(pl.nth(range(cells.width))),
        bad_quote=False,
    )
