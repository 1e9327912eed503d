"""The posterior density over unbounded positions: the objective, the default priors, and the Jacobian.

A bounded parameter is lower + width * logistic(position). Any other is its own position.
"""

from math import exp, inf, log, log1p
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.design.tape import VANISHED
from assessment.catch_at_age.kernel.layout import Layout, Work, make_work
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.catch_at_age.optimize import examine
from assessment.compiling import kernel_part

# Flat on the log scale, a quantity that may be nil would pile up against its arbitrary lower bound.
# So its prior is flat on the natural scale below this share of its usual size.
KNEE = 0.01


class Support(NamedTuple):
    lower: Floats
    width: Floats  # infinite for an unbounded parameter
    knee: Floats  # on the log scale; -inf where a parameter cannot vanish
    is_sd: Flags  # its prior is flat on the SD, not on the logarithm


def support_of(model: Model) -> Support:
    # A prior in the stock file is in the objective already, and takes the default's place.
    has_prior = np.zeros(len(model.position), bool)
    for terms in model.terms:
        if terms.label.quantity.startswith("prior on"):
            has_prior[np.asarray(terms.parts[0][0])] = True
    vanishes = model.may_vanish & ~has_prior[model.layout.slots.parameters]
    knee = np.where(vanishes, model.lower - VANISHED + log(KNEE), -inf)
    return Support(model.lower.copy(), model.upper - model.lower, knee, model.is_sd.copy())


def parameters_at(support: Support, positions: Floats) -> Floats:
    bounded, parameters = np.isfinite(support.width), positions.copy()
    parameters[..., bounded] = support.lower[bounded] + support.width[bounded] * expit(
        positions[..., bounded]
    )
    return parameters


def position_near(support: Support, parameters: Floats, gradient: Floats) -> Floats:
    """A parameter on its bound has no position, so it moves in about as far as its draws will lie."""
    bounded, position = np.isfinite(support.width), parameters.copy()
    width = support.width[bounded]
    margin = np.minimum(0.01, 1 / (1 + np.abs(gradient[bounded]) * width))
    lifted = np.maximum(parameters, support.knee + log(KNEE))[bounded]
    position[bounded] = logit(np.clip((lifted - support.lower[bounded]) / width, margin, 1 - margin))
    return position


@kernel_part
def cost_at(
    layout: Layout, work: Work, support: Support, position: Floats, parameters: Floats, gradient: Floats
) -> float:
    """The negative log density, less a constant. Fills `parameters`, and `gradient` by the position."""
    for cell in range(len(position)):
        parameters[cell] = position[cell]
        if support.width[cell] < inf:
            parameters[cell] = support.lower[cell] + support.width[cell] / (1 + exp(-position[cell]))
    cost = evaluate(layout, work, parameters, gradient, np.bool_(True))
    for cell in range(len(position)):
        if support.is_sd[cell]:
            cost -= parameters[cell]
            gradient[cell] -= 1
        if support.knee[cell] > -inf:
            shortfall = exp(support.knee[cell] - parameters[cell])
            cost += log1p(shortfall)
            gradient[cell] -= shortfall / (1 + shortfall)
        if support.width[cell] < inf:
            share = (parameters[cell] - support.lower[cell]) / support.width[cell]
            cost -= log(share * (1 - share))
            gradient[cell] = gradient[cell] * support.width[cell] * share * (1 - share) + 2 * share - 1
    return cost


def mean_curvature(model: Model, support: Support, positions: Floats) -> Floats:
    """Close to the cost's mean Hessian over `positions` (points, n). It only sets the sampler's scale."""
    count, bounded = positions.shape[1], np.isfinite(support.width)
    total, bend, work = np.zeros((count, count)), np.zeros(count), make_work(model.layout)
    for position in positions:
        point = examine(model, work, parameters_at(support, position), np.zeros(count, bool))
        share, below = expit(position), expit(support.knee - point.parameters)
        stretch = np.where(bounded, support.width * share * (1 - share), 1.0)
        slope = point.gradient - support.is_sd - below
        total += point.hessian * np.outer(stretch, stretch)
        bend += bounded * (slope * stretch * (1 - 2 * share) + 2 * share * (1 - share))
        bend += below * (1 - below) * stretch**2
    return (total + np.diag(np.abs(bend))) / len(positions)
