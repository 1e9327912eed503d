"""One line of a checklist."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from assessment.errors import AssessmentError


@dataclass(frozen=True)
class Check:
    """One named test of a fit or an index, with a message for its reader."""

    name: str
    status: Literal["pass", "warning", "fail"]
    message: str


def require_passed(checklist: Iterable[Check]) -> None:
    """Raise the first failure's message as an `AssessmentError`. Warnings pass."""
    for check in checklist:
        if check.status == "fail":
            raise AssessmentError(check.message)


def listed(items: Iterable[object], most: int = 8) -> str:
    """The items in a sentence, cut short if there are many."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
