"""What the simulated stocks, fleets and surveys are like. A number is made up unless its source is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from assessment.units import KG_PER_POUND

LAST_YEAR = 2025
FIRST_RAW_YEAR = 2011  # earlier years are annual records
FIRST_PARTNERSHIP_YEAR = 1996  # this survey is raw from its start
FIRST_TRAWL_YEAR = 1990
FIRST_AGE = 2
SURVEY_TIMING = 0.75
UNITS = ("mu1", "mu2", "mu3", "mu4")
PERCH_STATES = {"mu1": "ohio", "mu2": "ohio", "mu3": "ohio", "mu4": "new_york"}

# Ontario's walleye landings for 1985 to 2015, in thousands of pounds (Great Lakes Fishery Commission).
_LANDED_KLB = (
    *(5443, 6733, 6783, 7577, 6879, 6631, 6147, 6804, 10171, 9300, 9930, 10937, 10700, 10333, 9148, 7044),
    *(3792, 3928, 3939, 2820, 6403, 7975, 5783, 4979, 3518, 3273, 4417, 5050, 4553, 4871, 4880),
)
# The Lake Erie Committee's walleye TACs, in millions of fish. Those of 2016, 2024 and 2025 are made up.
_TACS = (
    2.919,
    3.487,
    3.356,
    4.027,
    4.114,
    5.0,
    5.924,
    7.109,
    8.531,
    10.237,
    12.284,
    14.533,
    13.526,
    12.5,
    11.5,
)
WALLEYE_TACS = {year: 1e6 * tac for year, tac in enumerate(_TACS, start=2011)}
_ONTARIO_SHARE, _LANDED_KG_PER_FISH = 0.4306, 1.1
WALLEYE_LANDINGS_KG = {
    1978: 600e3,
    **{year: 1000 * klb * KG_PER_POUND for year, klb in enumerate(_LANDED_KLB, start=1985)},
    **{year: tac * _ONTARIO_SHARE * _LANDED_KG_PER_FISH for year, tac in WALLEYE_TACS.items() if year > 2015},
}


@dataclass(frozen=True)
class Species:
    """Life history that a species' stocks share. M is per year."""

    name: str
    natural_mortality: float
    mean_length_mm: tuple[float, ...]  # by age; the last is the plus group
    length_sd_mm: float
    condition: float  # Fulton's K
    maturity: tuple[float, ...]
    large_from_mm: float  # the upper market class


@dataclass(frozen=True)
class Fleet:
    """A fishery, whose F at age is catchability times effort times selectivity."""

    name: str
    catchability: float
    selectivity: tuple[float, ...]
    units: Mapping[str, float]  # where it fishes, as shares
    fishing: Mapping[int, float] = field(default_factory=dict)  # F in some years, straight between them
    landings_kg: Mapping[int, float] = field(default_factory=dict)  # or the landings that F must give


@dataclass(frozen=True)
class Survey:
    """A gill-net survey, whose catch in a set is catchability times selectivity times the fish alive."""

    name: str
    catchability: float
    selectivity: tuple[float, ...]


@dataclass(frozen=True)
class Stock:
    """One stock's Ricker recruitment, in fish of the first age, and who fishes and surveys it."""

    name: str
    species: Species
    first_year: int
    units: Mapping[str, float]  # its density in each, against the first
    usual_recruits: float
    recruit_sd: float
    usual_ssb_kg: float
    compensation: float  # Ricker's beta times the usual SSB
    fleets: tuple[Fleet, ...]
    surveys: tuple[Survey, ...]
    trawl_catchability: float  # age-0 fish a hectare for each later recruit
    strong_classes: Mapping[int, float] = field(default_factory=dict)  # recruits, by year of hatching

    @property
    def years(self) -> np.ndarray:
        """(T,) from its first year to the lake's last."""
        return np.arange(self.first_year, LAST_YEAR + 1)

    @property
    def ages(self) -> np.ndarray:
        """(A,) the last is a plus group."""
        return FIRST_AGE + np.arange(len(self.species.maturity))


