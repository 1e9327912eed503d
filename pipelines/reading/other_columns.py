"""The headings that give no column: kept as covariates, passed over, or taken for a slip."""

import re
import unicodedata
from typing import NamedTuple

from pipelines.reading import limits, wide
from pipelines.reading.header_row import HeaderRow
from pipelines.reading.options import ReadOptions
from pipelines.reading.sheet import Remark
from pipelines.reading.units import is_unit
from quality.rules.reading import MISSPELT_COLUMN, PARTLY_READ, UNUSED_COLUMN
from quality.spelling import fold, nearest
from warehouse.schema import Table
from warehouse.tables.lineage import amounts_of

RUN_MAP = "To see how it could be read, run: percid map FILE"


class OtherColumns(NamedTuple):
    extras: dict[str, int]  # the positions of those that the table keeps
    unread: dict[int, str]
    remarks: list[Remark]


def sort_out(
    row: HeaderRow,
    others: dict[int, str],
    absent: list[str],
    read: dict[str, str],
    table: Table,
    options: ReadOptions,
    is_extract: bool,
) -> OtherColumns:
    """`absent` are the columns that the file lacks, and `read` gives the column of each heading in use."""
    line, remarks = row.line, []
    extras: dict[str, int] = {}
    unread: dict[int, str] = {}
    column, ages = ("", {}) if row.across else _left_of_wide_table(others, read, table)
    if ages:
        message = (
            f"this is a wide table, and the {column}s {', '.join(ages.values())[:200]} were not "
            f"read; read them all with `across` under [[extracts]]. {RUN_MAP}"
        )
        remarks.append(Remark(PARTLY_READ, message, line, column))
    is_strict = not (is_extract or row.across) or not set(read.values()) - set(table.key)
    is_strict &= not (is_extract and set(options.constants) & set(amounts_of(table)))
    for position, heading in others.items():
        if position in ages or (row.across and wide.is_sum(heading)):
            unread[position] = heading
            continue
        meant = _column_meant(heading, absent, table, options, is_strict)
        if meant and not (is_extract and row.across and _is_one_of_several(heading, meant, table)):
            message = (
                f"column '{heading}' was not read as {meant}. If it is that, rename it or set "
                f'columns = {{ {meant} = "{heading}" }} under [[files]], with its units; '
                "if not, list it in ignore_columns"
            )
            remarks.append(Remark(MISSPELT_COLUMN, message, line, meant, heading))
        if table.extra_columns:
            key = re.sub(r"\W+", "_", unicodedata.normalize("NFC", heading).lower()).strip("_") or heading
            if extras.setdefault(key, position) != position:
                raise limits.UnreadableError(f"has two columns named '{heading}'", line)
            continue
        unread[position] = heading
        if not meant and not is_extract:
            message = f"column '{heading}' is not part of {table.name}; map it, or list it in ignore_columns"
            remarks.append(Remark(UNUSED_COLUMN, message, line, None, heading))
    # R and pandas write row numbers in a first column with no name. Wide rows are checked one by one.
    for position in range(1, 0 if row.across else len(row.headings)):
        if not row.headings[position] and any(any(cells[position : position + 1]) for _, cells in row.below):
            remarks.append(Remark(UNUSED_COLUMN, f"column {position + 1} has values but no name", line))
    return OtherColumns(dict(sorted(extras.items())), unread, remarks)


def _is_one_of_several(heading: str, meant: str, table: Table) -> bool:
    """Such as `OH effort` beside `OH harvest`, which another extract of the wide table may read."""
    words = re.findall(r"[^\W_]+", heading)
    is_amount = table.column(meant).type in ("number", "integer") and meant not in table.key
    return is_amount and len(words) > 1


def _left_of_wide_table(
    others: dict[int, str], read: dict[str, str], table: Table
) -> tuple[str, dict[int, str]]:
    """The other ages or years of a wide table, where one is mapped as if the table were long."""
    for column, number_of in (("age", wide.age_of), ("year", wide.year_of)):
        left = {at: heading for at, heading in others.items() if number_of(heading) is not None}
        if left and column in table.key and any(number_of(heading) is not None for heading in read):
            return column, left
    return "", {}


def _column_meant(
    heading: str, absent: list[str], table: Table, options: ReadOptions, is_strict: bool
) -> str | None:
    """The absent column that a heading probably stands for: a slip, or the same thing in another unit."""
    spellings = {name: name for name in absent} | {
        options.columns[name]: name for name in absent if name in options.columns
    }
    words = re.findall(r"[^\W_]+", heading.casefold())
    # Such as kept_walleye, which another extract may read.
    if not is_strict and len(words) > 1 and words[0] in absent and not is_unit(words[-1]):
        return None
    if close := nearest(heading, spellings, cutoff=0.85 if table.extra_columns else 0.7):
        return spellings[close]
    for name in absent:
        unit = table.column(name).unit
        stem = fold(name.removesuffix(f"_{unit}".lower()))
        if stem in ("".join(words), "".join(words[:-1])) or (
            is_strict and stem in words and not table.extra_columns
        ):
            return name
    # A file without the one thing that its table is for probably has it under another name.
    subject = next((column.name for column in table.columns if column.name not in table.key), None)
    return subject if is_strict and table.key and subject in absent and not table.extra_columns else None
