"""Turns one column's text into values of its declared type."""

import json
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import polars as pl

from pipelines.reading import dates, numbers
from pipelines.reading.options import ReadOptions
from pipelines.reading.sheet import UNCALCULATED
from pipelines.reading.units import conversion
from quality.rule import Rule
from quality.rules.reading import AMBIGUOUS_VALUE, POSSIBLE_SENTINEL, SENTINEL, UNREADABLE_VALUE
from warehouse.schema import Column

MISSING_MARKS = (
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "<na>",
    "nan",
    "nat",
    "null",
    "\\n",
    "-",
    "--",
    ".",
    "\u2013",
    "\u2014",
)
MISSING_NUMBER_MARKS = ("none", "missing", "nd", "n.d.", "?")  # in a text column these may mean something
NAME_COLUMNS = ("stock", "series", "area")
SENTINELS = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -999999.0)
POSSIBLE_SENTINELS = (9999.0, 99999.0, 999999.0, 9999999.0)
SMALL_SENTINELS = (-9.0, 99.0, 999.0, 99.9, 999.9)  # suspect only when far from the column's other values
_SPREADSHEET_ERROR = r"#(DIV/0|REF|VALUE|NUM|NULL|SPILL)!|#NAME\?"
_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "oui", "vrai"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0", "non", "faux"), False
)
_EXAMPLES = {
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "date": "a date",
    "time": "a time of day",
    "timestamp": "a date and time",
}


@dataclass(frozen=True)
class Habits:
    """How a file writes numbers and dates, as far as its settings and its values tell."""

    decimal: str | None
    date_orders: tuple[str, ...]
    stored: bool  # numbers were stored as numbers, not typed
    counts_from_1904: bool = False  # its serial dates do, as in workbooks from older Macs


@dataclass(frozen=True)
class Fault:
    rule: Rule
    texts: pl.Series  # the cells, as written, that have it
    explanation: str


def trim(text: pl.Expr) -> pl.Expr:
    return text.str.strip_chars(" \t\n\0\x1a\u00a0\u200b\u202f\u3000")


def code_key(text: object) -> str:
    """Codes are compared without case, spacing or leading zeros; punctuation counts, as in `2+`."""
    key = re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", str(text)).casefold()).strip()
    return re.sub(r"^0*(\d+)(?:\.0*)?$", r"\1", key)


def meaningful(written: pl.Series, column: Column, options: ReadOptions) -> pl.DataFrame:
    """The distinct texts that are not missing-value marks: as `written`, and as `text` once decoded."""
    written = written.drop_nulls().unique()
    marks = [*MISSING_MARKS, *(() if column.type == "text" else MISSING_NUMBER_MARKS)]
    marks = [mark for mark in marks if mark not in map(str.lower, column.allowed)]
    marks += [str(mark).strip().lower() for mark in options.missing]
    missing = written.str.to_lowercase().is_in(marks)
    as_numbers = pl.Series([str(mark) for mark in options.missing], dtype=pl.String).cast(
        pl.Float64, strict=False
    )
    if as_numbers.count():  # -999 also stands for -999.0 and -999,00
        plain = numbers.tidy_numbers(written).str.replace(r",(\d{1,2})$", ".${1}")
        missing |= (
            plain.cast(pl.Float64, strict=False).is_in(as_numbers.drop_nulls().implode()).fill_null(False)
        )
    text = pl.select(pl.when(~missing).then(written)).to_series()
    if codes := {code_key(code): str(value) for code, value in options.codes.get(column.name, {}).items()}:
        decoded = [codes.get(code_key(each), kept) or None for each, kept in zip(written, text, strict=True)]
        text = pl.Series(decoded, dtype=pl.String)
    if column.type in ("number", "integer"):
        text = numbers.tidy_numbers(text)
    return pl.DataFrame({"written": written, "text": text}).drop_nulls()


def clues(text: pl.Series, column: Column, separator: str | None) -> Counter[str]:
    if column.type in ("number", "integer"):
        return numbers.decimal_clues(text, separator, whole=column.type == "integer")
    return dates.order_clues(text) if column.type in ("date", "timestamp") else Counter()


