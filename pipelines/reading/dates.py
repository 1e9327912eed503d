"""Reads dates and times of day, however they are spelt. Each distinct text is read once."""

import datetime
import re
from collections import Counter
from contextlib import suppress
from functools import lru_cache

import polars as pl

ORDERS = ("dmy", "mdy", "ymd")
CENTURY_PIVOT = 50  # a two-digit year below this is 20xx
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
)
_SERIAL = r"^[1-7]\d{4}([.,]\d+)?$"  # days since the epoch, for 1927 to 2119
_CLOCK = (
    r"(?i)(\d{1,2})[:h](\d{2})(?::(\d{2}(?:[.,]\d+)?))?"
    r" ?(?:([ap])\.?m\.?)? ?(?:Z|UTC|[+-]\d{2}(?::?\d{2})?)?$"
)


@lru_cache(maxsize=100_000)
def _readings(text: str) -> dict[str, datetime.date]:
    """The date that a text gives under each order of day, month and year in which it is one."""
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(st|nd|rd|th|er)\b", "", text.lower())
    if re.fullmatch(_SERIAL, text):
        return dict.fromkeys(ORDERS, _SPREADSHEET_EPOCH + datetime.timedelta(int(text[:5])))
    part = r"(\d{1,4}|[^\W\d_]{3,9})"
    found = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text) or re.fullmatch(r"(\d\d?)([a-z]{3})(\d{4})", text)
    found = found or re.fullmatch(rf"{part}[-/., ]+{part}[-/., ]+{part}", text)
    if not found:
        return {}
    parts = found.groups()
    dates = {order: date for order in ORDERS if (date := _date(**dict(zip(order, parts, strict=True))))}
    if parts[1].isalpha() and "dmy" in dates:  # 18-Jun-13 is how spreadsheets write 18 June
        return dict.fromkeys(ORDERS, dates["dmy"]) | dates
    is_plain = len(parts[0]) == 4 or not "".join(parts).isdigit()
    return dict.fromkeys(ORDERS, next(iter(dates.values()))) if is_plain and dates else dates


def _date(d: str, m: str, y: str) -> datetime.date | None:
    if not (d.isdecimal() and y.isdecimal() and len(d) <= 2 and len(y) in (2, 4)):
        return None
    months = {n for names in _MONTH_NAMES for n, name in enumerate(names.split(), 1) if name.startswith(m)}
    year = int(y) + (0 if len(y) == 4 else 2000 if int(y) < CENTURY_PIVOT else 1900)
    with suppress(ValueError):
        return datetime.date(year, months.pop() if len(months) == 1 else int(m), int(d))
    return None


def _day_part(text: pl.Series) -> pl.Series:
    return text.str.normalize("NFKC").str.replace(r"(?i)(?:,? +|T)" + _CLOCK, "").str.slice(0, 60)


def order_clues(text: pl.Series) -> Counter[str]:
    """How many of these dates each order can read."""
    return Counter(order for day in _day_part(text).unique() for order in _readings(day))


def likeliest_orders(clues: Counter[str]) -> tuple[str, ...]:
    return tuple(order for order in ORDERS if clues[order] == max(clues.values(), default=0))


def _dates_in(day: str, orders: tuple[str, ...]) -> set[datetime.date]:
    readings, has_month_name = _readings(day), re.search(r"[^\W\d_]", day) is not None
    return {readings[order] for order in (orders[:1] if has_month_name else orders) if order in readings}


def parse_dates(text: pl.Series, orders: tuple[str, ...]) -> tuple[pl.Series, pl.Series]:
    """The dates, null where unreadable, and which of the texts the `orders` disagree on."""
    if text.is_empty():
        return pl.Series(dtype=pl.Date), pl.Series(dtype=pl.Boolean)
    days = _day_part(text)
    distinct, dates, doubts = days.unique(), [], []
    for day in distinct:
        found = _dates_in(day, orders)
        doubts.append(len(found) > 1)
        dates.append(found.pop() if len(found) == 1 else None)
    return (
        days.replace_strict(distinct, pl.Series(dates, dtype=pl.Date), return_dtype=pl.Date),
        days.replace_strict(distinct, pl.Series(doubts, dtype=pl.Boolean), return_dtype=pl.Boolean),
    )


def years_of(text: pl.Series, orders: tuple[str, ...]) -> dict[str, str]:
    """The year of each text that is a date, where the `orders` agree on it."""
    text = text.filter(text.str.contains(r"\w[-/. ]+\w+[-/., ]+\w")).unique()
    years = {}
    for each, day in zip(text, _day_part(text), strict=True):
        if len(found := {date.year for date in _dates_in(day, orders)}) == 1:
            years[each] = str(found.pop())
    return years


def counted_from_1904(text: pl.Series, dates: pl.Series) -> pl.Series:
    """Move the dates that were bare serial numbers. The library has moved those formatted as dates."""
    gap = datetime.date(1904, 1, 1) - _SPREADSHEET_EPOCH
    return dates.dt.offset_by(f"{gap.days}d").zip_with(text.str.contains(_SERIAL), dates)


def parse_times(text: pl.Series) -> pl.Series:
    """15:35, 3:35 pm or 1535. A date before the time is ignored, as spreadsheets supply one."""
    text = text.str.normalize("NFKC").str.replace(r"^(\d{1,2})(\d{2})(?:\.0)?$", "${1}:${2}")
    parts = text.str.extract_groups(r"(?:^|[ T])" + _CLOCK).struct.unnest()
    hour, minute, second = (
        pl.col(name).str.replace(",", ".").cast(pl.Float64, strict=False) for name in ("1", "2", "3")
    )
    second, half = second.fill_null(0), pl.col("4").str.to_lowercase()
    valid = (hour <= pl.when(half.is_null()).then(23).otherwise(12)) & (minute < 60) & (second < 60)
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p"))
    microseconds = ((hour * 3600 + minute * 60 + second) * 1e6).round().cast(pl.Int64)
    return parts.select(pl.when(valid).then(microseconds * 1000).cast(pl.Time, strict=False)).to_series()


def parse_timestamps(text: pl.Series, orders: tuple[str, ...]) -> tuple[pl.Series, pl.Series]:
    """A date with no time is midnight."""
    dates, ambiguous = parse_dates(text, orders)
    timed = text.str.contains(r"(?i)[ T]" + _CLOCK)
    times = pl.when(timed).then(parse_times(text)).otherwise(datetime.time())
    fraction = ("0." + text.str.extract(_SERIAL).str.slice(1)).cast(pl.Float64, strict=False).fill_null(0)
    seconds = pl.duration(seconds=pl.lit((fraction * 86400).round().cast(pl.Int64)))
    return pl.select(pl.lit(dates).dt.combine(times, "us") + seconds).to_series(), ambiguous
