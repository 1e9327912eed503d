"""Reading a settings file into its model, and saying where and why it is wrong."""

import codecs
import re
import tomllib
from bisect import bisect_left
from collections.abc import Sequence
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from assessment.errors import ModelError
from pipelines.errors import SettingsError
from quality.spelling import nearest, suggestion

MAX_SETTINGS_BYTES = 1_000_000
MAX_PROBLEMS_SHOWN = 10

Model = TypeVar("Model", bound=BaseModel)
KeyPath = Sequence[str | int]


def read_text(path: Path, label: str) -> str:
    """A settings file's text, in any encoding that Notepad saves."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SETTINGS_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"{label}: cannot read it: {error.strerror}.") from error
    if len(data) > MAX_SETTINGS_BYTES:
        raise SettingsError(f"{label}: a settings file may have at most {MAX_SETTINGS_BYTES:,} bytes.")
    try:
        text = data.decode("utf-16" if data[:2] in (codecs.BOM_LE, codecs.BOM_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return re.sub(r"\r\n?", "\n", text)


def parse(model: type[Model], text: str, label: str) -> Model:
    try:
        return model.model_validate(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        quotes = " Use straight quotes, not curly ones." if re.search("[\u201c\u201d]", text) else ""
        raise SettingsError(f"{label}: not valid TOML: {error}.{quotes}") from error
    except ModelError as error:
        raise SettingsError(f"{label}: {error}") from error
    except ValidationError as error:
        raise SettingsError("\n".join(describe(model, error.errors(), text, label))) from error


def describe(model: type[BaseModel], errors: list[ErrorDetails], text: str, label: str) -> list[str]:
    # A mistyped key is also a missing one; it is reported once.
    mistyped = {
        (*error["loc"][:-1], nearest(str(error["loc"][-1]), _keys(_follow(model, error["loc"][:-1])[1])))
        for error in errors
        if error["type"] == "extra_forbidden"
    }
    errors = [error for error in errors if not (error["type"] == "missing" and error["loc"] in mistyped)]
    lines = []
    for error in errors[:MAX_PROBLEMS_SHOWN]:
        path, problem = _problem(model, error)
        line = _line_of(path, text)
        place = f"{label}, line {line}" if line else label
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
        lines.append(": ".join(part for part in (place, key, problem.strip()) if part))
    return list(dict.fromkeys(lines))


def _problem(model: type[BaseModel], error: ErrorDetails) -> tuple[KeyPath, str]:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "extra_forbidden":
        parent, types = _follow(model, error["loc"][:-1])
        key = str(error["loc"][-1])
        return [*parent, key], f"there is no such setting; {suggestion(key, _keys(types))}"
    path, _ = _follow(model, error["loc"])
    if kind == "missing":
        return path, "this setting is required."
    if kind == "union_tag_not_found":
        tag = context["discriminator"].strip("'")
        typed = nearest(tag, given) if isinstance(given, dict) else None
        if typed:
            return [*path, typed], f"there is no such setting; {suggestion(typed, [tag])}"
        return [*path, tag], "this setting is required."
    if kind in ("union_tag_invalid", "literal_error"):
        if kind == "union_tag_invalid":
            path, given = [*path, context["discriminator"].strip("'")], context["tag"]
        choices = re.findall("'([^']*)'", context.get("expected_tags") or context["expected"])
        if choices:
            return path, f'"{given}" is not a choice; {suggestion(str(given), choices)}'
    message = error["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
    return path, f"{message}." if isinstance(given, dict) else f"{message} (it is {given!r})."


def _follow(model: type[BaseModel], location: KeyPath) -> tuple[list[str | int], list[Any]]:
    """The keys in an error's location, without pydantic's labels for unions, and the types found there."""
    path: list[str | int] = []
    types: list[Any] = [model]
    for part in location:
        if tagged := [each for each in types if len(types) > 1 and _is_labelled(each, part)]:
            types = tagged
        elif inner := [member for each in types for member in _inside(each, part)]:
            path.append(part)
            types = inner
    return path, types


def _is_model(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _is_labelled(annotation: Any, label: str | int) -> bool:
    if not _is_model(annotation):
        return label == getattr(annotation, "__name__", None) or str(label).startswith(
            f"{getattr(annotation, '__name__', None)}["
        )
    literals = (field.annotation for field in annotation.model_fields.values())
    return label == annotation.__name__ or any(
        get_origin(each) is Literal and label in get_args(each) for each in literals
    )


def _inside(annotation: Any, part: str | int) -> list[Any]:
    if _is_model(annotation):
        field = annotation.model_fields.get(part)
        return _members(field.annotation) if field else []
    arguments = get_args(annotation)
    if get_origin(annotation) is dict:
        return _members(arguments[1])
    return _members(arguments[0]) if arguments and isinstance(part, int) else []


def _members(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _members(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [
            member for each in get_args(annotation) if each is not type(None) for member in _members(each)
        ]
    return [annotation]


def _keys(types: list[Any]) -> list[str]:
    return [key for each in types if _is_model(each) for key in each.model_fields]


def _line_of(path: KeyPath, text: str) -> int | None:
    """The line on which a key is set; for an absent key, that of its table."""
    lines = text.split("\n")

    def settings_through(count: int) -> dict[str, Any]:
        for end in range(count, len(lines)):
            try:
                return tomllib.loads("\n".join(lines[:end]))
            except tomllib.TOMLDecodeError:  # cut inside a value of several lines
                continue
        return tomllib.loads(text)

    depth = _depth_reached(tomllib.loads(text), path)
    if depth == 0:
        return None
    return bisect_left(
        range(len(lines) + 1), True, key=lambda count: _depth_reached(settings_through(count), path) >= depth
    )


def _depth_reached(settings: Any, path: KeyPath) -> int:
    for depth, part in enumerate(path):
        try:
            settings = settings[part]
        except (KeyError, IndexError, TypeError):
            return depth
    return len(path)
