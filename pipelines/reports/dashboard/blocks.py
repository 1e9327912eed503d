"""What a page is made of. templates/blocks.html has a macro for each kind, named as its class."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from pipelines.reports.dashboard.wording import Figure, significant
from warehouse.rows import Row

Tone = Literal["note", "good", "warning", "stop"]
Columns = dict[str, Any]  # by heading: the name of a column, or a function of the row


class Block:
    @property
    def macro(self) -> str:
        return type(self).__name__.lower()


@dataclass
class Link(Block):
    text: str
    path: str  # from the published folder


@dataclass
class Tag(Block):
    text: str
    tone: Tone = "note"


@dataclass
class Line(Block):
    """Text, links and tags in a row."""

    parts: Sequence[str | Link | Tag]


@dataclass
class Text(Block):
    text: str


@dataclass
class Verbatim(Block):
    text: str


@dataclass
class Notice(Block):
    tone: Tone
    heading: str
    text: str = ""
    items: Sequence[str] = ()
    link: Link | None = None


@dataclass
class Facts(Block):
    title: str
    items: Sequence[tuple[str, str | Block]]


@dataclass
class Headline(Block):
    label: str
    figure: str
    lines: Sequence[str]
    tags: Sequence[Tag] = ()


@dataclass
class Table(Block):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str | Block]]
    note: str = ""
    # On a phone, a row of a "prose" table becomes a small card. A "half" table may stand beside a chart.
    shape: Literal["wide", "half", "prose"] = "wide"

    @property
    def is_numeric(self) -> list[bool]:
        columns = range(len(self.headings))
        return [any(isinstance(row[column], Figure) for row in self.rows) for column in columns]


@dataclass
class Fold(Block):
    """Blocks that open at a click."""

    title: str
    blocks: Sequence[Block]
    detail: str = ""
    is_open: bool = False


@dataclass
class Section(Block):
    title: str
    blocks: Sequence[Block]
    anchor: str = ""
    tags: Sequence[Tag] = ()
    is_simulated: bool = False  # marks each chart within, since a chart may be saved alone
    stock: str = ""  # whose workbench it links to, when served


@dataclass
class Page:
    path: str
    title: str
    lead: str
    blocks: Sequence[Block]
    tags: Sequence[Tag] = field(default_factory=list)
    is_simulated: bool = False
    has_contents: bool = True
    stock: str = ""  # whose workbench it links to, when served


def cell(value: Any) -> str | Block:
    if isinstance(value, float):
        return Figure(significant(value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return Figure(value if value < 10_000 else f"{value:,}")  # a year has no comma
    return "" if value is None else value


def tabulate(
    title: str,
    rows: Iterable[Row],
    columns: Columns,
    note: str = "",
    shape: Literal["wide", "half", "prose"] = "wide",
) -> list[Table]:
    """A table without its blank columns, or none if there are no rows."""
    cells = [
        [cell(row[pick] if isinstance(pick, str) else pick(row)) for pick in columns.values()] for row in rows
    ]
    if not cells:
        return []
    used = [(at, heading) for at, heading in enumerate(columns) if any(row[at] != "" for row in cells)]
    kept = [[row[at] for at, _ in used] for row in cells]
    return [Table(title, [heading for _, heading in used], kept, note, shape)]
