"""A model ready to fit: which slot of one vector of values holds each quantity, and which are estimated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from assessment.arrays import Flags, Floats, Integers
from assessment.checks import Check
from assessment.estimation.builder import ModelBuilder, ParameterGroup
from assessment.length_and_sex.data import LengthData
from assessment.length_and_sex.gears import Gears
from assessment.length_and_sex.observations import MeanLengths, Shares, Totals
from assessment.length_and_sex.population import Life
from assessment.settings.stock import StockSettings


@dataclass(frozen=True)
class StockSlots:
    """All hold logarithms but `decay`."""

    recruits: Integers  # (T,)
    first_numbers: Integers  # (G, A - 1) for a decayed age, the oldest free age's
    decay: Integers  # (G, 1) the mortality that the first year's older ages have met
    years_decayed: Integers  # (A - 1,)
    halved: Flags  # (A - 1,) where `first_numbers` holds the recruits of both sexes
    recruit_length: Integers  # (T,)
    l_infinity: Integers  # (T + 1, G)
    k: Integers  # (T + 1, G)


@dataclass(frozen=True)
class NormalTerms:
    """Each residual is its offset plus its row of `matrix` times the values."""

    matrix: sparse.csr_array
    transposed: sparse.csr_array
    offset: Floats
    sd_slots: Integers
    weight: Floats
    places: list[slice]  # of each of the builder's groups of terms


@dataclass(frozen=True)
class LengthModel:
    """The model and its records. It has n parameters, in the order in which they were added."""

    settings: StockSettings
    data: LengthData
    life: Life
    stock: StockSlots
    gears: Gears
    measures: list[Totals | MeanLengths]
    compositions: list[Shares]
    builder: ModelBuilder
    typical_f: float  # from which the starting values were worked out

    @cached_property
    def members(self) -> list[tuple[ParameterGroup, int]]:
        """Each parameter's group, and its place in it."""
        return [(group, member) for group in self.builder.groups for member in range(len(group.slots))]

    @cached_property
    def estimated(self) -> Integers:
        """The parameters' slots."""
        return np.concatenate([group.slots for group in self.builder.groups])

    @cached_property
    def _constants(self) -> Floats:
        return np.concatenate(self.builder.values)

    @property
    def start(self) -> Floats:
        return self._constants[self.estimated]

    def values(self, parameters: Floats) -> Floats:
        """The whole vector of slots, with `parameters` (n,) in their places."""
        values = self._constants.copy()
        values[self.estimated] = parameters
        return values

    def position(self, slots: Integers) -> Integers:
        """The slots' places among the parameters, or -1."""
        places = np.full(self.builder.size, -1)
        places[self.estimated] = np.arange(len(self.estimated))
        return places[slots]

    def names(self, chosen: Flags) -> list[str]:
        """The user's names for the parameters that `chosen` (n,) marks."""
        pairs = zip(self.members, chosen, strict=True)
        return [group.label.name(member) for (group, member), wanted in pairs if wanted]

    @cached_property
    def lower(self) -> Floats:
        return np.array([group.lower for group, _ in self.members])

    @cached_property
    def upper(self) -> Floats:
        return np.array([group.upper for group, _ in self.members])

    @property
    def may_vanish(self) -> Flags:
        return np.array([group.may_vanish for group, _ in self.members])

    @property
    def is_sd(self) -> Flags:
        return np.array([group.is_sd for group, _ in self.members])

    @property
    def ceiling_is_failure(self) -> Flags:
        return np.array([group.ceiling_is_failure for group, _ in self.members])

    @property
    def notes(self) -> tuple[Check, ...]:
        return tuple(self.builder.notes)

    @cached_property
    def terms(self) -> NormalTerms:
        groups = self.builder.terms
        edges = np.cumsum([0] + [len(group.offset) for group in groups])
        places = [slice(*edges[at : at + 2]) for at in range(len(groups))]
        matrix = np.zeros((edges[-1], self.builder.size))
        offset, weight, sd_slots = np.empty(edges[-1]), np.empty(edges[-1]), np.empty(edges[-1], np.int64)
        for group, place in zip(groups, places, strict=True):
            offset[place], weight[place], sd_slots[place] = group.offset, group.weight, group.sd_slot
            for slots, coefficient in group.parts:
                matrix[np.arange(place.start, place.stop), np.asarray(slots)] += np.asarray(coefficient)
        return NormalTerms(
            sparse.csr_array(matrix), sparse.csr_array(matrix.T), offset, sd_slots, weight, places
        )
