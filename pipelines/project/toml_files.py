"""Reading a settings file into its model, and saying where and why it is wrong."""

import re
import tomllib
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from assessment.errors import ModelError
from assessment.settings.base import members_of, misread
from pipelines.errors import SettingsError
from pipelines.reading.encoding import decoded_pieces, detect_encoding
from pipelines.reading.limits import UnreadableError
from quality.spelling import nearest, suggestion

MAX_SETTINGS_BYTES = 1_000_000
MAX_KEY_PARTS = 100
MAX_PROBLEMS_SHOWN = 10
MAX_SEARCHED_CHARACTERS = 100_000  # in a longer file, finding a setting's line would be slow

_STRING = r""" "(?:[^"\\\n]|\\.)*+" | '[^'\n]*+' """
_DEEP_KEY = re.compile(rf"(?x) (?: \.[ \t]*+ (?: [\w-]++ | {_STRING} ) [ \t]*+ ){{{MAX_KEY_PARTS}}}")
_PIECE = re.compile(
    rf"""(?xs) "{{3}}(?:[^\\]|\\.)*?"{{3,5}} | '{{3}}.*?'{{3,5}} | {_STRING} | \#[^\n]* | [][{{}}\n]"""
)

_PASTED = {
    "[\u201c\u201d]": "Use straight quotes, not curly ones.",
    "\u00a0": "The file has no-break spaces, as pasted text does; retype them as plain ones.",
    "(?m)^```": "Remove the lines of ```.",
}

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
        return "".join(decoded_pieces(data, detect_encoding(data, None).name))
    except UnreadableError as error:
        raise SettingsError(
            f"{label}, line {error.line}: this is not UTF-8 text. Save it as UTF-8."
        ) from None


def parse(model: type[Model], text: str, label: str) -> Model:
    given = load(text, label)
    try:
        settings = model.model_validate(given)
    except ModelError as error:
        raise SettingsError(f"{label}: {error}") from error
    except ValidationError as error:
        raise SettingsError("\n".join(describe(model, error.errors(), text, label))) from error
    for path, problem in misread(given, settings, ()):
        raise SettingsError(_sentence(path, problem, text, label))
    return settings


def load(text: str, label: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):  # the library's time grows with the square of a key's parts
        raise SettingsError(f"{label}: a key may have at most {MAX_KEY_PARTS} parts.")
    try:
        given = tomllib.loads(text)
        too_large = next(_oversized(given, ()), None)
    except tomllib.TOMLDecodeError as error:
        hints = "".join(f" {hint}" for marks, hint in _PASTED.items() if re.search(marks, text))
        raise SettingsError(f"{label}: not valid TOML: {error}.{hints}") from error
    except RecursionError:
        raise SettingsError(f"{label}: not valid TOML: its brackets are too deep.") from None
    except ValueError:
        raise SettingsError(f"{label}: not valid TOML: a number has thousands of digits.") from None
    if too_large:
        raise SettingsError(_sentence(too_large, "this whole number is too large.", text, label))
    return given


def _oversized(given: Any, path: KeyPath) -> Iterator[KeyPath]:
    """TOML, numpy and DuckDB stop at 64 bits, though Python reads on."""
    if isinstance(given, int) and abs(given) >= 2**63:
        yield path
    for key, each in members_of(given).items():
        yield from _oversized(each, (*path, key))


def describe(model: type[BaseModel], errors: list[ErrorDetails], text: str, label: str) -> list[str]:
    # A mistyped key is also a missing one; it is reported once.
    mistyped = {
        (*error["loc"][:-1], nearest(str(error["loc"][-1]), _keys(_follow(model, error["loc"][:-1])[1])))
        for error in errors
        if error["type"] == "extra_forbidden"
    }
    errors = [error for error in errors if not (error["type"] == "missing" and error["loc"] in mistyped)]
    lines = [_sentence(*_problem(model, error), text, label) for error in errors[:MAX_PROBLEMS_SHOWN]]
    return list(dict.fromkeys(lines))


def _sentence(path: KeyPath, problem: str, text: str, label: str) -> str:
    line = _line_of(path, text)
    place = f"{label}, line {line}" if line else label
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    return ": ".join(part for part in (place, key, problem.strip()) if part)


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
    message = re.sub(r"^(Value error,|Input|Tuple|Dictionary) | after validation.*", "", error["msg"]).rstrip(
        "."
    )
    return path, f"{message}." if isinstance(given, dict) else f"{message} (it is {given!r:.200})."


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
    if len(text) > MAX_SEARCHED_CHARACTERS or not (depth := _depth_reached(tomllib.loads(text), path)):
        return None
    ends = [0, *_statement_ends(text), len(text)]
    first = bisect_left(ends, True, key=lambda end: _depth_reached(tomllib.loads(text[:end]), path) >= depth)
    return text.count("\n", 0, ends[first - 1]) + 1


def _statement_ends(text: str) -> Iterator[int]:
    """Where the text can be cut and still be TOML: after each line that is not inside a value."""
    brackets = 0
    for piece in _PIECE.finditer(text):
        brackets += (piece[0] in ("[", "{")) - (piece[0] in ("]", "}"))
        if piece[0] == "\n" and not brackets:
            yield piece.end()


def _depth_reached(settings: Any, path: KeyPath) -> int:
    for depth, part in enumerate(path):
        try:
            settings = settings[part]
        except (KeyError, IndexError, TypeError):
            return depth
    return len(path)
