"""Reads the ICES Lowestoft format: a file for each table by year and age, and one of survey indices."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.catch_at_age.data import MOST_YEARS
from assessment.checks import listed
from assessment.stock import MOST_AGES, MOST_SERIES
from pipelines.errors import SettingsError
from pipelines.importing.number_stream import Field, NumberStream, read_lines

# The endings that SAM's and FLR's users give each file's name.
ENDINGS = {
    "catch numbers": ("cn", "canum"),
    "catch weights": ("cw", "weca"),
    "stock weights": ("sw", "west"),
    "natural mortality": ("nm", "natmor"),
    "maturity": ("mo", "matprop"),
    "F before spawning": ("pf", "fprop"),
    "M before spawning": ("pm", "mprop"),
    "landed share": ("lf",),
    "surveys": ("survey", "surveys", "fleet", "tun", "tuning"),
}
FULL, BY_AGE, ONE_VALUE, BY_YEAR = 1, 2, 3, 5


@dataclass(frozen=True)
class AgeTable:
    years: Integers
    ages: Integers
    cells: Field  # (years, ages)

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
    ages: Integers
    season: tuple[float, float]  # shares of the year gone by at its start and end
    values: Floats  # (years, ages) for each unit of effort; NaN where missing


def find_files(folder: Path) -> dict[str, Path]:
    files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    found = {}
    for kind, endings in ENDINGS.items():
        ending = "|".join(endings)
        pattern = rf".*({ending})(\.dat|\.txt)?"
        matches = [path for path in files if re.fullmatch(pattern, path.name.lower())]
        if len(matches) > 1:
            names = listed(path.name for path in matches)
            raise SettingsError(f"{folder} has several files that could be the {kind}: {names}. Keep one.")
        if matches:
            found[kind] = matches[0]
    return found


class _Lines:
    """A file's lines after its title, less blank lines and comments."""

    def __init__(self, path: Path) -> None:
        lines = read_lines(path)
        first = next((at for at, line in enumerate(lines) if line.strip()), 0)
        while first + 1 < len(lines) and not re.match(r"\s*[0-9]+(\s|,|$)", lines[first + 1]):
            first += 1  # a title may run over several lines
        self.path, self.last = path, len(lines)
        numbered = list(enumerate(lines, 1))[first + 1 :]
        self.rest = [(number, line) for number, line in reversed(numbered) if line.partition("#")[0].strip()]

    def text(self, name: str) -> tuple[int, str]:
        if not self.rest:
            raise SettingsError(f"{self.path}, line {self.last}, {name}: the file ends too soon.")
        return self.rest.pop()

    def numbers(self, name: str, count: int | None = None) -> Field:
        """The next line's first `count` numbers, which a remark may follow; or else all its numbers."""
        number, line = self.text(name)
        stream = NumberStream(self.path, [line], number)
        if count and len(stream.words) < count:
            raise SettingsError(f"{self.path}, line {number}, {name}: this line needs {count} numbers.")
        return stream.take(name, count or len(stream.words))

    def span(self, name: str, least: int, most: int, longest: int) -> Integers:
        ends = self.numbers(f"first and last {name}", 2)
        first = int(ends.part(f"first {name}", 0).whole(least, most))
        last = int(ends.part(f"last {name}", 1).whole(first, min(most, first + longest - 1)))
        return np.arange(first, last + 1)

    def rows(self, name: str, count: int, width: int) -> Field:
        """Old programs read only the numbers they need, so every row may be padded alike, with 0 or -1."""
        rows = [self.numbers(name) for _ in range(count)]
        lengths = np.array([len(row.values) for row in rows])
        usual = width if width in lengths else max(width, lengths.min())
        for row, length in zip(rows, lengths, strict=True):
            if length != usual:
                where = f"{self.path}, line {row.lines[0]}, {name}"
                raise SettingsError(f"{where}: this row has {length} numbers, and should have {usual}.")
            spare = row.part(name, slice(width, None))
            spare.refuse(spare.values > 0, f"is past the {width} numbers that the ages above call for")
        values, lines = ([getattr(row, part)[:width] for row in rows] for part in ("values", "lines"))
        return Field(self.path, name, np.array(values), np.array(lines))

    def require_end(self, why: str) -> None:
        if self.rest:
            raise SettingsError(f"{self.path}, line {self.rest[-1][0]}: there is more here than {why}.")


def read_table(path: Path, name: str) -> AgeTable:
    lines = _Lines(path)
    lines.numbers("sex and file codes", 2)
    years, ages = lines.span("year", 1850, 2200, MOST_YEARS), lines.span("age", 0, 200, MOST_AGES)
    code = lines.numbers("layout code", 1).part("layout code", 0)
    code.refuse(~np.isin(code.values, (FULL, BY_AGE, ONE_VALUE, BY_YEAR)), "must be 1, 2, 3 or 5")
    count = len(years) if code.values in (FULL, BY_YEAR) else 1
    rows = lines.rows(name, count, len(ages) if code.values in (FULL, BY_AGE) else 1)
    lines.require_end("the years and layout code at the top of the file call for")
    shape = (len(years), len(ages))
    values, places = np.broadcast_to(rows.values, shape), np.broadcast_to(rows.lines, shape)
    return AgeTable(years, ages, Field(path, name, values, places))


def read_surveys(path: Path) -> list[SurveyTable]:
    lines = _Lines(path)
    count = int(lines.numbers("100 plus the number of surveys", 1).whole(100, 100 + MOST_SERIES)[0]) - 100
    surveys = []
    for _ in range(count):
        name = lines.text("name of a survey")[1].strip()
        years = lines.span(f"year of {name}", 1850, 2200, MOST_YEARS)
        season = lines.numbers(f"codes and season of {name}", 4).part(f"season of {name}", slice(2, None))
        if lines.rest and lines.rest[-1][1].lstrip().startswith("-"):
            where = f"{path}, line {lines.rest[-1][0]}, ages of {name}"
            raise SettingsError(f"{where}: a biomass index (a negative age) cannot be imported. Remove it.")
        ages = lines.span(f"age of {name}", 0, 200, MOST_AGES)
        rows = lines.rows(f"effort and catches of {name}", len(years), len(ages) + 1).values
        effort, catches = rows[:, :1], rows[:, 1:]
        values = np.where(catches < 0, np.nan, catches) / np.where(effort > 0, effort, np.nan)
        start, end = season.within(0, 1).tolist()
        surveys.append(SurveyTable(name, years, ages, (start, end), values))
    lines.require_end(f"the {count} surveys that the top of the file counts")
    return surveys
