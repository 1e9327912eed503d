"""A chart as marks on two axes, with the table behind it. static/charts.js has Plotly draw it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import exp, log1p, sqrt
from typing import Any, Literal

from pipelines.reports.dashboard.blocks import Block, Table, cell
from pipelines.reports.dashboard.wording import scale_of
from warehouse.rows import Row

Z_95 = 1.959964

Kind = Literal[
    "line",
    "path",
    "points",
    "bars",
    "stack",
    "ramp",
    "choice",
    "bubbles",
    "across",
    "boxes",
    "level",
    "wall",
    "zone",
]
Style = Literal["main", "second", "faint", "target", "limit", "now", "published", "left_out"]


@dataclass
class Axis:
    label: str
    unit: str = ""
    kind: Literal["amount", "free", "whole", "names"] = "amount"  # an amount's axis includes 0

    def title(self, multiple: str = "") -> str:
        unit = f"{multiple} {self.unit}".strip()
        return f"{self.label} ({unit})" if unit else self.label


YEARS = Axis("Year", kind="whole")
AGES = Axis("Age", "years", "whole")


@dataclass
class Mark:
    """A level is a horizontal line at y[0], a wall a vertical one at x[0], and a zone a shaded rectangle."""

    kind: Kind
    name: str
    x: Sequence[Any] = ()
    y: Sequence[Any] = ()
    style: Style | None = None  # None takes the next colour
    low: Sequence[float | None] = ()
    high: Sequence[float | None] = ()
    sizes: Sequence[float] = ()  # of bubbles
    quantiles: Sequence[Sequence[float]] = ()  # of boxes: five for each
    labels: Sequence[str] = ()
    has_labels_shown: bool = False
    picks: str = ""  # a click on a point tells the page this name, and the point's x


def mark(kind: Kind, name: str, rows: Sequence[Row], y: str, x: str = "year", **options: Any) -> Mark:
    return Mark(kind, name, [row[x] for row in rows], [row[y] for row in rows], **options)


def with_interval(line: Mark, log_errors: Iterable[float | None]) -> Mark:
    """Add the lognormal 95% interval, which unlike a symmetric one stays above zero."""
    factors = [None if error is None else exp(min(Z_95 * error, 50)) for error in log_errors]
    pairs = list(zip(line.y, factors, strict=True))
    line.low = [value / factor if value and factor else None for value, factor in pairs]
    line.high = [value * factor if value and factor else None for value, factor in pairs]
    return line


def log_error(value: float | None, error: float | None) -> float | None:
    return sqrt(log1p(min(error / value, 1e100) ** 2)) if value and error is not None else None


@dataclass
class Chart(Block):
    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    note: str = ""
    is_wide: bool = False
    own_table: Sequence[Table] = field(default_factory=list)  # where one row for each x will not do

    @property
    def table(self) -> Table:
        if self.own_table:
            return self.own_table[0]
        columns: list[tuple[str, dict[Any, Any]]] = []
        for each in self.marks:
            if each.kind not in ("level", "wall"):
                for end, values in (("", each.y), (", low", each.low), (", high", each.high)):
                    if any(value is not None for value in values):
                        columns.append((each.name + end, dict(zip(each.x, values, strict=True))))
        places = sorted({place for _, values in columns for place in values})
        rows = [[cell(place), *(cell(values.get(place)) for _, values in columns)] for place in places]
        levels = [f"{each.name}: {cell(each.y[0])}." for each in self.marks if each.kind == "level"]
        return Table(self.y.title(), [self.x.title(), *(name for name, _ in columns)], rows, " ".join(levels))

    @property
    def drawing(self) -> dict[str, Any]:
        """What the script needs, with large numbers in the millions that their axis names."""
        x_size, x_word = _scale(self.x, (value for each in self.marks for value in _along_x(each)))
        y_size, y_word = _scale(self.y, (value for each in self.marks for value in (*each.y, *each.high)))
        marks = []
        for each in self.marks:
            scaled = {
                "x": _divided(each.x, x_size),
                **{name: _divided(getattr(each, name), y_size) for name in ("y", "low", "high")},
                "sizes": _divided(each.sizes, 1),
                "quantiles": [_divided(five, x_size) for five in each.quantiles],
            }
            marks.append({name: value for name, value in (vars(each) | scaled).items() if value})
        return {
            "title": self.title,
            "x": {"title": self.x.title(x_word), "kind": self.x.kind},
            "y": {"title": self.y.title(y_word), "kind": self.y.kind},
            "marks": marks,
        }


def _along_x(each: Mark) -> list[Any]:
    return [*each.x, *(value for five in each.quantiles for value in five)]


def _scale(axis: Axis, values: Iterable[Any]) -> tuple[float, str]:
    if axis.kind in ("whole", "names"):
        return 1, ""
    largest = max((abs(value) for value in values if value is not None), default=0)
    return (1e3, "thousand") if 1e4 <= largest < 1e6 else scale_of(largest)


def _divided(values: Sequence[Any], size: float) -> list[Any]:
    return [float(f"{value / size:.6g}") if isinstance(value, float) else value for value in values]
