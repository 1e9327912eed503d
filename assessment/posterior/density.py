"""The posterior density over unbounded positions: the objective, the default priors, and the Jacobian.

A bounded parameter is lower + width * logistic(position). Any other is its own position.
"""

from math import exp, inf, log, log1p
from typing import NamedTuple

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.kernel.layout import Layout, Work
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.compiling import kernel_part


class Support(NamedTuple):
    """The bounds and default priors of n parameters. Every array is (n,)."""

    lower: Floats
    width: Floats  # infinite for an unbounded parameter
    knee: Floats  # on the log scale; -inf where a parameter cannot vanish
    is_sd: Flags  # its prior is flat on the SD, not on the logarithm


@kernel_part
def nll_at(
    layout: Layout, work: Work, support: Support, position: Floats, parameters: Floats, gradient: Floats
) -> float:
    """The negative log density, less a constant. Fills `parameters`, and `gradient` by the position."""
    for cell in range(len(position)):
        parameters[cell] = position[cell]
        if support.width[cell] < inf:
            parameters[cell] = support.lower[cell] + support.width[cell] / (1 + exp(-position[cell]))
    nll = evaluate(layout, work, parameters, gradient, np.bool_(True))
    for cell in range(len(position)):
        if support.is_sd[cell]:
            nll -= parameters[cell]
            gradient[cell] -= 1
        if support.knee[cell] > -inf:
            shortfall = exp(support.knee[cell] - parameters[cell])
            nll += log1p(shortfall)
            gradient[cell] -= shortfall / (1 + shortfall)
        if support.width[cell] < inf:
            share = (parameters[cell] - support.lower[cell]) / support.width[cell]
            nll -= log(share * (1 - share))
            gradient[cell] = gradient[cell] * support.width[cell] * share * (1 - share) + 2 * share - 1
    return nll
