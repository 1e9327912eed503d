"""The catch-at-age model's estimates, with their standard errors."""

from dataclasses import dataclass

from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.optimize import Optimum
from assessment.estimation.delta_method import PointEstimates, point_estimates


@dataclass(frozen=True)
class Estimates(PointEstimates):
    """Estimates whose optimum keeps the kernel's arrays, such as numbers and F at age."""

    optimum: Optimum


def estimates_at(model: Model, optimum: Optimum) -> Estimates:
    """The estimates at `optimum`, which has standard errors only if it was found `with_jacobian`."""
    areas, years = len(model.settings.areas), len(model.data.years)
    return Estimates(**vars(point_estimates(optimum, areas, years, model.layout.slots.linear_count)))
