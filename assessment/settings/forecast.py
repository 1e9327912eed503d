"""The `[harvest.forecast]` table of a stock file."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, model_validator

from assessment.errors import ModelError
from assessment.settings.base import Settings

BUILT_IN_SCENARIOS = ("rule", "rah", "current_f", "f_msy", "no_fishing")
MAX_YEARS = 100
MAX_LISTED = 20


class ListedCatch(Settings):
    """A forecast scenario with catches of your own. You may list up to {MAX_LISTED} scenarios."""

    name: str = Field(min_length=1, max_length=60)
    """The scenario's name in the table `forecast`."""
    area: str | None = None
    """Needed where the stock has several areas: a scenario then has one entry for each."""
    catch: Annotated[
        tuple[NonNegativeFloat, ...],
        BeforeValidator(lambda given: given if isinstance(given, list | tuple) else _as_list(given)),
        Field(min_length=1, max_length=MAX_YEARS),
    ]
    """A catch in the harvest `unit`, or a list of one for each year from the quota year on. The last is
    repeated."""


def _as_list(given: object) -> list[object]:
    if isinstance(given, bool):
        raise ValueError("give a catch, or a list with one for each year")
    return [given]


class ForecastSettings(Settings):
    """The forecast (projection) from the quota year on."""

    years: int = Field(5, ge=0, le=MAX_YEARS)
    """How many years to look ahead; 0 for no forecast."""
    draws: int = Field(1000, ge=0, le=20_000)
    """The random draws: 100 or more, or 0 for no uncertainty. Draws times years is at most 200,000."""
    seed: int = Field(1, ge=0)
    """Chooses the random numbers."""
    catches: tuple[ListedCatch, ...] = ()
    """Scenarios to add to the built-in ones."""

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if 0 < self.draws < 100:
            raise ValueError("an interval needs 100 or more `draws`; 0 gives a forecast with no uncertainty")
        if self.draws * self.years > 200_000:
            raise ValueError("draws times years may be at most 200,000")
        names = {each.name for each in self.catches}
        if len(names) > MAX_LISTED:
            raise ValueError(f"`catches` may list at most {MAX_LISTED} scenarios")
        for name in sorted(names.intersection(BUILT_IN_SCENARIOS)):
            raise ValueError(f"every forecast has the scenario {name!r}; name these catches otherwise")
        return self

    def listed(self, areas: Sequence[str]) -> dict[str, list[tuple[float, ...]]]:
        """Each listed scenario's catches by year, in the order of `areas`."""
        scenarios = {}
        for name in dict.fromkeys(each.name for each in self.catches):
            entries = [each for each in self.catches if each.name == name]
            only = areas[0] if len(areas) == 1 else None
            by_area = {each.area or only: each.catch for each in entries}
            if len(entries) != len(areas) or set(by_area) != set(areas):
                wanted = "one entry" if only else f"one entry for each `area`: {', '.join(areas)}"
                raise ModelError(f"harvest.forecast.catches: the scenario {name!r} needs {wanted}.")
            scenarios[name] = [by_area[area] for area in areas]
        return scenarios

    def unused(self) -> Iterator[str]:
        """A sentence for each listed scenario that runs past the forecast's end."""
        for name in dict.fromkeys(each.name for each in self.catches if len(each.catch) > self.years):
            yield f"harvest.forecast.catches gives {name!r} more years than the forecast's {self.years}."
