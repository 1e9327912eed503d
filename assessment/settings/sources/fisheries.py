"""Landings, creels, charter reports and measured fish as the sources of a series or of biology."""

from typing import Annotated, Literal

from pydantic import Field

from assessment.settings.base import Settings
from assessment.settings.sources.common import Names, RawSource, Selection

Stratum = Literal["program", "unit", "gear", "market_class", "half_year", "quarter", "month"]
EffortOf = Literal["targeted", "all"]


class AgeKey(Settings):
    """How an age-length key gives ages to fish that were only measured."""

    bin_mm: int = Field(default=25, ge=1, le=500)
    by: tuple[Stratum, ...] = ()  # a key is always for one year
    empty_bins: Literal["nearest", "refuse"] = "nearest"
    scale_factor: float = Field(default=0.9, gt=0, le=1)  # what a scale age is worth in a sample size


class CatchSource(RawSource):
    """A fishery whose catch is given ages by the fish sampled in each of its strata."""

    kind: str
    program: Names = Field(min_length=1)
    unit: Names = ()
    effort_of: EffortOf = "targeted"
    fish_program: Names = ()  # whose measured fish stand for the catch; by default its own
    key_program: Names = ()  # other programs whose aged fish join the key
    by: tuple[Stratum, ...] = ("unit",)  # a stratum with too few fish gives these up, the last one first
    least_fish: int = Field(default=10, ge=1)
    unsampled: Literal["borrow", "refuse"] = "borrow"
    ages: AgeKey = AgeKey()

    @property
    def strata(self) -> list[str]:
        return list(dict.fromkeys(("year", *self.by)))

    @property
    def sampled_programs(self) -> tuple[str, ...]:
        return self.fish_program or self.program

    def _fish(self, species: str, source: str) -> Selection:
        wanted = {
            "program": self.sampled_programs + self.key_program,
            "species": (species,),
            "unit": self.unit,
        }
        return {"fish": {**wanted, "source": () if self.key_program else (source,)}}


class CommercialSource(CatchSource):
    """Catch and effort from commercial landings."""

    kind: Literal["commercial"]
    gear: Names = ()
    by: tuple[Stratum, ...] = ("market_class", "unit")

    def selection(self, species: str) -> Selection:
        # Every species, since a trip that landed none of this one still fished.
        landings = {"program": self.program, "unit": self.unit, "gear": self.gear}
        return {"commercial_landings": landings, **self._fish(species, "commercial")}


class CreelSource(CatchSource):
    """Sport harvest and effort, expanded from a creel survey's counts and interviews."""

    kind: Literal["creel"]
    by: tuple[Literal["program", "unit"], ...] = ("unit",)
    empty_strata: Literal["borrow", "zero", "refuse"] = "borrow"
    shortest_hours: float = Field(default=0.5, gt=0)  # shorter unfinished trips give wild ratios

    def selection(self, species: str) -> Selection:
        program = {"program": self.program}
        return {
            "creel_strata": {**program, "unit": self.unit},
            **dict.fromkeys(("creel_counts", "creel_interviews", "creel_catches"), program),
            **self._fish(species, "creel"),
        }


class CharterSource(CatchSource):
    """Harvest and effort from charter boats' reports."""

    kind: Literal["charter"]
    by: tuple[Literal["program", "unit"], ...] = ("unit",)

    def selection(self, species: str) -> Selection:
        return {
            "charter_reports": {"program": self.program, "unit": self.unit},
            **self._fish(species, "creel"),
        }


class FishSource(RawSource):
    """Weight and maturity at age."""

    kind: Literal["fish"]
    program: Names = Field(min_length=1)
    area: str | None = None  # the stock's area that they are for
    unit: Names = ()
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = ()
    ages: AgeKey = AgeKey()
    maturity_of: Literal["both", "female"] = "both"
    least_fish: int = Field(default=3, ge=1)  # fewer leave the value blank
    for_next_year: bool = False  # autumn fish of age a stand for next January's fish of age a + 1

    def selection(self, species: str) -> Selection:
        place = {"program": self.program, "unit": self.unit}
        return {"fish": {**place, "species": (species,)}, "survey_sets": place}
