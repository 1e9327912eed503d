"""A gill-net or trawl survey as the source of a series."""

from typing import Literal

from pydantic import Field

from assessment.settings.sources.common import Name, Names, RawSource, Selection
from assessment.settings.sources.fisheries import AgeKey
from assessment.settings.sources.standardization import Standardization

Per = Literal["set", "hectare", "hour", "km"]


class SurveySource(RawSource):
    """CPUE from the sets of a gill-net or trawl survey."""

    kind: Literal["survey"]
    program: Names = Field(min_length=1)
    """The programs whose sets make the index."""
    unit: Names = ()
    """The management units to take; by default all, pooled."""
    season: Names = ()
    """The seasons to take; by default all, pooled."""
    gear: Names = ()
    """The gears to take; by default all, pooled."""
    life_stage: Names = ()
    """The life stages to take, such as `"age_0"`; by default all, pooled."""
    per: Per = "set"
    """The unit of effort. Hectares are `area_swept_ha`, or else distance times wing spread."""
    at_least: dict[Name, float] = Field(default_factory=dict)
    """Leaves out sets with a lower value of a covariate, as in `{ oxygen = 2 }`. A blank value stays in."""
    unsampled_strata: Literal["reweight", "skip_year"] = "reweight"
    """In a year that missed a stratum, takes the mean of those that were sampled, or gives no index. Both
    warn."""
    ages: AgeKey = AgeKey()
    """The age-length key."""
    standardized: Standardization | None = None
    """Has the index standardized by a mixed model. Without it the index is nominal. The ages keep their
    nominal proportions."""

    def selection(self, species: str) -> Selection:
        program, caught = {"program": self.program}, {"species": (species,)}
        wind: Selection = {"wind_readings": {}} if self.standardized and self.standardized.needs_wind else {}
        return {
            "survey_sets": {**program, "unit": self.unit, "season": self.season, "gear": self.gear},
            "survey_catches": {**program, **caught, "life_stage": self.life_stage},
            "survey_strata": {**program, "unit": self.unit},
            "gear_factors": {**program, **caught},
            "fish": {**program, **caught, "source": ("survey",)},
            **wind,
        }
