"""Records simulated from a fit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from assessment.arrays import Floats
from assessment.estimation.band_matrix import solved
from assessment.state_space.data import Data
from assessment.state_space.fit import Fit
from assessment.state_space.laplace import Laplace
from assessment.state_space.tables import covariance_matrices


def simulated_data(fit: Fit, count: int, random: np.random.Generator) -> Iterator[tuple[Floats, Data]]:
    """`count` pairs of true states (n,) and the records that they give, with the real records' gaps.

    The states are drawn from N(mode, H^-1). The mode itself is too smooth to have the process SDs, and a
    free random walk in F would leave every range that a fishery has.
    """
    model, parameters, mode = fit.model, fit.estimates.optimum.parameters, fit.estimates.states
    laplace, factors = Laplace(model), [np.linalg.cholesky(each) for each in covariance_matrices(fit)]
    laplace.at(parameters, mode)
    # With H = L D L', H^-1 L sqrt(D) z has the covariance H^-1.
    diagonals = laplace.band.lower.reshape(len(mode) + 1, -1)[:-1].T
    scaled = np.sqrt(diagonals[0])[:, None] * random.standard_normal((len(mode), count))
    spread = scaled.copy()
    for below in range(1, min(len(diagonals), len(mode))):
        spread[below:] += diagonals[below, :-below, None] * scaled[:-below]
    for states in mode + solved(laplace.band, spread).T:
        errors = np.concatenate([factor @ random.standard_normal(len(factor)) for factor in factors])
        changes = np.exp(errors - laplace.residuals(parameters, states))
        observed = {name: values.copy() for name, values in model.data.observed.items()}
        for density in (each for each in model.densities if each.owner):
            observed[density.owner][density.year, density.age] *= changes[density.rows]
        yield states, replace(model.data, observed=observed)
