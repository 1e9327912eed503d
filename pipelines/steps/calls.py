"""A step with its arguments, and the key under which its result is stored.

A step is a plain function: it opens no database and holds no state. Its key is a hash of its code and of
every argument. Pass it all that it reads and no more, and the key cannot miss an input.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import polars as pl
from pydantic import BaseModel

from pipelines.fingerprints import code_fingerprint, fingerprint
from warehouse.steps import Fields, Slot

Result = TypeVar("Result")
Tables = dict[str, pl.DataFrame]


@dataclass(frozen=True)
class Deferred:
    """An argument that is too large to load just to hash it. It must change only when `stands_for` does."""

    stands_for: object
    load: Callable[[], object]


class Call(Generic[Result]):
    """The result is a dict, dataclass or named tuple of frames, arrays and plain values."""

    def __init__(self, slot: Slot, step: Callable[..., Result], *arguments: object) -> None:
        self.slot, self.step, self.arguments = slot, step, arguments

    @cached_property
    def key(self) -> str:
        return content_key(self.step.__name__, code_fingerprint(self.step.__module__), self.arguments)

    def as_draft(self) -> "Call[Result]":
        """In a slot of its own, so that trials never push out the result that is published."""
        return Call(("draft", *self.slot), self.step, *self.arguments)

    def loaded_arguments(self) -> list[object]:
        return [each.load() if isinstance(each, Deferred) else each for each in self.arguments]

    def compute(self) -> Result:
        return self.step(*self.loaded_arguments())

    def result_from(self, stored: Fields) -> Result:
        result: Result = self.step.__annotations__["return"](**stored)
        return result


def fields_of(result: Any) -> Fields:
    if is_dataclass(result):
        return {field.name: getattr(result, field.name) for field in fields(result)}
    found: Fields = result._asdict() if isinstance(result, tuple) else result  # type: ignore[attr-defined]
    return found


def content_key(*values: object) -> str:
    return fingerprint(_plain(values))


def _plain(value: object) -> object:
    """The value as JSON can hold it. An unknown kind is refused, since its text might leave something out."""
    match value:
        case None | str() | int() | float():
            return value
        case Deferred():
            return _plain(value.stands_for)
        case pl.DataFrame():
            # CSV, since the bytes of Arrow or Parquet also depend on how the frame was put together.
            return str(value.schema), hashlib.sha256(value.write_csv().encode()).hexdigest()
        case np.ndarray():
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        case BaseModel():
            given = sorted(name for name in value.model_fields_set if getattr(value, name) is not None)
            return type(value).__name__, _plain(dict(value)), given
        case Mapping():
            return [(_plain(name), _plain(each)) for name, each in value.items()]
        case list() | tuple():
            return [_plain(each) for each in value]
        case set() | frozenset():
            return sorted(map(content_key, value))
        case _ if is_dataclass(value):
            return type(value).__name__, _plain(fields_of(value))
    raise TypeError(f"a step's key cannot be made from a {type(value).__name__}")
