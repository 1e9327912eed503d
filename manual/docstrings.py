"""Reads descriptions from the source, so that no command pays for them when it starts."""

import ast
import inspect
import re
from functools import cache
from itertools import pairwise
from types import ModuleType
from typing import Any


class UndescribedError(Exception):
    """Something that the manual lists has no description in the code."""


def required(description: str | None, what: str) -> str:
    if not description:
        raise UndescribedError(f"{what} has no description, which the manual needs. Write one in the code.")
    return description


def docstring(owner: Any) -> str:
    """That of a module, class or function."""
    text = inspect.cleandoc(required(owner.__doc__, owner.__name__))
    return _with_constants(text, owner)


@cache
def attribute_docstrings(owner: type | ModuleType) -> dict[str, str]:
    """The string under each assignment of a module or class. A class also has those of its bases."""
    if isinstance(owner, ModuleType):
        return _under_assignments(_parsed(owner), owner)
    found: dict[str, str] = {}
    for base in reversed(owner.__mro__[:-1]):
        for node in _parsed(inspect.getmodule(base)).body:
            if isinstance(node, ast.ClassDef) and node.name == base.__name__:
                found |= _under_assignments(node, base)
    return found


def assigned_names(module: ModuleType) -> list[str]:
    """The constants that a module makes itself, in order."""
    targets = [node.targets[0] for node in _parsed(module).body if isinstance(node, ast.Assign)]
    return [target.id for target in targets if isinstance(target, ast.Name)]


@cache
def _parsed(module: ModuleType) -> ast.Module:
    return ast.parse(inspect.getsource(module))


def _under_assignments(node: ast.Module | ast.ClassDef, owner: Any) -> dict[str, str]:
    found = {}
    for pair in pairwise(node.body):
        match pair:
            case (
                ast.AnnAssign(target=ast.Name(name)) | ast.Assign(targets=[ast.Name(name)]),
                ast.Expr(ast.Constant(str(text))),
            ):
                found[name] = _with_constants(" ".join(text.split()), owner)
    return found


def _with_constants(text: str, owner: Any) -> str:
    """Fill in {NAME} from the owner's module, so that a threshold is written only once."""
    constants = vars(inspect.getmodule(owner))
    return re.sub(r"\{[A-Z_]{3,}[^{}]*\}", lambda found: found[0].format_map(constants), text)
