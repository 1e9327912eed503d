"""From a sheet to its proposals: the table, and whether it is long or wide."""

import re
from itertools import pairwise
from statistics import median

from pipelines.mapping import blanks
from pipelines.mapping.grid import Grid, NoTableError, number
from pipelines.mapping.headings import INDEX_WORDS, is_year, parse, speaks_of, species_in, words_of
from pipelines.mapping.matching import likely_table, match, year_heading
from pipelines.mapping.proposal import FILL_IN, Proposal
from pipelines.reading.wide import age_of, is_sum
from quality.spelling import fold
from warehouse.catalog import tables_of
from warehouse.schema import Table

_SUMS = (
    "total",
    "totals",
    "tot",
    "grand",
    "sum",
    "all",
    "lake",
    "lakewide",
    "overall",
    "combined",
    "mean",
    "average",
)
_NOT_SERIES = (
    "se",
    "sd",
    "cv",
    "n",
    "low",
    "high",
    "lower",
    "upper",
    "lcl",
    "ucl",
    "month",
    "mo",
    "day",
    "age",
)
_MONTH = r"(?i)(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|ember|ober)?\.?"
# What the cells of a table with ages across hold, by the words of its title. The first that fits is taken.
_AT_AGE = (
    ("matur", "biology", "maturity"),
    ("mortality", "biology", "natural_mortality"),
    ("length", "annual_length_at_age", "mean_length_cm"),
    ("weight waa wt", "biology", "weight_kg"),
    (f"catch caa harvest number ages comp {INDEX_WORDS}", "annual_at_age", "value"),
)


def propose(grid: Grid, name: str, table: Table | None) -> list[Proposal]:
    """`name` is the sheet's or file's, which may say what the numbers are. `table` is the user's choice."""
    if grid.second_table_line:
        raise NoTableError(
            f"has a second table at line {grid.second_table_line}. Give each table a sheet or file of its own"
        )
    about = f"{name} {grid.title}"
    proposals = (
        _wide_in_numbers(grid, about, table) or _wide_in_series(grid, about, table) or _long(grid, table)
    )
    for proposal in proposals:
        blanks.complete(proposal, grid, about)
        _check_year_class(proposal)
    return proposals


def _check_year_class(proposal: Proposal) -> None:
    for heading in proposal.columns.get("year", ()):
        if re.search("class|cohort|brood|birth|hatch|^yc$", fold(heading)):
            proposal.columns["year"] = [FILL_IN]
            proposal.remark(
                "columns", f"year: the year of the catch. '{heading}' is that only for fish of age 0."
            )


def _table(name: str) -> Table:
    return tables_of("record")[name]


def _has(table: Table, column: str) -> bool:
    return any(each.name == column for each in table.columns)


def _wide(grid: Grid, table: Table, shape: str, headings: list[str], column: str, cells: str) -> Proposal:
    found = {
        name: own
        for name, own in match(grid, table).items()
        if name in table.key and name not in (column, cells) and not set(own) & set(headings)
    }
    return Proposal(table, shape, found, {"headings": column, "cells": cells}, headings)


def _wide_in_numbers(grid: Grid, about: str, table: Table | None) -> list[Proposal]:
    """Ages, lengths or years across."""
    years = [heading for heading in grid.headings if is_year(heading)]
    ages = [heading for heading in grid.headings if age_of(heading) is not None]
    lengths = [heading for heading in grid.headings if number(heading) is not None and heading not in years]
    if len(years) > 1:
        return [_years_across(grid, about, table, years)]
    if classes := _length_classes(grid, table):
        return classes
    numbers = [number(heading) or 0 for heading in lengths]
    are_lengths = len(numbers) > 1 and (min(numbers) >= 10 or max(numbers) >= 100)
    if (are_lengths and table is None) or (lengths and table and table.name == "annual_at_length"):
        shape = "years down and lengths across"
        return [_wide(grid, _table("annual_at_length"), shape, lengths, "length_cm", "value")]
    if table and not _has(table, "age"):
        return []
    if len(ages) < 2:
        return _named_ages(grid, about, table)
    table, cells, basis = _held_at_age(grid, about, table, ages)
    proposal = _wide(grid, table, "years down and ages across", ages, "age", cells)
    proposal.remark("across", basis)
    return [proposal]


def _length_classes(grid: Grid, table: Table | None) -> list[Proposal]:
    """Headings such as 100-109 and 130+, each of which stands for its lower edge."""
    found = {
        each: re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([-\u2013]) ?[\d.]+|\+)", each) for each in grid.headings
    }
    edges = {heading: own[1] for heading, own in found.items() if own}
    ranges = [float(own[1]) for own in found.values() if own and own[2]]
    if len(ranges) < 3 or max(ranges) > 1500 or (table and table.name != "annual_at_length"):
        return []
    shape = "years down and length classes across"
    proposal = _wide(grid, _table("annual_at_length"), shape, list(edges), "length_cm", "value")
    proposal.codes["length_cm"] = {heading: float(edge) for heading, edge in edges.items()}
    return [proposal]


