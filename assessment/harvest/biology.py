"""Year Y's biology and selectivity, checked once for the compiled code, which has no bounds checks."""

from typing import NamedTuple

import numpy as np

from assessment.arrays import Floats
from assessment.errors import AssessmentError
from assessment.settings.harvest import Unit
from assessment.state import StockState


class Biology(NamedTuple):
    """The terminal year's rates and weights for R areas and A ages. M is per year."""

    natural_mortality: Floats  # (A,)
    movement: Floats  # (R, R)
    spawning_output_kg: Floats  # (R, A)
    spawning_time: float | Floats  # as in `StockState`
    landed: Floats  # (R, A) fish or kg landed for each fish that fishing kills


def checked(name: str, values: Floats, shape: tuple[int, ...]) -> Floats:
    """A copy in the one memory layout that the kernels are compiled for."""
    array = np.array(values, dtype=np.float64, order="C")
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, not {shape}")
    if not np.isfinite(array.sum()):
        raise AssessmentError(f"The fit gave no usable {name}. Look at its checklist and its last years.")
    return array


def biology_of(state: StockState, unit: Unit) -> Biology:
    """The terminal year's biology, with landings in `unit`. Values that are not finite are refused."""
    areas, ages = len(state.areas), len(state.ages)
    landed = state.landed_share * state.catch_weight_kg if unit == "kg" else state.landed_share
    return Biology(
        checked("natural mortality", state.natural_mortality, (ages,)),
        checked("movement", state.movement, (areas, areas)),
        checked("weight and maturity", state.spawning_output_kg, (areas, ages)),
        checked("shares of F and M before spawning", state.spawning_time, (2, ages))
        if isinstance(state.spawning_time, np.ndarray)
        else float(state.spawning_time),
        checked("weight of the catch", landed, (areas, ages)),
    )


def selectivity_of(state: StockState) -> Floats:
    """Total F at age over its largest value (R, A); zeros for an area that was never fished."""
    fishing = checked("F at age", state.split(state.terminal)[1], (len(state.areas), len(state.ages)))
    largest = fishing.max(axis=1, keepdims=True)
    return fishing / np.where(largest > 0, largest, 1.0)
