"""What a rule is. Declare one as a constant in any module of this package, beside its check."""

import importlib
import pkgutil
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Literal

# "blanked" empties the cell and keeps the rest of its row; a row that cannot do without it is left out.
WhenWaived = Literal["used as it is", "left out", "blanked", "cannot be waived"]


@dataclass(frozen=True)
class Rule:
    name: str
    severity: Literal["error", "warning"]
    when_waived: WhenWaived
    meaning: str


def all_modules() -> list[ModuleType]:
    folder = importlib.import_module("quality").__path__
    return [importlib.import_module(found.name) for found in pkgutil.walk_packages(folder, "quality.")]


@cache
def all_rules() -> dict[str, Rule]:
    """Every rule declared in this package, by name."""
    values = (value for module in all_modules() for value in vars(module).values())
    return {rule.name: rule for rule in values if isinstance(rule, Rule)}