def _named_ages(grid: Grid, about: str, table: Table | None) -> list[Proposal]:
    """Headings such as catch_age2 and wt_age2, or `Catch 2` and `Weight 2`: an entry for each name."""
    groups: dict[str, dict[str, int]] = {}
    for heading in grid.headings:
        if found := re.fullmatch(r"(\D+?)[ ._-]*(\d{1,2}) ?(?:\+|plus|p)?", heading):
            groups.setdefault(found[1], {})[heading] = int(found[2])
    proposals = []
    for name, ages in groups.items():
        is_of_ages = re.search(r"(?i)(?<![a-z])ages?$|aa$", name) or speaks_of(about, "age")
        is_of_ages = is_of_ages and not speaks_of(name, "unit mu area basin district zone")
        if is_of_ages and len(ages) > 2 and all(b == a + 1 for a, b in pairwise(ages.values())):
            words = name if any(speaks_of(name, each[0]) for each in _AT_AGE) else f"{name} {about}"
            own, cells, basis = _held_at_age(grid, words, table, list(ages))
            proposals.append(_wide(grid, own, "years down and ages across", list(ages), "age", cells))
            proposals[-1].codes["age"] = ages
            proposals[-1].remark("across", basis)
    return proposals


def _held_at_age(grid: Grid, about: str, table: Table | None, ages: list[str]) -> tuple[Table, str, str]:
    """The table, the column that the cells fill, and the grounds for that guess."""
    for words, name, cells in _AT_AGE:
        if speaks_of(about, words) and (table is None or _has(table, cells)):
            is_of_catch = cells == "weight_kg" and speaks_of(about, "catch harvest landing")
            name = "annual_at_age" if is_of_catch else name
            return table or _table(name), cells, f"The cells are taken for {cells}, from the name or title."
    rows = grid.numbers(ages)
    rising = [after >= before for row in rows for before, after in pairwise(row)]
    name, cells = "annual_at_age", "value"
    if rising and sum(rising) > 0.85 * len(rising):
        is_share = max(map(max, rows)) <= 1 and median(row[-1] for row in rows) > 0.9
        name, cells = "biology", "maturity" if is_share else "weight_kg"
    if table and not _has(table, cells):
        cells = _measure(table)
    return table or _table(name), cells, f"Nothing names the cells. They look like {cells}: check that."


def _measure(table: Table) -> str:
    """The one thing that a table is chiefly for."""
    return next(column.name for column in table.columns if column.name not in table.key)


def _years_across(grid: Grid, about: str, table: Table | None, years: list[str]) -> Proposal:
    first = grid.headings[0]
    if first not in years and all(age_of(cell) is not None for cell in grid.values[first]):
        table, cells, basis = _held_at_age(grid, about, table, [])
        proposal = _wide(grid, table, "ages down and years across", years, "year", cells)
        proposal.remark("across", basis)
        down = "age"
        if any(not cell.isdigit() for cell in grid.values[first]):
            proposal.codes["age"] = {cell: age_of(cell) for cell in grid.values[first]}
    else:
        table, down = table or _table("annual_totals"), "series"
        cells = "effort" if speaks_of(about, "effort") and _has(table, "effort") else _measure(table)
        proposal = _wide(grid, table, "series down and years across", years, "year", cells)
    if _has(table, down) and first not in years:
        proposal.columns.setdefault(down, [first])
    return proposal


def _wide_in_series(grid: Grid, about: str, table: Table | None) -> list[Proposal]:
    """Years down, and a column for each fleet or survey, or for each month."""
    year, likely = year_heading(grid), table or likely_table(grid)
    if year is None or (likely and likely.name != "annual_totals"):
        return []
    table = _table("annual_totals")
    found = match(grid, table)
    others = [each for each in grid.headings if each != year and grid.holds_numbers(each)]
    others = [each for each in others if parse(each).stem not in _NOT_SERIES]
    sums = [each for each in others if _is_sum(grid, each, others)]
    measured = [found[name][0] for name in ("total", "effort") if name in found]
    others = [each for each in others if each not in sums]
    if len(others) < (2 if measured else 1) or any(each not in sums for each in measured):
        return []
    if grid.distinct([year]) < len(grid.rows) / 20 and not likely:  # sets or fish, and no annual table
        return []
    if len(others) == 1 and not sums and speaks_of(about, "tac quota"):
        return [Proposal(_table("quotas"), "a row for each year", {"year": [year], "tac": others})]
    groups: dict[tuple[str, str | None], list[str]] = {}
    for heading in others:
        is_effort = speaks_of(heading, "effort") or (
            speaks_of(about, "effort")
            and not speaks_of(f"{heading} {about}", f"catch harvest landing {INDEX_WORDS}")
        )
        groups.setdefault(("effort" if is_effort else "total", parse(heading).unit), []).append(heading)
    proposals = []
    for (cells, _), headings in groups.items():
        are_months = all(re.fullmatch(_MONTH, heading) for heading in headings)
        shape = f"years down and {'months' if are_months else 'series'} across"
        proposal = _wide(grid, table, shape, headings, "series", cells)
        proposal.codes["series"] = dict.fromkeys(headings, FILL_IN)
        proposal.remark("codes", "Name each series as the stock file does. A heading taken out is not read.")
        if are_months:
            proposal.others["combine"] = "sum"
            proposal.remark("combine", "Give every month the same name, and they are added up.")
        proposals.append(proposal)
    return proposals


