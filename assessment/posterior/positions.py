"""A model's bounds and default priors, and the way between its parameters and the sampler's positions."""

from math import inf, log

import numpy as np
from scipy.special import expit, logit

from assessment.arrays import Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.kernel.layout import make_work
from assessment.catch_at_age.optimize import differentiate_at
from assessment.estimation.builder import VANISHED
from assessment.posterior.density import Support

# Flat on the log scale, a quantity that may be nil would pile up against its arbitrary lower bound.
# So its prior is flat on the natural scale below this share of its usual size.
KNEE = 0.01


def support_of(model: Model) -> Support:
    """The model's bounds, with a default prior for each SD and each quantity that may be nil."""
    # A prior in the stock file is in the objective already, and takes the default's place.
    has_prior = np.zeros(len(model.position), bool)
    for terms in model.terms:
        if terms.label.quantity.startswith("prior on"):
            has_prior[np.asarray(terms.parts[0][0])] = True
    vanishes = model.may_vanish & ~has_prior[model.layout.slots.parameters]
    knee = np.where(vanishes, model.lower - VANISHED + log(KNEE), -inf)
    return Support(model.lower.copy(), model.upper - model.lower, knee, model.is_sd.copy())


def parameters_at(support: Support, positions: Floats) -> Floats:
    """From positions (..., n): lower + width * logistic(position) where bounded, else the position."""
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


def mean_hessian(model: Model, support: Support, positions: Floats) -> Floats:
    """Close to the mean Hessian of `nll_at` over `positions` (points, n). It sets the mass matrix."""
    count, bounded = positions.shape[1], np.isfinite(support.width)
    total, bend, work = np.zeros((count, count)), np.zeros(count), make_work(model.layout)
    for position in positions:
        point = differentiate_at(model, work, parameters_at(support, position), np.zeros(count, bool))
        share, below = expit(position), expit(support.knee - point.parameters)
        stretch = np.where(bounded, support.width * share * (1 - share), 1.0)
        gradient = point.gradient - support.is_sd - below
        total += point.hessian * np.outer(stretch, stretch)
        bend += bounded * (gradient * stretch * (1 - 2 * share) + 2 * share * (1 - share))
        bend += below * (1 - below) * stretch**2
    return (total + np.diag(np.abs(bend))) / len(positions)
