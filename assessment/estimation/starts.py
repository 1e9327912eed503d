"""Jittered starting values, which are the same in every run."""

from collections.abc import Iterator
from itertools import count
from typing import Protocol

import numpy as np

from assessment.arrays import Floats
from assessment.estimation.builder import ParameterGroup

JITTER_SD = 0.5


class Scatterable(Protocol):
    """What jittering needs to know of a model's n parameters."""

    @property
    def start(self) -> Floats: ...
    @property
    def lower(self) -> Floats: ...
    @property
    def upper(self) -> Floats: ...
    @property
    def members(self) -> list[tuple[ParameterGroup, int]]: ...


def scattered_starts(model: Scatterable, best: Floats) -> Iterator[Floats]:
    """Endless parameter vectors, in turn around the cold starting values and around `best`."""
    random, numbers = np.random.default_rng(0), dict[int, int]()
    group_of = np.array([numbers.setdefault(id(group), len(numbers)) for group, _ in model.members])
    scale = np.array([0.2 if group.is_sd or not group.on_log_scale else 1.0 for group, _ in model.members])
    inside = np.minimum((model.upper - model.lower) / 20, 0.1)
    for number in count():
        # Whole groups move together too, or the noise would average out over the years.
        noise = random.normal(0, JITTER_SD, len(numbers))[group_of]
        noise += random.normal(0, JITTER_SD / 2, len(best))
        start = (model.start, best)[number % 2] + scale * noise
        yield np.clip(start, model.lower + inside, model.upper - inside)
