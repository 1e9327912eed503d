"""A comparison file: the variants of one stock."""

from itertools import product
from math import prod
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from assessment.settings.base import Settings

MAX_VARIANTS = 200
Changes = dict[str, Any]


class Variant(NamedTuple):
    """One model to compare, as changes to the stock file."""

    name: str
    changes: tuple[Changes, ...]  # in the order in which they apply


class ComparisonSettings(Settings):
    """Variants of one stock's model, each written as the lines of the stock file that differ.

    Every variant is run at every combination of the factors' levels. Changes apply in the order of the keys
    below.
    """

    stock: str | None = None
    """The stock, which is needed if the project has several."""
    changes: Changes = Field(default_factory=dict)
    """Changes for every variant."""
    variants: dict[str, Changes] = Field(default_factory=dict)
    """Under `[variants.NAME]`, that variant's changes."""
    factors: dict[str, Annotated[dict[str, Changes], Field(min_length=1)]] = Field(default_factory=dict)
    """Under `[factors.FACTOR.LEVEL]`, that level's changes."""

    @model_validator(mode="after")
    def _has_variants(self) -> Self:
        count = prod(map(len, self.factors.values())) * max(len(self.variants), 1)
        if not 2 <= count <= MAX_VARIANTS:
            raise ValueError(
                f"[variants.NAME] and [factors.FACTOR.LEVEL] must make from 2 to {MAX_VARIANTS} variants, "
                f"and here they make {count:,}"
            )
        if len({variant.name for variant in self.all_variants()}) < count:
            raise ValueError("two variants would have the same name")
        return self

    def all_variants(self) -> list[Variant]:
        """Each of `variants`, at every combination of the factors' levels."""
        axes = [list(self.variants.items())] if self.variants else []
        axes += [
            [(f"{factor}={level}", changes) for level, changes in levels.items()]
            for factor, levels in self.factors.items()
        ]
        return [
            Variant(" ".join(name for name, _ in chosen), (self.changes, *(changes for _, changes in chosen)))
            for chosen in product(*axes)
        ]
