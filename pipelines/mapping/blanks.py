"""What a proposal needs besides its shape: keys, names, codes and units, or blanks to fill in."""

from pipelines.mapping.grid import Grid
from pipelines.mapping.headings import INDEX_WORDS, parse, speaks_of, species_in, unit_in_text
from pipelines.mapping.matching import match, named
from pipelines.mapping.proposal import FILL_IN, Proposal
from pipelines.reading.units import conversion, split_unit
from quality.spelling import fold
from warehouse.catalog import tables_of
from warehouse.schema import Column
from warehouse.tables.lineage import ANNUAL_TABLES, joins_parts

MAX_CODES = 15  # more would not be typed by hand

_ONE_FOR_A_FILE = ("stock", "series", "program", "source", "species", "sex", "station", "completed")
_AMOUNTS = ("total", "tac", "value", "effort")  # which have no unit of their own
_TRUTHS = ("true", "false", "t", "f", "yes", "no", "y", "n", "0", "1")
_USUAL_CODES: dict[str, dict[str, object]] = {
    "sex": {"m": "male", "f": "female", "u": "unknown"},
    "completed": {"c": True, "complete": True, "i": False, "incomplete": False},
    "mature": {"m": True, "mature": True, "i": False, "immature": False},
}


def complete(proposal: Proposal, grid: Grid, about: str) -> None:
    """`about` is the sheet's name and title."""
    _widen_ids(proposal, grid)
    for column in proposal.table.columns:
        if not proposal.has(column.name):
            _supply(proposal, grid, column)
        elif column.unit not in (None, "fish") or column.name in _AMOUNTS:
            _give_unit(proposal, grid, column, about)
        elif column.name == "maturity":
            _give_share(proposal, grid, column)
        elif len(own := proposal.columns.get(column.name, [])) == 1 and column.name not in proposal.codes:
            _give_codes(proposal, column, grid.values[own[0]])
    if proposal.table.name == "fish" and not any(map(proposal.has, ("date", "year", "sample"))):
        proposal.constants["year"] = FILL_IN
        proposal.remark("constants", "year: a fish needs its year, its date or its sample.")
    if proposal.table in ANNUAL_TABLES:
        _tell_rows_apart(proposal, grid, about)
    elif proposal.table.name in ("survey_sets", "creel_interviews") and _has_repeats(proposal, grid):
        proposal.remark("table", "Several rows have one key, but this table takes one row for each.")


def _widen_ids(proposal: Proposal, grid: Grid) -> None:
    """A party's number may start again each day, and a set may be known only by its station and day."""
    sets = match(grid, tables_of("record")["survey_sets"])
    date, columns = sets.get("date", []), proposal.columns
    widened = None
    if date and (party := columns.get("interview")):
        # Under its own name it is taken to be unique in its year, unless most of its numbers come again.
        repeats = 3 if fold(party[0]) == "interview" else 1
        if repeats * grid.distinct(party) < grid.distinct([*date, *party]):
            widened, columns["interview"] = "interview", [*date, *party]
    elif date and "site" in sets and "sample" in proposal.table.key and not proposal.has("sample"):
        widened, columns["sample"] = "sample", [*date, *sets["site"]]
    if widened or len(columns.get("sample", ())) > 1:
        proposal.remark(
            "columns", f"{widened or 'sample'}: make it of the same parts in every table that has it."
        )


def _supply(proposal: Proposal, grid: Grid, column: Column) -> None:
    # Fish kept and fish released come from two entries, whose rows are joined.
    is_anothers = proposal.across and joins_parts(proposal.table) and column.name not in proposal.table.key
    if not column.required or is_anothers:
        return
    if column.name == "source" and "sample" in proposal.columns:
        proposal.constants["source"] = "survey"
        proposal.remark("constants", "source: survey is a guess; the others are commercial and creel.")
    elif column.name == "year" and len(date := proposal.columns.get("date", [])) == 1:
        proposal.columns["year"] = date
    elif column.name in _ONE_FOR_A_FILE:
        proposal.constants[column.name] = FILL_IN
        choices = f" One of: {', '.join(column.allowed)}." if column.allowed else ""
        proposal.remark("constants", f"{column.name}: {column.meaning}{choices}")
    else:
        proposal.columns[column.name] = [FILL_IN]
        proposal.remark("columns", f"{column.name}: no heading was found for it. {column.meaning}")


