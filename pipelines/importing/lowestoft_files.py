"""Reads the ICES Lowestoft format, as SAM and the VPA suite do: tables by year and age, and surveys."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.catch_at_age.data import MAX_YEARS
from assessment.checks import listed
from assessment.settings.stock import MAX_AGES, MAX_SERIES
from pipelines.errors import SettingsError
from pipelines.importing.number_stream import NUMBER, Faults, Field, NumberStream, read_lines

FULL, BY_AGE, ONE_VALUE, BY_YEAR = 1, 2, 3, 5
MISSING = ("NA", "NaN", "na", "nan")
_YEARS = re.compile(r"\s*(1[89]|2[01])\d\d(\.0*)?[\s,]+(1[89]|2[01])\d\d\b")


@dataclass(frozen=True)
class AgeTable:
    years: Integers
    ages: Integers
    cells: Field  # (years, ages); NaN where the file has NA or a negative number

    def over(self, years: Integers, ages: Integers) -> Field:
        cells = self.cells
        for kind, own, wanted in (("year", self.years, years), ("age", self.ages, ages)):
            if len(lacking := np.setdiff1d(wanted, own)):
                raise SettingsError(f"{cells.path} lacks {kind} {listed(lacking)}, which the catch has.")
        return cells.part(cells.name, (years - self.years[0])[:, None], ages - self.ages[0])


@dataclass(frozen=True)
class SurveyTable:
    name: str
    years: Integers
    ages: Integers | None  # None for an index without ages, which has one column
    season: tuple[float, float]  # shares of the year gone by at its start and end
    values: Floats  # (years, ages) for each unit of effort; NaN where missing


def _words(line: str) -> list[str]:
    return line.partition("#")[0].split()


def _leading_numbers(line: str) -> list[str]:
    return list(takewhile(lambda word: word in MISSING or NUMBER.fullmatch(word), _words(line)))


def _is_text(line: str) -> bool:
    """Not a row of numbers, nor one with a slip in it."""
    words = _words(line)
    return not words or not (words[0] in MISSING or re.fullmatch(r"[-+.,\d][-+.,\deE]*", words[0]))


class _Lines:
    """A file's lines with their numbers, from the first range of years, less `back` lines."""

    def __init__(self, path: Path, faults: Faults, notes: list[str], back: int = 0) -> None:
        lines = read_lines(path)
        self.path, self.last, self.faults, self.notes = path, len(lines), faults, notes
        filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
        # Two lines are skipped whatever they hold, but a title may run on.
        after = [(number, line) for number, line in filled if number > 2]
        start = next((at for at, (_, line) in enumerate(after[:20]) if _YEARS.match(line)), back)
        self.heading = lines[: after[start][0] - 1] if start < len(after) else lines
        self.has_commas = start < len(after) and "," in after[start][1].partition("#")[0]
        self.rest = after[max(start - back, 0) :][::-1]

    def take(self, name: str) -> tuple[int, str]:
        """The next line that is more than a comment."""
        while self.rest and not _words(self.rest[-1][1]):
            self.rest.pop()
        if not self.rest:
            raise SettingsError(f"{self.path}, line {self.last}, {name}: the file ends too soon.")
        number, line = self.rest.pop()
        return number, line.replace(",", " ") if self.has_commas else line

    def numbers(self, name: str, count: int) -> Field:
        """The next line's first `count` numbers, which a remark may follow."""
        number, line = self.take(name)
        if len(_words(line)) < count:
            raise SettingsError(f"{self.path}, line {number}, {name}: this line needs {count} numbers.")
        return NumberStream(self.path, [(number, line)], self.faults).take(name, count)

    def years(self, name: str) -> Integers:
        return _span(self.numbers(f"first and last {name}", 2), name, 1850, 2200, MAX_YEARS)

    def rows(self, name: str, count: int, width: int) -> Field:
        """The rows up to the next survey's name, or to the end. Columns past `width` are not read."""
        rows = []
        while self.rest and not self.is_at_survey():
            if _words(self.rest[-1][1]):
                rows.append(self.take(name))
            else:
                self.rest.pop()
        while len(rows) > count and _is_text(rows[-1][1]):  # closing remarks
            rows.pop()
        is_wrapped = len(rows) != count and sum(len(_words(line)) for _, line in rows) == count * width
        if not is_wrapped:
            self._check_shape(name, rows, count, width)
            rows = [(number, " ".join(_words(line)[:width])) for number, line in rows]
        return NumberStream(self.path, rows, self.faults).take(name, count, width, missing=MISSING)

    def is_at_survey(self) -> bool:
        """A survey's name, which may begin with #, is known by the years that follow it."""
        if len(self.rest) < 2:
            return False
        (_, following), (_, line) = self.rest[-2:]
        if self.has_commas:
            line, following = line.replace(",", " "), following.replace(",", " ")
        is_row = bool(_words(line)) and _leading_numbers(line) == _words(line)
        return not is_row and bool(_YEARS.match(following)) and len(_leading_numbers(following)) == 2

    def _check_shape(self, name: str, rows: list[tuple[int, str]], count: int, width: int) -> None:
        if len(rows) != count:
            line = rows[min(count, len(rows) - 1)][0] if rows else self.last
            raise SettingsError(
                f"{self.path}, line {line}, {name}: there are {len(rows)} rows, where the lines above them "
                f"call for {count}."
            )
        lengths = {
            number: max(len(_leading_numbers(line)), len(_words(line)[:width])) for number, line in rows
        }
        surplus = [
            number
            for number, line in rows
            if any(word not in MISSING and float(word) > 0 for word in _leading_numbers(line)[width:])
        ]
        # One row wider than all the others more likely has a number split in two, which moves its ages.
        is_lone_surplus = len(surplus) == 1 and list(lengths.values()).count(width) == count - 1 > 0
        wrong = [number for number, length in lengths.items() if length < width] + surplus * is_lone_surplus
        if wrong:
            also = f" See line {listed(wrong[1:])} too." if wrong[1:] else ""
            raise SettingsError(
                f"{self.path}, line {wrong[0]}, {name}: this row has {lengths[wrong[0]]} numbers, "
                f"and should have {width}.{also}"
            )
        if surplus:
            self.notes.append(
                f"{self.path.name}, line {surplus[0]}, {name}: rows are wider than the declared ages. "
                f"Only their first {width} numbers were read."
            )


