"""Splits CSV and TSV text into cells, keeping each row's true line number."""

import csv
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import polars as pl

from pipelines.reading import limits
from pipelines.reading.encoding import decoded_pieces
from pipelines.reading.sheet import BLOCK_SCHEMA, Sheet

SEPARATORS = (",", ";", "\t", "|", " ")


def open_delimited(
    data: bytes, encoding: str, separator: str | None, score: Callable[[Sequence[str]], int]
) -> Sheet:
    """`score` says how well a row serves as the header; the separator that gives the best one is taken."""
    line_count = max(data.count(b"\n"), data.count(b"\r"))
    limits.enforce(line_count - 1, limits.MAX_ROWS, "rows")
    start = next(decoded_pieces(data, encoding), "")[:200_000].split("\n")
    if separator is None:
        lines = start[: limits.HEADER_SEARCH_ROWS]

        def best_header(mark: str) -> int:
            rows = (_split_loosely(line[:50_000], mark)[: limits.MAX_COLUMNS] for line in lines)
            return max(score(row) for row in rows)

        separator = max(SEPARATORS, key=best_header)
    opening, count = None, 2 * limits.HEADER_SEARCH_ROWS
    if len(start) > count + limits.MAX_LINES_IN_A_ROW + 1:
        opening, _ = _split(pl.Series(start[:-1]), count, separator, 1)
    blocks = partial(_blocks, data, encoding, separator)
    ends_mid_line = not data[-100:].rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
    return Sheet(
        blocks, separator=separator, opening=opening, line_count=line_count, ends_mid_line=ends_mid_line
    )


def _blocks(data: bytes, encoding: str, separator: str) -> Iterator[pl.DataFrame]:
    first_line, rest = 1, ""
    for number, piece in enumerate(decoded_pieces(data, encoding)):
        if number:
            lines = pl.Series([rest]).str.split("\n").explode()
            # The last lines wait for the next piece, since a quoted cell may run on into it.
            block, used = _split(lines, max(len(lines) - limits.MAX_LINES_IN_A_ROW, 0), separator, first_line)
            first_line, rest = first_line + used, "\n".join(lines[used:])
            yield block
        rest += piece
    lines = pl.Series([rest]).str.split("\n").explode()
    yield _split(lines, len(lines), separator, first_line)[0]


def _split(lines: pl.Series, count: int, separator: str, first_line: int) -> tuple[pl.DataFrame, int]:
    """Split the rows that start in the first `count` lines. Returns them, and how many lines they took."""
    lines = lines.fill_null("")
    limits.enforce(lines.str.len_bytes().sort()[-1], limits.MAX_LINE_BYTES, "bytes in a line")
    mark = rf"\x{{{ord(separator):x}}}"
    cell = rf'(?: *"[^"{mark}]*" *|[^"{mark}]*)'
    # Lines whose quotes guard nothing are split in bulk; the others go through the csv module.
    is_plain = lines.head(count).str.contains(rf"^{cell}(?:{mark}{cell})*$").to_numpy().copy()
    if separator == " ":
        is_plain[:] = False
    quoted, used = [], 0
    if not is_plain.all():
        texts = lines.to_list()
        for index in (~is_plain).nonzero()[0].tolist():
            if index >= used:
                cells, taken, is_bad = _quoted_row(texts, index, separator)
                quoted.append((first_line + index, cells, is_bad))
                used = index + taken
                is_plain[index:used] = False
    block = (
        pl.DataFrame(
            {"line": pl.int_range(first_line, first_line + count, eager=True), "text": lines.head(count)}
        )
        .filter(pl.Series(is_plain, dtype=pl.Boolean))
        .select(
            "line",
            cells=pl.col("text").str.replace_all('"', "", literal=True).str.split(separator),
            bad_quote=False,
        )
    )
    if quoted:
        numbers, rows, faults = zip(*quoted, strict=True)
        # One join and one split are far quicker than building a list column from Python lists.
        joined = pl.Series(["\r".join(row) for row in rows]).str.split("\r")
        others = pl.DataFrame({"line": numbers, "cells": joined, "bad_quote": faults}, schema=BLOCK_SCHEMA)
        block = pl.concat([block, others]).sort("line")
    return block, max(used, count)


def _quoted_row(lines: list[str], index: int, separator: str) -> tuple[list[str], int, bool]:
    """A row's cells, the lines it takes, and whether a quote in it is left open."""
    stop = min(index + limits.MAX_LINES_IN_A_ROW, len(lines))
    source = (lines[each].rstrip(" ") + "\n" for each in range(index, stop))
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return _split_loosely(lines[index], separator), 1, lines[index].count('"') % 2 == 1
    taken = reader.line_num
    # Two stray quotes would swallow the rows between them, each as wide as the row they seem to make.
    ends = (lines[index], lines[index + taken - 1])
    if taken > 1 and all(line.count(separator) >= len(cells) - 1 > 0 for line in ends):
        return lines[index].split(separator), 1, True
    return cells, taken, False


def _split_loosely(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)
