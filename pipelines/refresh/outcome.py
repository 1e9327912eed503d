"""How a refresh ended, in plain values that the command, Dagster and the next refresh can all read."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class CheckReport(NamedTuple):
    name: str
    passed: bool
    facts: dict[str, Any]


class StepReport(NamedTuple):
    """What Dagster shows of one step's result."""

    owner: str | None  # the stock, if it is one's
    path: tuple[str, ...]  # the asset's key, less any stock
    year: int | None
    version: str | None
    facts: dict[str, Any]
    checks: tuple[CheckReport, ...] = ()


@dataclass(frozen=True)
class RefreshOutcome:
    messages: list[str]  # warnings, and why anything was held back
    remarks: list[str]  # where the results are
    advice: list[dict[str, Any]]  # a row for each stock and area
    is_held_back: bool = False
    has_wrong_setting: bool = False
    steps: list[StepReport] = field(default_factory=list)  # none if nothing changed

    @property
    def failure(self) -> str | None:
        return "\n".join(self.messages) if self.is_held_back or self.has_wrong_setting else None