def convert(
    distinct: pl.DataFrame, column: Column, options: ReadOptions, habits: Habits
) -> tuple[pl.Series, list[Fault]]:
    """A value for each row of `meaningful`, and the faults among them."""
    written, text = distinct["written"], distinct["text"]
    ambiguous, faults = pl.repeat(False, len(text), eager=True), []
    if column.type == "text":
        broken = written.filter(text.str.contains(_SPREADSHEET_ERROR) & column.required)
        spoilt = Fault(UNREADABLE_VALUE, broken, "which is a spreadsheet's error; mend its formula")
        return _text(text, column), [_uncalculated(written), spoilt]
    if column.type == "boolean":
        values = text.str.to_lowercase().replace_strict(_TRUTH, default=None, return_dtype=pl.Boolean)
    elif column.type in ("date", "timestamp"):
        parse = dates.parse_dates if column.type == "date" else dates.parse_timestamps
        values, ambiguous = parse(text, habits.date_orders)
        if habits.counts_from_1904:
            values = dates.counted_from_1904(text, values)
    elif column.type in ("number", "integer"):
        values, ambiguous = numbers.parse_numbers(text, habits.decimal, habits.stored)
        faults = _sentinels(written, values)
        values = _in_own_unit(values, column, options)
    else:
        values = dates.parse_times(text)
    unreadable = written.filter(values.is_null() & ~ambiguous & (written != UNCALCULATED))
    return values, [
        Fault(UNREADABLE_VALUE, unreadable, _why_unreadable(column, habits)),
        _uncalculated(written),
        Fault(AMBIGUOUS_VALUE, written.filter(ambiguous), _why_ambiguous(column)),
        *faults,
    ]


def json_member(distinct: pl.DataFrame, column: Column, habits: Habits) -> tuple[pl.Series, list[Fault]]:
    """`"name":value` for an undeclared column: a number where the text is one, else the text."""
    written, text = distinct["written"], distinct["text"]
    values, ambiguous = numbers.parse_numbers(numbers.tidy_numbers(text), habits.decimal, habits.stored)
    is_label = text.str.contains(r"^0\d|^\d{16,}$")  # a number would lose its zeros or its last digits
    quoted = pl.struct(v=text.str.normalize("NFC")).struct.json_encode().str.slice(5).str.strip_suffix("}")
    number = pl.when(~is_label).then(values.cast(pl.String).str.strip_suffix(".0"))
    member = pl.lit(json.dumps(column.name, ensure_ascii=False) + ":") + number.fill_null(quoted)
    faults = [
        Fault(AMBIGUOUS_VALUE, written.filter(ambiguous), _why_ambiguous(column)),
        _uncalculated(written),
    ]
    return pl.select(pl.when(~ambiguous).then(member)).to_series(), faults + _sentinels(written, values)


def _uncalculated(written: pl.Series) -> Fault:
    advice = "since Excel never calculated it; open the workbook in Excel, and save it"
    return Fault(UNREADABLE_VALUE, written.filter(written == UNCALCULATED), advice)


def _text(text: pl.Series, column: Column) -> pl.Series:
    text = text.str.normalize("NFC").str.replace_all("\u00a0", " ")
    if column.allowed:
        proper = {code_key(code): code for code in column.allowed}
        return pl.Series([proper.get(code_key(each), each) for each in text], dtype=pl.String)
    return as_names(text) if column.name in NAME_COLUMNS else text


def as_names(text: pl.Series) -> pl.Series:
    return text.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", "_")


def _in_own_unit(values: pl.Series, column: Column, options: ReadOptions) -> pl.Series:
    if column.name in options.units:
        factor, offset = conversion(options.units[column.name], column.unit)
        values = (values * factor + offset).round_sig_figs(15)
    if column.type == "number":
        return pl.select(pl.when(values.is_finite()).then(values)).to_series()
    is_whole = (values == values.round()) & (values.abs() < 2**53)
    return pl.select(pl.when(is_whole).then(values).cast(pl.Int64, strict=False)).to_series()


def _sentinels(written: pl.Series, values: pl.Series) -> list[Fault]:
    others = values.filter(~values.is_in([*SENTINELS, *POSSIBLE_SENTINELS, *SMALL_SENTINELS])).abs().sort()
    suspects = [
        *POSSIBLE_SENTINELS,
        *(mark for mark in SMALL_SENTINELS if len(others) and abs(mark) > 2 * others[-1]),
    ]
    advice = "which looks like a mark for a missing value; if it is, list it in `missing` under [[files]]"
    return [
        Fault(SENTINEL, written.filter(values.is_in(SENTINELS)), advice),
        Fault(POSSIBLE_SENTINEL, written.filter(values.is_in(suspects)), advice),
    ]


def _why_unreadable(column: Column, habits: Habits) -> str:
    habit = ""
    if column.type == "number" and habits.decimal:
        habit = f" with this file's decimal mark, '{habits.decimal}'"
    if column.type in ("date", "timestamp") and len(habits.date_orders) == 1:
        habit = f" in this file's date_order, {habits.date_orders[0]}"
    return (
        f"which is not {_EXAMPLES[column.type]}{habit}; fix it, or use `missing` or `codes` under [[files]]"
    )


def _why_ambiguous(column: Column) -> str:
    doubt, setting = "a decimal from a thousands mark", 'decimal = "." or ","'
    if column.type in ("date", "timestamp"):
        doubt, setting = "the day from the month or year", 'date_order = "dmy", "mdy" or "ymd"'
    return f"which is ambiguous: nothing in the file tells {doubt}; set {setting} under [[files]]"
