"""What a rule is. Declare one as a constant beside its check, in a module that `quality.catalog` lists.

A docstring under the constant says more in the manual. In it, {NAME} stands for that constant of the module.
"""

from dataclasses import dataclass
from typing import Literal

# "blanked" empties the cell and keeps the rest of its row; a row that cannot do without it is left out.
WhenWaived = Literal["used as it is", "left out", "blanked", "cannot be waived"]


@dataclass(frozen=True)
class Rule:
    name: str
    severity: Literal["error", "warning"]
    when_waived: WhenWaived
    meaning: str
