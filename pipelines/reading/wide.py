"""Wide tables: which headings are ages, years or names, and which are only sums."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from pipelines.reading.cells import code_key
from pipelines.reading.options import Across, ReadOptions
from quality.spelling import fold
from warehouse.schema import Table
from warehouse.tables.annual import AGE, ANNUAL_AT_AGE, YEAR

AGES_ACROSS = Across(headings="age", cells="value")

# R writes the headings 2 and 7+ as X2 and X7.
_AGE = re.compile(
    r"(?:(?:ages?|\u00e2ges?|a|x)[ ._-]*)?(?P<least>>= ?|\u2265 ?)?(?P<age>\d{1,3})(?:\.0)?"
    r"(?:[ _-]?(?:y|yrs?|years?|ans?))?"
    r"(?P<plus>[ _]?(?:\+|plus|p|(?:and|&|or) (?:older|over|up))|\.)?(?: ?\([^()\d%]*\))?"
)
_YEAR = re.compile(r"[xy]?(\d{4})(?:\.0)?")
_SUM = re.compile(
    r"\b(?:(?:sub|grand)?totals?|totaux|tot|sum)\b"
    r"|^(?:all(?: \w+)?|lake ?wide|overall|combined|mean|average|avg)$"
)
_LIKE_AN_AGE = re.compile(
    r"\d|\+|^age|\b(?:yoy|young|yearlings?|yao|older|plus)\b|^(?:n/?a|nan|inf|null|\W+)$"
)
_NO_NAME = re.compile(r"|x|v1|1|unnamed0")  # what R and pandas call a column with none, folded
_YEARS_DOWN = re.compile(r"(?:yr|years?|ann\u00e9e)(?:ages?)?|ages?(?:yr|years?)")


def _plain(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", heading[:200]).casefold().split())


def age_of(heading: str) -> int | None:
    """The age in a heading such as `2`, `Age 2`, `age2` or `7+`."""
    found = _AGE.fullmatch(_plain(heading))
    return int(found["age"]) if found and int(found["age"]) <= (AGE.maximum or 0) else None


def year_of(text: str) -> int | None:
    found = _YEAR.fullmatch(_plain(text))
    return int(found[1]) if found and (YEAR.minimum or 0) <= int(found[1]) <= (YEAR.maximum or 0) else None


def is_sum(heading: str) -> bool:
    """Whether a heading is that of a total or a mean of the other columns."""
    return _SUM.search(re.sub(r"[\W_]+", " ", _plain(heading)).strip()) is not None


def _is_plus(heading: str) -> bool:
    found = _AGE.fullmatch(_plain(heading))
    return bool(found and (found["plus"] or found["least"]))


def has_run(cells: Sequence[str], column: str) -> bool:
    """Whether a row holds successive ages or years, as a header would and a year's record would not."""
    years = set(map(year_of, cells)) - {None}
    if column == "age" and years:
        return False
    numbers = set(map(age_of, cells)) if column == "age" else years if column == "year" else set()
    return any(number is not None and number + 1 in numbers for number in numbers)


def may_have_ages_across(table: Table, options: ReadOptions) -> bool:
    return table.name == ANNUAL_AT_AGE.name and not {"age", "value"} & set(options.constants)


def listed_headings(across: Across, options: ReadOptions) -> dict[str, str]:
    return {code_key(heading): heading for heading in options.codes.get(across.headings, {})}


def names_years(heading: str, is_wide: bool) -> bool:
    """Whether a first column of years may stand under this heading. Under "Year class" it may not."""
    return bool(_NO_NAME.fullmatch(fold(heading)) or (is_wide and _YEARS_DOWN.fullmatch(fold(heading))))


def columns_across(
    others: Mapping[int, str], across: Across, options: ReadOptions
) -> tuple[dict[int, str], list[str]]:
    """Of the headings that name no column: the value that each gives, and what stops a whole reading."""
    if listed := listed_headings(across, options):
        return {at: heading for at, heading in others.items() if code_key(heading) in listed}, []
    others = {at: heading for at, heading in others.items() if not is_sum(heading)}
    number_of = {"age": age_of, "year": year_of}.get(across.headings)
    if number_of is None:
        return others, []
    taken = {at: number for at, heading in others.items() if (number := number_of(heading)) is not None}
    faults = [
        f"heading '{heading}' is not one {across.headings}"
        for at, heading in others.items()
        if taken
        and at not in taken
        and (min(taken) < at < max(taken) or _LIKE_AN_AGE.search(_plain(heading)))
    ]
    # Where every age has a plus, it only says that the fish are past their birthday.
    groups = [at for at in taken if _is_plus(others[at])]
    for at in groups if len(groups) < len(taken) else ():
        if any(number >= taken[at] for other, number in taken.items() if other != at):
            faults.append(f"heading '{others[at]}' takes in ages that have columns of their own")
            del taken[at]
    return {at: str(number) for at, number in taken.items()}, faults


def with_group_names(headings: list[str], upper: list[str]) -> list[str]:
    """Where a heading repeats under several groups, each takes its group's: `Harvest OH`, `Effort OH`."""

    def has_repeats(texts: list[str]) -> bool:
        keys = [code_key(text) for text in texts if text and not is_sum(text)]
        return len(set(keys)) < len(keys)

    group, named = "", headings[:1]
    for heading, above in zip(headings[1:], [*upper[1:], *[""] * len(headings)], strict=False):
        group = above or group
        named.append(f"{group} {heading}".strip() if heading else "")
    return named if has_repeats(headings) and not has_repeats(named) else headings
