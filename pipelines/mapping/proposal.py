"""A proposed `[[extracts]]` entry, with the remarks that go beside its lines."""

from dataclasses import dataclass, field
from typing import Any

from warehouse.schema import Table

FILL_IN = "FILL IN"


@dataclass
class Proposal:
    table: Table
    shape: str  # in words
    columns: dict[str, list[str]] = field(default_factory=dict)  # each column's headings
    across: dict[str, str] = field(default_factory=dict)
    across_headings: list[str] = field(default_factory=list)
    codes: dict[str, dict[str, Any]] = field(default_factory=dict)
    constants: dict[str, Any] = field(default_factory=dict)
    units: dict[str, Any] = field(default_factory=dict)
    where: dict[str, str] = field(default_factory=dict)
    others: dict[str, Any] = field(default_factory=dict)  # keys with one value, such as `combine`
    remarks: list[tuple[str, str]] = field(default_factory=list)  # a key, and what to say above it

    @property
    def headings_read(self) -> set[str]:
        return {*self.across_headings, *self.where, *(each for own in self.columns.values() for each in own)}

    def remark(self, key: str, text: str) -> None:
        self.remarks.append((key, text))

    def has(self, column: str) -> bool:
        return column in (*self.columns, *self.constants, *self.across.values())

    def settings(self) -> dict[str, Any]:
        """As percid.toml holds them. A heading that is the column's own name needs no mapping."""
        columns = {
            name: own[0] if len(own) == 1 else own
            for name, own in self.columns.items()
            if len(own) > 1 or own[0].casefold() not in (name, "")
        }
        tables = {
            "columns": columns,
            "across": self.across,
            "codes": self.codes,
            "constants": self.constants,
            "units": self.units,
            "where": self.where,
        }
        return {key: value for key, value in tables.items() if value} | self.others
