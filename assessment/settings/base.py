"""The base of every table in a stock file.

A table's docstring, and the one under each of its keys, are its entry in the manual: see `python -m manual`.
"""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ConfigDict

KeyPath = tuple[str | int, ...]


class Settings(BaseModel):
    """A table that cannot be changed once read, and refuses unknown keys, infinities and NaN."""

    # A mistyped key must never fall back to a default.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def misread(given: Any, read: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, str]]:
    """Pydantic takes false for 0, so that `max_change = false` would freeze the TAC rather than free it."""
    if isinstance(given, bool) and not isinstance(read, bool):
        yield path, f"cannot be {str(given).lower()}. To do without a setting, leave it out."
    if isinstance(given, dict) and isinstance(read, tuple):  # one table may stand for a list of one
        read = next(iter(read), None)
    members = members_of(read)
    for key, each in members_of(given).items():
        yield from misread(each, members.get(key), (*path, key))


def members_of(value: Any) -> dict[Any, Any]:
    """What a table or list holds, by key or position."""
    if isinstance(value, dict | BaseModel):
        return dict(value)
    return dict(enumerate(value)) if isinstance(value, list | tuple) else {}