def _span(ends: Field, name: str, least: int, most: int, longest: int) -> Integers:
    first = ends.part(f"first {name}", 0).size(least, most)
    return np.arange(first, ends.part(f"last {name}", 1).size(first, min(most, first + longest - 1)) + 1)


def read_table(path: Path, name: str, faults: Faults, notes: list[str]) -> AgeTable:
    """A fault that reading can pass goes to `faults`; any other is raised."""
    lines = _Lines(path, faults, notes)
    years = lines.years("year")
    ages = _span(lines.numbers("first and last age", 2), "age", 0, 200, MAX_AGES)
    code = lines.numbers("layout code", 1).part("layout code", 0)
    if code.values not in (FULL, BY_AGE, ONE_VALUE, BY_YEAR):
        code.refuse(np.array(True), "must be 1, 2, 3 or 5")
        raise SettingsError(faults[-1])
    count = len(years) if code.values in (FULL, BY_YEAR) else 1
    rows = lines.rows(name, count, len(ages) if code.values in (FULL, BY_AGE) else 1)
    if lines.rest:
        raise SettingsError(f"{path}, line {lines.rest[-1][0]}: a second table begins here.")
    shape = (len(years), len(ages))
    values = np.broadcast_to(np.where(rows.values < 0, np.nan, rows.values), shape)
    return AgeTable(years, ages, replace(rows, values=values, lines=np.broadcast_to(rows.lines, shape)))


def read_surveys(path: Path, faults: Faults, notes: list[str]) -> list[SurveyTable]:
    """Every survey to the end of the file, whatever count its second line gives."""
    lines, surveys, found = _Lines(path, faults, notes, back=1), [], 0
    while lines.rest:
        found += 1
        if found > MAX_SERIES:
            raise SettingsError(f"{path} has over {MAX_SERIES} surveys, which is the limit.")
        with faults.apart():
            surveys.append(_read_survey(lines))
        while lines.rest and not lines.is_at_survey():
            lines.rest.pop()
    stated = next((int(line) - 100 for line in lines.heading if re.fullmatch(r"\s*1\d\d\s*", line)), found)
    if stated != found:
        notes.append(f"{path.name} counts {stated} surveys at its top, but holds {found}. All were read.")
    return surveys


def _read_survey(lines: _Lines) -> SurveyTable:
    name = " ".join(lines.rest.pop()[1].split()).strip('#", ')
    years = lines.years(f"year of {name}")
    season = lines.numbers(f"codes and season of {name}", 4).part(f"season of {name}", slice(2, None))
    start, end = season.within(0, 1).tolist()
    ends = lines.numbers(f"first and last age of {name}", 2)
    ages = None if ends.values[0] < 0 else _span(ends, f"age of {name}", 0, 200, MAX_AGES)
    width = 1 if ages is None else len(ages)
    rows = lines.rows(f"effort and catches of {name}", len(years), 1 + width).values
    effort, catches = rows[:, :1], rows[:, 1:]
    values = np.where(catches < 0, np.nan, catches) / np.where(effort > 0, effort, np.nan)
    return SurveyTable(name, years, ages, (start, end), values)
