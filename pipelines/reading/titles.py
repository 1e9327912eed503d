"""Remarks on the text around a header: titles, and the units that they state."""

import re
from collections.abc import Iterable, Iterator, Mapping

from pipelines.reading.options import ReadOptions
from pipelines.reading.sheet import Remark
from pipelines.reading.units import split_unit, unit_in
from quality.rules.reading import MALFORMED_ROW, UNAPPLIED_UNITS, UNUSED_TEXT
from warehouse.schema import Table

_UNITS = r"(thousands?|millions?|1,?000'?s|000'?s|pounds|lbs?|tonnes|tons|grams|inches|feet)\b"
_UNIT_WORDS = re.compile(rf"(?i)\b{_UNITS}")
# As a statement of the unit, which "Thousand Islands" and "nets of 100 feet" are not.
_STATED_UNIT = re.compile(
    rf"(?i)(?:\bin |[(\[,:] ?'?|\b(?=\w+s of ))(?<!\d,)(?:metric )?{_UNITS}(?! islands?)"
    r"|[(, ][x\u00d7] ?(1,?000)\b(?! ?(m|ft|feet)\b)"
)


def remarks_on_units(
    rows: list[tuple[int, list[str]]], positions: dict[str, int], table: Table
) -> Iterator[Remark]:
    needs_digits = any(
        table.column(name).required and table.column(name).type != "text" for name in positions
    )
    for line, cells in rows:
        if needs_digits and len(cells) > 1 and not any(re.match(r"\W*\d", cell) for cell in cells):
            message = (
                "looks like a row of units; give them as `units` under [[files]], and remove or waive it"
            )
            yield Remark(MALFORMED_ROW, message, line, None, ", ".join(cells)[:200])


def states_unit(text: str) -> bool:
    return _STATED_UNIT.search(text[:200]) is not None


def remarks_on_notes(
    notes: Iterable[tuple[int, str]], options: ReadOptions, units: set[str | None], subject: str
) -> Iterator[Remark]:
    """A unit counts wherever the sheet states it, as in its name or a footnote."""
    stated = [(line, [text]) for line, text in notes if states_unit(text)]
    remarks = remarks_on_title(stated, options, units, subject)
    return (each for each in remarks if each.rule is UNAPPLIED_UNITS)


def remarks_on_title(
    rows: list[tuple[int, list[str]]],
    options: ReadOptions,
    units: set[str | None],
    subject: str = "the title",
) -> Iterator[Remark]:
    for line, cells in rows:
        text = " ".join(cells).strip()[:200]
        filled = [cell for cell in cells if cell]
        if len(filled) > 2 and sum(bool(re.fullmatch(r"[-\d.,/]+", cell)) for cell in filled) > 1:
            message = "looks like a record, but stands above the header; move it, or set header_line"
            yield Remark(MALFORMED_ROW, message, line, None, text)
        elif not options.units:
            foreign = re.sub(r"(?i)\bgrams\b", "", text) if "g" in units else text
            stated = _STATED_UNIT.search(foreign)
            if unit := stated or _UNIT_WORDS.search(foreign):
                message = (
                    f"{subject} speaks of {unit_in(foreign) or unit[1] or unit[2]}, but nothing is "
                    "converted; set `units` under [[files]], with a factor of 1 if the numbers are right "
                    "as they stand"
                )
                yield Remark(UNAPPLIED_UNITS if stated else UNUSED_TEXT, message, line, None, text)
        elif _STATED_UNIT.search(text) and (half := _half_of(unit_in(text), options)):
            yield Remark(UNAPPLIED_UNITS, f"{subject} speaks of {half}", line, None, text)


def remarks_on_headings(
    headings: Mapping[str, str], line: int, table: Table, options: ReadOptions
) -> Iterator[Remark]:
    """Units in the headings that an extract reads. `headings` gives the column that each fills."""
    for heading, name in headings.items():
        if table.column(name).type != "number" or not (stated := _STATED_UNIT.search(heading)):
            continue
        unit = unit_in(heading) or stated[1] or stated[2]
        if name in options.units:
            problem = _half_of(unit, options)
        elif (unit.lower(), table.column(name).unit) == ("grams", "g"):
            continue
        else:
            problem = f"{unit}, but {name} is not converted; set `units`, with a factor of 1 if it is right"
        if problem:
            yield Remark(UNAPPLIED_UNITS, f"heading '{heading}' speaks of {problem}", line, name, heading)
            return


def _half_of(stated: str | None, options: ReadOptions) -> str | None:
    """Thousands of pounds that are converted as pounds, or as thousands. A factor is the user's own word."""
    multiple, unit = split_unit(stated or "")
    given = [split_unit(each) for each in options.units.values() if isinstance(each, str)]
    if multiple == 1 or not unit or len(given) < len(options.units):
        return None
    if any(own_multiple != 1 and (own_unit or unit == "kg") for own_multiple, own_unit in given):
        return None
    if any(own_unit == "t" for _, own_unit in given) and (multiple, unit) == (1000, "kg"):
        return None
    return f'{stated}, but `units` converts only part of that; give "{stated}", or a factor'
