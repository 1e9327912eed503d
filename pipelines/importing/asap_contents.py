"""What an ASAP3 input file holds. Shapes use Y years and A ages."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from assessment.arrays import Floats, Integers

BY_AGE, LOGISTIC, DOUBLE_LOGISTIC = 1, 2, 3
FIXED_SD = 0.001  # stands for "not estimated"


@dataclass(frozen=True)
class Penalty:
    """A lambda and its CV."""

    weight: float
    cv: float

    @property
    def sd(self) -> float | None:
        """Lambda multiplies a normal term, which is to divide its variance."""
        return float(np.sqrt(np.log1p(self.cv**2) / self.weight)) if self.weight else None

    def prior(self, median: float) -> dict[str, float] | None:
        return {"median": median, "sd": self.sd} if self.sd else None

    def parameter(self, value: float, estimated: bool) -> Any:
        """A stock file's parameter, or None for one that is plainly estimated."""
        prior = self.prior(value)
        return value if not estimated else {"prior": prior} if prior else None


@dataclass(frozen=True)
class SelectivityParameter:
    start: float
    estimated: bool
    penalty: Penalty


@dataclass(frozen=True)
class Selectivity:
    form: int
    parameters: list[SelectivityParameter]  # those of its form alone


@dataclass(frozen=True)
class Observed:
    """Landings, discards or an index."""

    total: Floats  # (Y,)
    cv: Floats
    at_age: Floats  # (Y, A)
    sample_size: Floats
    weights: Floats  # (Y, A)
    emphasis: float  # the total's lambda
    ages: tuple[int, int]


@dataclass(frozen=True)
class Fleet:
    name: str
    landings: Observed
    discards: Observed
    released: Floats  # (Y, A)
    release_mortality: float
    blocks: Integers  # (Y,) counted from 1
    first_f: float
    first_f_penalty: Penalty
    steps: Penalty
    directed: bool


@dataclass(frozen=True)
class Index:
    name: str
    observed: Observed
    total_in_weight: bool
    ages_in_weight: bool
    month: float
    selectivity: Selectivity | int  # or the place of the fleet that lends its own
    first_q: float
    first_q_penalty: Penalty
    steps: Penalty


@dataclass(frozen=True)
class Population:
    natural_mortality: Floats  # (Y, A)
    maturity: Floats
    maturity_is_fecundity: bool
    spawning_time: float
    spawning_weights: Floats
    january_weights: Floats
    first_numbers: Floats  # (A,)
    first_numbers_penalty: Penalty
    toward_equilibrium: bool
    recruit_cv: Floats  # (Y,)
    recruit_weight: float
    scale: float
    scale_is_recruits: bool
    scale_penalty: Penalty
    steepness: float
    steepness_penalty: Penalty


@dataclass(frozen=True)
class AsapFile:
    path: Path
    years: Integers
    age_count: int
    weight_tables: Floats  # (tables, Y, A); here and wherever one is used, NaN is a missing weight
    population: Population
    blocks: list[Selectivity]
    fleets: list[Fleet]
    indices: list[Index]  # those switched on
    unused_indices: list[str]
    estimated: dict[str, bool]  # for each of GROUPS
    reported_ages: tuple[int, int]
    reported_weighting: int
    adds_constants: bool
    f_ceiling: float
    projects: bool
    runs_mcmc: bool
