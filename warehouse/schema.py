"""How a table is declared. The DDL, comments, expectations and data dictionary all come from this."""

from dataclasses import dataclass
from typing import Literal

ColumnType = Literal["text", "integer", "number", "boolean", "date", "time", "timestamp"]

# record: read from users' files. result: part of a release. study: part of a study.
# ledger: the warehouse's own bookkeeping.
TableKind = Literal["record", "result", "study", "ledger"]


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    meaning: str
    required: bool = False
    unit: str | None = None
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None  # an exclusive lower bound
    allowed: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    name: str
    kind: TableKind
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    extra_columns: str | None = None  # the text column that takes a file's undeclared columns, as JSON
    private: bool = False  # a ledger that analysts have no use for

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)