# Natural mortality is that of Berger (2011) for walleye and of Peterson (2014) for perch.
WALLEYE = Species("walleye", 0.32, (410, 465, 505, 540, 565, 610), 28, 0.97, (0.32, 0.88, 0.99, 1, 1, 1), 480)
PERCH = Species("yellow perch", 0.4, (180, 208, 228, 243, 262), 16, 1.3, (0.5, 0.9, 0.98, 1, 1), 225)

_STRONG_WALLEYE_MILLIONS = {
    1977: 30,
    1982: 55,
    1986: 45,
    1991: 30,
    2003: 70,
    2015: 60,
    2018: 55,
    2021: 55,
    2023: 50,
}

_WALLEYE = Stock(
    "walleye",
    WALLEYE,
    first_year=1978,
    units={"mu1": 1.0, "mu2": 0.7, "mu3": 0.5, "mu4": 0.3},
    usual_recruits=13e6,
    recruit_sd=0.5,
    usual_ssb_kg=60e6,
    compensation=1.8,
    strong_classes={year: 1e6 * millions for year, millions in _STRONG_WALLEYE_MILLIONS.items()},
    fleets=(
        Fleet(
            "ontario_commercial",
            4e-6,  # for a km of net
            (0.4, 1.0, 1.0, 0.9, 0.8, 0.7),
            {"mu1": 0.55, "mu2": 0.25, "mu3": 0.15, "mu4": 0.05},
            landings_kg=WALLEYE_LANDINGS_KG,
        ),
        Fleet(
            "ohio_sport",
            1.4e-8,  # for an angler's hour
            (0.5, 0.9, 1.0, 1.1, 1.1, 1.1),
            {"mu1": 0.6, "mu2": 0.25, "mu3": 0.15},
            {1978: 0.09, 1988: 0.13, 2000: 0.045, 2012: 0.04, LAST_YEAR: 0.05},
        ),
        Fleet(
            "michigan_sport",
            1.2e-8,
            (0.6, 1.0, 1.0, 0.9, 0.8, 0.6),
            {"mu1": 1.0},
            {1978: 0.01, 1988: 0.025, 2000: 0.008, LAST_YEAR: 0.004},
        ),
    ),
    surveys=(
        Survey("ontario_gillnet", 3e-7, (1.6, 1.2, 1.0, 0.8, 0.7, 0.6)),
        Survey("ohio_gillnet", 1e-6, (1.3, 1.2, 1.0, 0.9, 0.8, 0.8)),
    ),
    trawl_catchability=1.5e-6,
)


def _perch(unit: str, recruits: float) -> Stock:
    """Catchabilities fall as the stock grows, so that catch rates are alike in all units."""
    here, state = {unit: 1.0}, PERCH_STATES[unit]
    gillnets = {1990: 0.35, 2000: 0.18, 2010: 0.25, LAST_YEAR: 0.2}
    return Stock(
        f"perch_{unit}",
        PERCH,
        first_year=1990,
        units=here,
        usual_recruits=recruits,
        recruit_sd=0.7,
        usual_ssb_kg=0.25 * recruits,
        compensation=1.0,
        fleets=(
            Fleet("ontario_commercial", 600 / recruits, (0.15, 0.7, 1.0, 1.0, 0.85), here, gillnets),
            Fleet(f"{state}_trapnet", 200 / recruits, (0.1, 0.6, 1.0, 1.1, 1.1), here, {1990: 0.06}),
            Fleet(f"{state}_sport", 2.5 / recruits, (0.4, 0.9, 1.0, 1.0, 1.0), here, {1990: 0.11}),
        ),
        surveys=(Survey("ontario_gillnet", 20 / recruits, (0.9, 1.1, 1.0, 0.8, 0.6)),),
        trawl_catchability=150 / recruits,
    )


# Peterson (2014) estimated 23 and 43 million perch in the first two units.
STOCKS = (
    _WALLEYE,
    _perch("mu1", 9e6),
    _perch("mu2", 15e6),
    _perch("mu3", 16e6),
    _perch("mu4", 2.5e6),
)
