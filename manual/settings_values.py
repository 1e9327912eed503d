"""A setting's type, range and default, in words."""

import json
from collections.abc import Callable, Iterable
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from assessment.settings.common import Parameter
from assessment.settings.sources.common import one_or_several
from assessment.settings.state_space import ALL, EACH
from manual.markdown import either
from manual.settings_tree import is_table

# One, and several.
_PLAIN = {
    bool: ("`true` or `false`",) * 2,
    int: ("whole number", "whole numbers"),
    float: ("number", "numbers"),
    str: ("text", "names"),
}
_NAMED_RANGES = {"from 1850 to 2200": ("year", "years"), "from 0 to 200": ("age", "ages")}

Linked = Callable[[type[BaseModel], bool], str]


def kind_of(annotation: Any, limits: Iterable[Any], linked: Linked, several: bool = False) -> str:
    """`limits` are the annotation's own, and `linked` gives the words that stand for a table."""
    origin, parts = get_origin(annotation), get_args(annotation)
    limits = [each for limit in limits for each in getattr(limit, "metadata", [limit])]
    if origin is Annotated:
        return kind_of(parts[0], [*parts[1:], *limits], linked, several)
    if origin in (Union, UnionType):
        options = [each for each in parts if each is not NoneType and not (each is int and float in parts)]
        if {str, bool, float} <= set(options):
            return "any value"
        options.sort(key=lambda each: get_origin(each) is tuple)  # a list's words would swallow what follows
        return either(kind_of(each, limits, linked, several and each is not str) for each in options)
    if origin is Literal:
        return either(f"`{_as_toml(word)}`" for word in parts)
    if origin is dict and parts[1] is Any:
        return "lines of a stock file"
    if origin is dict:
        return f"by name: {kind_of(parts[1], (), linked)}"
    if origin in (tuple, list):
        words = "pair" if origin is tuple and parts[-1] is not ... else "list"
        words += "s of" if several else " of"
        if any(getattr(limit, "func", None) is one_or_several for limit in limits):
            words = "one or more"
        if most := _limit(limits, "max_length"):
            words += f" up to {most}"
        return f"{words} {kind_of(parts[0], (), linked, several=True)}"
    if is_table(annotation):
        return linked(annotation, several)
    if annotation is int and _range(limits) in _NAMED_RANGES:
        return _NAMED_RANGES[_range(limits)][several]
    return f"{_PLAIN[annotation][several]} {_range(limits)}".strip()


def _limit(limits: list[Any], name: str) -> Any:
    return next((getattr(limit, name) for limit in limits if hasattr(limit, name)), None)


def _range(limits: list[Any]) -> str:
    ends = {name: _limit(limits, name) for name in ("ge", "gt", "le", "lt", "max_length")}
    ends = {name: end for name, end in ends.items() if end is not None}
    if set(ends) == {"ge", "le"}:
        return "from {ge:g} to {le:g}".format_map(ends)
    words = {
        "ge": "of at least {:g}",
        "gt": "above {:g}",
        "le": "at most {:g}",
        "lt": "under {:g}",
        "max_length": "of up to {} characters",
    }
    return " and ".join(words[name].format(end) for name, end in ends.items())


def default_of(declared: FieldInfo) -> str:
    if declared.is_required():
        return "required"
    default = declared.get_default(call_default_factory=True)
    if default == Parameter():
        return "estimated"
    if default in ((EACH,), (ALL,)):
        return '`"each"`' if default == (EACH,) else '`"all"`'
    written = _as_toml(default)
    return "" if written in ("null", '""', "[]", "{}") else f"`{written}`"


def _as_toml(value: Any) -> str:
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_unset=True)
    if isinstance(value, dict) and value:
        return "{ " + ", ".join(f"{key} = {_as_toml(each)}" for key, each in value.items()) + " }"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_as_toml, value)) + "]"
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value)
