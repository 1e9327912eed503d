"""A gill-net or trawl survey as the source of a series."""

from typing import Literal

from pydantic import Field

from assessment.settings.sources.common import Name, Names, RawSource, Selection
from assessment.settings.sources.fisheries import AgeKey
from assessment.settings.sources.standardization import Standardization

Per = Literal["set", "hectare", "hour", "km"]


class SurveySource(RawSource):
    """The sets that make a survey's CPUE, and the unit of effort that it is `per`."""

    kind: Literal["survey"]
    program: Names = Field(min_length=1)
    unit: Names = ()
    season: Names = ()
    gear: Names = ()
    life_stage: Names = ()
    per: Per = "set"
    at_least: dict[Name, float] = Field(default_factory=dict)  # sets with less of a covariate are left out
    unsampled_strata: Literal["reweight", "skip_year"] = "reweight"
    ages: AgeKey = AgeKey()
    standardized: Standardization | None = None  # without it the index is nominal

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
