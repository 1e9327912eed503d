"""What validation needs to know of a stock's settings."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class SeriesRequirements:
    name: str
    kind: Literal["fleet", "survey", "recruit_survey"]
    needs_effort: bool = True  # read for fleets only
    fits_total: bool = True
    at_age: Literal["multinomial", "lognormal"] | None = "multinomial"  # not read for recruit surveys
    first_age: int | None = None  # by default the stock's; for a recruit survey, the age it catches
    oldest_age: int | None = None  # for a series with no plus group: older records are unused
    last_year: int | None = None  # for a fishery that has ended
    fits_lengths: bool = False
    fits_mean_lengths: bool = False
    total_unit: Literal["fish", "kg"] = "fish"
    at_age_unit: Literal["fish", "kg"] = "fish"
    last_age: int | None = None  # a plus group or not
    plus_ages: tuple[tuple[int, int], ...] = ()  # each year whose plus group is not `last_age`, with its own
    unrecorded_years: tuple[int, ...] = ()  # a fleet fished, and its catch is not known
    missing_ages_unknown: bool = False  # an age with no value is not taken as no fish
    total_of_recorded_ages: bool = False  # the total leaves out the fish of those ages
    years_after_catch: int = 0  # a survey's years past the assessment year that are used
    index_of_ssb: bool = False


@dataclass(frozen=True)
class StockRequirements:
    name: str
    first_year: int
    last_year: int  # the assessment year
    first_age: int
    plus_age: int
    series: tuple[SeriesRequirements, ...]
    areas: tuple[str, ...] = ()
    fill_biology: bool = False  # gaps are filled from the nearest year
    biology_columns: tuple[str, ...] = ("weight_kg", "maturity")  # needed in every model year and age
    length_bins_cm: tuple[float, float, float] | None = None  # first, last and width, with [growth]
    harvest_unit: Literal["fish", "kg"] | None = None
    released_units: tuple[str, ...] = ()  # the harvest units of its earlier releases
