"""Reads numbers written with any decimal and thousands mark."""

from collections import Counter

import polars as pl

# 1.234 and 1,234 are a thousand times apart under the two conventions.
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}%s\d{3}$"


def _pattern(decimal: str) -> str:
    thousands = "," if decimal == "." else "."
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+" for mark in (thousands, " ", "'’"))  # noqa: RUF001
    return rf"^[+-]?(?:(?:[0-9]+|{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?$"


def tidy_numbers(text: pl.Series) -> pl.Series:
    """Plain digits and spaces, and a leading hyphen for every way to write a negative."""
    if not text.str.contains(r"[^0-9.,eE+-]|-$").any():
        return text
    return (
        text.str.normalize("NFKC")
        .str.replace_all("[\u2212\u2013]", "-")
        .str.replace(r"^\(([\d., ]+)\)$", "-${1}")
        .str.replace(r"^([\d., ]+)-$", "-${1}")
    )


def decimal_clues(text: pl.Series, separator: str | None, whole: bool) -> Counter[str]:
    """How many of these values speak for each decimal mark."""
    if separator is None:  # stored numbers come with a point whatever their author's habit
        text = text.filter(text.cast(pl.Float64, strict=False).is_null())
    point, comma = (text.str.contains(_pattern(mark)) for mark in ".,")
    clues = Counter({".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())})
    if separator == ",":
        clues["."] += int(text.str.contains(_EITHER_WAY % r"\.").sum())
    if whole:  # a count of 1,234 has no fraction
        for thousands, decimal in (",.", ".,"):
            grouped = text.str.contains(_EITHER_WAY % f"[{thousands}]") & ~text.str.ends_with("000")
            clues[decimal] += int(grouped.sum()) if separator != decimal else 0
    return +clues


def decimal_mark(clues: Counter[str]) -> str | None:
    return None if clues["."] == clues[","] == 0 else "," if clues[","] > clues["."] else "."


def parse_numbers(text: pl.Series, decimal: str | None, stored: bool) -> tuple[pl.Series, pl.Series]:
    """The numbers, null where unreadable, and which of the texts could be read in two ways."""
    mark = decimal or "."
    digits = text.str.replace_all(rf"[^0-9eE+{mark}-]", "").str.replace(",", ".", literal=True)
    numbers = pl.select(
        pl.when(text.str.contains(_pattern(mark))).then(digits.cast(pl.Float64, strict=False))
    )
    values = numbers.to_series()
    if stored:
        values = text.cast(pl.Float64, strict=False).fill_null(values)
    # A workbook that has decimal commas as text may hold 1.234 as text too.
    doubtful = {None: "," if stored else "[.,]", ",": r"\." if stored else None}.get(decimal)
    ambiguous = (
        text.str.contains(_EITHER_WAY % doubtful) if doubtful else pl.repeat(False, len(text), eager=True)
    )
    return pl.select(pl.when(values.is_finite() & ~ambiguous).then(values)).to_series(), ambiguous
