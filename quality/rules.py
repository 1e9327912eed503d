"""What a rule is. Declare one as a constant in any module of this package, beside its check."""

import importlib
import pkgutil
from dataclasses import dataclass
from functools import cache
from typing import Literal

# "blanked" empties the cell and keeps the rest of its row; a row that cannot do without it is left out.
WhenWaived = Literal["used as it is", "left out", "blanked", "cannot be waived"]


@dataclass(frozen=True)
class Rule:
    name: str
    severity: Literal["error", "warning"]
    when_waived: WhenWaived
    meaning: str


@cache
def all_rules() -> dict[str, Rule]:
    """Every rule declared in this package, by name."""
    package = importlib.import_module("quality")
    modules = [
        importlib.import_module(found.name) for found in pkgutil.walk_packages(package.__path__, "quality.")
    ]
    return {rule.name: rule for module in modules for rule in vars(module).values() if isinstance(rule, Rule)}
