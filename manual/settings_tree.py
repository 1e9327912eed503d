"""Finds every table of a settings file, the keys that lead to it, and the models that take each key."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from assessment.settings import growth_refusals, state_space_faults
from assessment.settings.series import Discards
from assessment.settings.state_space import StateSpaceFleet, StateSpaceSurvey
from assessment.settings.stock import StockSettings

AT_AGE, AT_LENGTH, STATE_SPACE = MODELS = ("catch-at-age", "length-and-sex", "state-space")
# A validator puts these in the place of a fleet or survey, so no annotation names them.
STATE_SPACE_SERIES = {"fleets": StateSpaceFleet, "surveys": StateSpaceSurvey}

Keys = tuple[str, ...]


@dataclass
class Found:
    """What is known of one table, which several keys may lead to."""

    paths: list[Keys] = field(default_factory=list)
    models: dict[str, set[str]] = field(default_factory=dict)  # by key


def tables_in(root: type[BaseModel]) -> dict[type[BaseModel], Found]:
    """In the order of their first use."""
    found: dict[type[BaseModel], Found] = {}

    def visit(table: type[BaseModel], path: Keys, models: set[str]) -> None:
        own = found.setdefault(table, Found())
        own.paths += [path] if path not in own.paths else []
        for key, declared in table.model_fields.items():
            taking = models
            if root is StockSettings:
                taking = {model for model in models if _takes(model, table, path, key)}
            own.models.setdefault(key, set()).update(taking)
            is_series = table is StockSettings and key in STATE_SPACE_SERIES
            for names, inner in _tables_named(declared.annotation) if taking else ():
                visit(inner, (*path, key, *names), taking - {STATE_SPACE} if is_series else taking)
            if is_series:
                visit(STATE_SPACE_SERIES[key], (key, "NAME"), {STATE_SPACE})

    visit(root, (), set(MODELS))
    return found


def _takes(model: str, table: type[BaseModel], path: Keys, key: str) -> bool:
    """By the same lists with which a stock file's reader refuses a setting."""
    if table is Discards and key in ("area", "leave_out", "records"):  # each is refused in its own words
        return False
    if model == AT_AGE:
        return key not in (*growth_refusals.NEED_GROWTH, "growth", "state_space")
    if model == AT_LENGTH:
        honoured = growth_refusals.HONOURED.get(table.__name__, ())
        return key in honoured or not {*growth_refusals.WHOLLY_HONOURED, "periods"}.isdisjoint(path)
    if key in ("posterior", "total", "at_age"):  # so are these
        return False
    kind = ".".join(each for each in path if each != "NAME") or "stock"
    return key in state_space_faults.HONOURED.get(kind, [key])


def _tables_named(annotation: Any, names: Keys = ()) -> Iterator[tuple[Keys, type[BaseModel]]]:
    """`names` has a NAME for each name of the user's that comes before the table."""
    if is_table(annotation):
        yield names, annotation
    for each in get_args(annotation):
        yield from _tables_named(each, (*names, "NAME") if get_origin(annotation) is dict else names)


def is_table(annotation: Any) -> bool:
    return isinstance(annotation, type) and not get_origin(annotation) and issubclass(annotation, BaseModel)


def tag_of(table: type[BaseModel]) -> tuple[str, tuple[str, ...]] | None:
    """The key that chooses this table among others, with its values."""
    for key, declared in table.model_fields.items():
        if key in ("form", "kind") and get_origin(declared.annotation) is Literal:
            return key, get_args(declared.annotation)
    return None
