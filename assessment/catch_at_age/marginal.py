"""The catch-at-age model's SDs by marginal likelihood."""

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.kernel.layout import make_work
from assessment.catch_at_age.optimize import Optimum, differentiate_at, metric_at, minimize
from assessment.estimation.laplace import InnerProblem, minimize_laplace


def minimize_marginal(model: Model, start: Floats | None = None) -> Optimum:
    """The estimates at the SDs of Laplace's approximation, with every other parameter integrated out."""
    is_sd, work = model.is_sd, make_work(model.layout)

    def minimize_inner(parameters: Floats, near: Optimum) -> Optimum:
        metric = metric_at(model, near.parameters, near.gradient, near.hessian, is_sd)
        return minimize(model, parameters, fixed=is_sd, metric=metric, with_jacobian=True)

    terms_by_slot = np.bincount(model.layout.terms.sd_slot, minlength=len(model.position))
    problem = InnerProblem(
        is_sd=is_sd,
        lower=model.lower,
        upper=model.upper,
        term_counts=terms_by_slot[model.layout.slots.parameters[is_sd]],
        minimize=minimize_inner,
        differentiate=lambda parameters: differentiate_at(model, work, parameters, is_sd),
    )
    return minimize_laplace(problem, minimize(model, start, fixed=is_sd, with_jacobian=True))