def _is_sum(grid: Grid, heading: str, headings: list[str]) -> bool:
    """By its name, or because it is the sum of the other columns in every full row."""
    if is_sum(heading) and words_of(heading)[0] in _SUMS:  # "US total" may be one fleet
        return True
    if is_sum(heading):  # but not if it adds up the columns just before it
        own, added = grid.amounts(heading), [0.0] * len(grid.rows)
        for count, before in enumerate(reversed(headings[: headings.index(heading)]), 1):
            added = [total + each for total, each in zip(added, grid.amounts(before), strict=True)]
            fits = [abs(a - b) <= 0.005 * a + count / 2 for a, b in zip(own, added, strict=True) if a > count]
            if fits and sum(fits) > 0.8 * len(fits):
                return True
    rows = grid.numbers([heading, *(each for each in headings if each != heading)])
    return (
        len(headings) > 2
        and len(rows) > 2
        and all(own >= max(rest) and abs(own - sum(rest)) <= 0.005 * own for own, *rest in rows)
    )


def _long(grid: Grid, chosen: Table | None) -> list[Proposal]:
    table = chosen or likely_table(grid)
    if table is None:
        raise NoTableError(
            f"fits no table. Its headings are: {', '.join(grid.headings)[:300]}. "
            "If you know its table, give --table"
        )
    found = match(grid, table)
    if table.name == "commercial_landings" and not found.keys() & {"species", "landed_kg"}:
        return [_landings_across(grid, table)]
    lacks_species = table.name in ("creel_catches", "survey_catches") and "species" not in found
    if lacks_species and (wide := _species_across(grid, table)):
        return wide
    if table.name == "survey_catches" and not found.keys() & {"count", "weight_kg"}:
        return [_counted_fish(grid)]
    proposals = [Proposal(table, "a row for each record", found)]
    if chosen is None and table.name == "creel_interviews":
        proposals += _species_across(grid, _table("creel_catches"))
    if chosen is None and table.name == "survey_sets":
        proposals += _species_across(grid, _table("survey_catches"))
    if chosen is None and table.name == "fish" and {"sample", "species"} <= found.keys():
        proposals.append(_counted_fish(grid))
    return proposals


def _species_across(grid: Grid, table: Table) -> list[Proposal]:
    """Columns such as kept_wae and kept_yep beside an interview, or WAE and YEP beside a set."""
    kinds = {"count": "count catch n"}
    if table.name == "creel_catches":
        kinds = {"kept": "kept harvest harvested harv hvs", "released": "released rel rls"}
    proposals = []
    for cells, marks in kinds.items():
        codes = {}
        for heading in filter(grid.holds_numbers, grid.headings):
            words = words_of(heading)
            rest = "".join(word for word in words if word not in marks.split())
            is_marked = cells != "count" and rest not in ("", fold(heading), *_SUMS)
            if is_marked or (species_in(rest) and cells != "released"):
                codes[heading] = species_in(rest) or FILL_IN
        if codes:
            proposals.append(_wide(grid, table, "species across", list(codes), "species", cells))
            proposals[-1].codes["species"] = codes
    return proposals


def _landings_across(grid: Grid, table: Table) -> Proposal:
    """A row for each trip, and a column such as `Walleye (lb)` for each species."""
    codes = {heading: name for heading in grid.headings if (name := species_in(parse(heading).stem))}
    if not codes:
        return Proposal(table, "a row for each record", match(grid, table))
    proposal = _wide(grid, table, "species across", list(codes), "species", "landed_kg")
    proposal.codes["species"] = codes
    proposal.columns |= {name: own for name, own in match(grid, table).items() if name == "effort"}
    return proposal


def _counted_fish(grid: Grid) -> Proposal:
    table = _table("survey_catches")
    found = {name: own for name, own in match(grid, table).items() if name in (*table.key, "count")}
    proposal = Proposal(table, "catches counted from the measured fish", found, others={"combine": "sum"})
    proposal.remark("table", "Delete this entry unless every fish that a survey caught is in this file.")
    if "count" not in found:
        proposal.constants["count"] = FILL_IN
        proposal.remark("constants", "count: 1, since each row is one fish.")
    return proposal