def _give_unit(proposal: Proposal, grid: Grid, column: Column, about: str) -> None:
    name = column.name
    if name == proposal.across.get("headings"):
        proposal.units[name] = FILL_IN
        proposal.remark("units", f'{name}: the unit of the headings, such as "{column.unit}".')
        return
    heading = (proposal.columns.get(name) or proposal.across_headings)[0]
    in_heading, in_title = parse(heading).unit, unit_in_text(about)
    is_own_name = fold(heading) == fold(name)
    if (is_own_name and column.unit and not unit_in_text(grid.title)) or fold(heading) == "hours":
        return
    stated, where = (in_heading, "heading") if in_heading else (in_title, "title")
    if in_heading and in_title and not column.unit and not set(in_title.split()) <= set(in_heading.split()):
        stated = f"{in_heading} or {in_title}"  # each may give half of the unit, so the user is asked
    is_relative = name in ("effort", "value") or speaks_of(f"{heading} {about}", INDEX_WORDS)
    if is_relative and not column.unit and not (stated and name == "value" and _converts(stated, column)):
        proposal.remark(
            "units", f"{name} is read as it stands, and needs the same unit in every year and file."
        )
        proposal.units |= {name: 1} if unit_in_text(grid.title) else {}
    elif stated and _converts(stated, column):
        proposal.units[name] = stated
        is_weight = not column.unit and split_unit(stated)[1] not in ("", "percent")
        in_kg = ' It becomes kg, so the stock file must say unit = "kg".' if is_weight else ""
        proposal.remark("units", f"{name}: {stated}, as the {where} says.{in_kg}")
    elif is_own_name and not stated:
        proposal.remark(
            "units", f"{name} is read as it stands: in fish, or in kg where the stock file says so."
        )
    else:
        proposal.units[name] = FILL_IN
        choices = (
            f'such as "{column.unit}"'
            if column.unit
            else 'such as "thousands" or "thousand lb", or 1 for fish or kg'
        )
        seen = ", ".join(grid.values[heading][:3]) or f"'{heading}'"
        proposal.remark("units", f"{name}: the unit of {seen} and so on, {choices}.")


def _converts(unit: str, column: Column) -> bool:
    try:
        conversion(unit, column.unit)
    except ValueError:
        return False
    return True


def _give_share(proposal: Proposal, grid: Grid, column: Column) -> None:
    headings = proposal.columns.get(column.name) or proposal.across_headings
    if any(value > 1 for heading in headings for [value] in grid.numbers([heading])):
        proposal.units[column.name] = "percent"
        proposal.remark("units", f"{column.name}: percent is a guess, since some values are over 1.")


def _give_codes(proposal: Proposal, column: Column, values: list[str]) -> None:
    name, values = column.name, [each.removesuffix(".0") for each in values]
    if name == "species":
        codes: dict[str, object] = {
            each: species_in(each) or FILL_IN for each in values if len(each) <= 3 or each.isdigit()
        }
        advice = "Check each name. A code that is not listed stays as it is."
        if len(codes) > MAX_CODES:
            codes = {code: meaning for code, meaning in codes.items() if meaning != FILL_IN}
    elif column.allowed or column.type == "boolean":
        usual, understood = _USUAL_CODES.get(name, {}), column.allowed or _TRUTHS
        odd = [each for each in values if each.lower() not in understood]
        # Beside a 2, a 1 is a code like any other, and need not mean true.
        odd = values if odd and not column.allowed and any(map(str.isdigit, odd)) else odd
        codes = {each: usual.get(each.lower(), FILL_IN) for each in odd[:MAX_CODES]}
        if any(each.lower() in usual for each in odd):  # next year's file may have the others
            given = [each.lower() for each in odd]
            codes |= {code.upper(): usual[code] for code in usual if len(code) == 1 and code not in given}
        advice = f"Check each; the choices are {', '.join(column.allowed or ('true', 'false'))}."
    else:
        return
    if codes:
        proposal.codes[name] = codes
        proposal.remark("codes", f"{name}: {advice}")


def _key_headings(proposal: Proposal) -> list[str]:
    return [each for name in proposal.table.key for each in proposal.columns.get(name, ()) if each != FILL_IN]


def _has_repeats(proposal: Proposal, grid: Grid) -> bool:
    return grid.distinct(_key_headings(proposal)) < len(grid.rows)


def _tell_rows_apart(proposal: Proposal, grid: Grid, about: str) -> None:
    """An annual table has one row for a key. More are months to add up, or kinds of which one is wanted."""
    key = _key_headings(proposal)
    month, day, date = (named(grid, part) for part in ("month", "day", "date"))
    parts = [each for each in (month, day, date) if each]
    if dates := [each for each in key if grid.holds_dates(each)]:  # the year is taken from a date
        key, parts = [each for each in key if each not in dates], [*parts, *dates]
    for heading in grid.headings:
        values = grid.values[heading]
        is_a_kind = not grid.holds_numbers(heading) or heading in (
            named(grid, "species"),
            named(grid, "unit"),
        )
        if heading in (*proposal.headings_read, *parts) or not is_a_kind or not 1 < len(values) <= MAX_CODES:
            continue
        if grid.distinct([*key, *parts, heading]) > grid.distinct([*key, *parts]):
            proposal.where[heading] = FILL_IN
            proposal.remark(
                "where", f"{heading}: which rows count, of {', '.join(values)}. A list takes several."
            )
            key.append(heading)
    if grid.distinct(key) == len(grid.rows):
        return
    if speaks_of(" ".join([about, *grid.headings]), INDEX_WORDS):
        advice = "An index does not add up. If these are hauls, see: percid standardize"
    elif parts and proposal.table.name.startswith("annual_"):
        proposal.others["combine"] = "sum"
        proposal.remark("combine", "The rows of a year are added up.")
        if proposal.where:
            proposal.remark("where", "To add up all the values of a heading, take it out.")
        return
    else:
        advice = "Choose among them with `where`, or if they add up, set `combine`."
    if blank := [each for each in key if any(not row[grid.headings.index(each)] for row in grid.rows)]:
        advice = f"'{blank[0]}' is blank in some rows: fill it down, or merge its cells."
    proposal.remark("table", f"Several rows have one key. {advice}")
