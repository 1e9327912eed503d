"""Each family as one or two parts, and each part as a mixed model of some of the sets."""

from dataclasses import dataclass

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.indices.mixed.distributions import Bernoulli, Distribution, Gamma, NegativeBinomial, Tweedie
from assessment.indices.sets import Sets
from assessment.settings.sources.index_names import FamilyName


@dataclass(frozen=True)
class Part:
    """One GLMM of a family: its response and offset (sets,), and the sets that it uses."""

    name: str  # presence, positive, or catch for a model of zeros and catches alike
    distribution: Distribution | None  # None: normal, with `y` on the log scale
    used: Flags
    y: Floats  # of every set, as is the offset
    offset: Floats

    @property
    def is_presence(self) -> bool:
        """Whether it is a delta model's binomial part, for whether a set caught any fish."""
        return self.name == "presence"


def parts_of(family: FamilyName, sets: Sets) -> list[Part]:
    """A delta family's presence and positive parts, or another family's one. The offset is log effort."""
    y, offset = sets.response, np.log(sets.effort)
    caught, every = y > 0, np.ones(len(y), dtype=bool)
    presence = Part("presence", Bernoulli(), every, caught.astype(float), np.zeros(len(y)))
    lognormal = Part("positive", None, caught, np.log(np.where(caught, y, 1)), offset)
    return {
        "delta-lognormal": [presence, lognormal],
        "lognormal": [lognormal],
        "log-plus-one": [Part("catch", None, every, np.log1p(y), offset)],
        "delta-gamma": [presence, Part("positive", Gamma(), caught, y, offset)],
        "tweedie": [Part("catch", Tweedie(), every, y, offset)],
        "negative-binomial": [Part("catch", NegativeBinomial(), every, y, offset)],
    }[family]
