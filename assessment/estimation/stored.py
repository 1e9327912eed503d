"""An optimum and its checklist as plain arrays, and back."""

from collections.abc import Mapping
from dataclasses import astuple, fields
from typing import Any

import numpy as np

from assessment.checks import Check
from assessment.estimation.point import Point

Arrays = Mapping[str, np.ndarray]


def common_arrays(point: Point, checklist: tuple[Check, ...], **numbers: float) -> dict[str, np.ndarray]:
    """What every model keeps: its optimum with the Hessian, its checklist, and some single numbers."""
    values = {field.name: getattr(point, field.name) for field in fields(Point)}
    values |= {"checklist": list(map(astuple, checklist)), **numbers}
    return {name: np.asarray(value) for name, value in values.items()}


def point_fields(arrays: Arrays) -> dict[str, Any]:
    """The arguments of the `Point` that `common_arrays` was given."""
    return {field.name: arrays[field.name] for field in fields(Point)} | {
        "objective": float(arrays["objective"])
    }


def stored_checklist(arrays: Arrays) -> tuple[Check, ...]:
    """The checklist that `common_arrays` was given."""
    return tuple(Check(*line) for line in arrays["checklist"].tolist())
