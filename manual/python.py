"""The page of the Python interface, from the docstrings of all that is public."""

import ast
import inspect
from dataclasses import fields
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import percid
from assessment.mse.rules import Status
from manual.docstrings import attribute_docstrings, docstring, required
from manual.markdown import joined, table

_ENTRY_MODULES = (
    "percid.__main__",
    "dagster_project.__main__",
    "dagster_project.cli",
    "dagster_project.definitions",
    "warehouse.dictionary",
)


def page() -> str:
    meanings = attribute_docstrings(Status)
    status = [
        (f"`status.{each.name}`", required(meanings.get(each.name), f"Status.{each.name}"))
        for each in fields(Status)
    ]
    return joined(
        "# The Python interface",
        docstring(percid),
        *(section(name, getattr(percid, name)) for name in reversed(percid.__all__)),
        "## A harvest control rule of your own",
        docstring(Status),
        table(("Attribute", "Meaning"), status),
        "## Modules to run or load",
        table(("Module", "What it is"), [(f"`{name}`", _purpose(name)) for name in _ENTRY_MODULES]),
    )


def section(name: str, public: Any, marks: str = "##") -> str:
    blocks = [f"{marks} `{name}`", _call(name, public), docstring(public)]
    if inspect.isclass(public):
        methods = {key: value for key, value in vars(public).items() if not key.startswith("_")}
        blocks += [section(f"{name}.{key}", method, "###") for key, method in methods.items()]
    return joined(*blocks)


def _call(name: str, public: Any) -> str:
    if inspect.isclass(public) and issubclass(public, Exception):
        return ""
    given = inspect.signature(public).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
    return f"```text\n{name}{inspect.Signature(plain)}\n```"


def _purpose(module: str) -> str:
    """Without importing it, which would run it."""
    source = Path(find_spec(module).origin).read_text(encoding="utf-8")
    return required(ast.get_docstring(ast.parse(source)), module)
