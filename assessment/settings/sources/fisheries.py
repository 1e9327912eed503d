"""Landings, creels, charter reports and measured fish as the sources of a series or of biology."""

from typing import Annotated, Literal

from pydantic import Field

from assessment.settings.base import Settings
from assessment.settings.sources.common import Names, RawSource, Selection

Stratum = Literal["program", "unit", "gear", "market_class", "half_year", "quarter", "month"]
EffortOf = Literal["targeted", "all"]


class AgeKey(Settings):
    """How an age-length key gives ages to fish that were only measured. A key is always for one year."""

    bin_mm: int = Field(default=25, ge=1, le=500)
    """The width of a length bin. 10 suits yellow perch."""
    by: tuple[Stratum, ...] = ()
    """Makes a separate key for each of these."""
    empty_bins: Literal["nearest", "refuse"] = "nearest"
    """A length bin with no aged fish takes the nearest bin's ages, or with `"refuse"` holds the stock
    back."""
    scale_factor: float = Field(default=0.9, gt=0, le=1)
    """What an age read from a scale is worth in the sample size, where any other is worth 1."""


class CatchSource(RawSource):
    """A fishery whose catch is given ages by the fish sampled in each of its strata."""

    kind: str
    program: Names = Field(min_length=1)
    """The programs whose records make the series."""
    unit: Names = ()
    """The management units to take; by default all. If any are listed, a blank unit holds the stock back."""
    effort_of: EffortOf = "targeted"
    """Whose effort counts: that of the trips that sought the species, or that of all trips."""
    fish_program: Names = ()
    """The programs whose measured fish stand for the catch; by default its own."""
    key_program: Names = ()
    """Other programs whose aged fish join the age-length key, such as a survey for a creel that only
    measures."""
    by: tuple[Stratum, ...] = ("unit",)
    """The strata within which sampled fish give the catch its ages. One with too few fish is pooled over
    these, the last one first."""
    least_fish: int = Field(default=10, ge=1)
    """A stratum with fewer measured fish counts as unsampled."""
    unsampled: Literal["borrow", "refuse"] = "borrow"
    """An unsampled stratum borrows the fish of a wider one, or with `"refuse"` holds the stock back."""
    ages: AgeKey = AgeKey()
    """The age-length key."""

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
    """The gears to take; by default all. The effort of several gears holds the stock back unless they are
    listed here, and so does a catch with a blank gear if any are."""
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
    """A stratum that no clerk worked borrows from others of its area and mode, counts as unfished (`"zero"`),
    or holds the stock back (`"refuse"`)."""
    shortest_hours: float = Field(default=0.5, gt=0)
    """An unfinished trip that is shorter gives no catch rate, since its ratio would be wild."""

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
    """Weight and maturity at age, from measured fish."""

    kind: Literal["fish"]
    program: Names = Field(min_length=1)
    """The programs whose fish to use."""
    area: str | None = None
    """The stock's area that the values are for; by default all."""
    unit: Names = ()
    """The management units whose fish to use; by default all."""
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = ()
    """The months whose fish to use; by default all."""
    ages: AgeKey = AgeKey()
    """The age-length key."""
    maturity_of: Literal["both", "female"] = "both"
    """Whose maturity counts: that of both sexes, or of females."""
    least_fish: int = Field(default=3, ge=1)
    """With fewer aged fish, an age's value is blank. `fill_biology` then takes the nearest year's."""
    for_next_year: bool = False
    """Autumn fish of each age stand for the next age on the following 1 January."""

    def selection(self, species: str) -> Selection:
        place = {"program": self.program, "unit": self.unit}
        return {"fish": {**place, "species": (species,)}, "survey_sets": place}
