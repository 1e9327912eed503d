"""The marginal negative log-likelihood of a model's parameters, by Laplace's approximation."""

from dataclasses import dataclass
from math import inf, isfinite, log, pi

import numpy as np

from assessment.arrays import Floats
from assessment.estimation.band_matrix import TILE, empty_band, invert, solve, solve_columns
from assessment.state_space.kernel.joint import evaluate, invert_covariances, minimize_states
from assessment.state_space.kernel.layout import Terms
from assessment.state_space.kernel.marginal import cross_derivatives, parameter_gradient, trace_gradient
from assessment.state_space.model import Model

EXACT = 1e-16  # the squared distance of the states from their mode, in standard errors


@dataclass(frozen=True)
class Evaluation:
    """The objective and its gradient (P,) at some parameters (P,), and the states' mode (n,) there."""

    parameters: Floats
    objective: float  # infinite where the states have no mode
    gradient: Floats
    states: Floats


class Laplace:
    """L = f + log det H / 2 - n log(2 pi) / 2, with the joint nll f at its minimum over the n states.

    H is f's exact Hessian in the states. `terms` and `band` are as the latest evaluation left them.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.terms = Terms(*(array.copy() for array in model.terms))
        self.band = empty_band(model.column_ends)
        self._constant = (len(self.terms.residuals) - len(model.column_ends)) * log(2 * pi) / 2
        self._slopes = np.empty((0, 0))

    def residuals(self, parameters: Floats, states: Floats) -> Floats:
        """Each density's residuals, on the log scale, at states that need not be the mode."""
        evaluate(self.terms, np.append(parameters, 0.0), states)
        return self.terms.residuals["value"].copy()

    def at(self, parameters: Floats, start: Floats, within: float = EXACT) -> Evaluation:
        """Search for the mode from the states `start`, until their squared distance is under `within`."""
        terms, band, states = self.terms, self.band, start.copy()
        step, slope, of_states = np.zeros((3, len(states)))
        terms.precision[:], self._slopes = self.model.covariances.at(parameters)
        objective = self._constant + invert_covariances(terms)
        if isfinite(objective):
            objective += minimize_states(terms, band, np.append(parameters, 0.0), states, step, slope, within)
        if not isfinite(objective):
            return Evaluation(parameters, inf, np.full(len(parameters), np.nan), start)
        invert(band)
        gradient, (moments, of_covariance) = (
            np.zeros(len(parameters) + 1),
            np.zeros((2, len(terms.precision))),
        )
        trace_gradient(terms, band, of_states, moments)
        # Both results allow for the Newton step that was not taken, so a rough mode serves the search.
        objective -= float(step @ (slope / 2 + of_states))
        solve(band, of_states)
        parameter_gradient(terms, of_states + step, moments, gradient, of_covariance)
        gradient[: self._slopes.shape[1]] += of_covariance @ self._slopes
        return Evaluation(parameters, objective, gradient[:-1], states - step)

    def responses(self) -> tuple[Floats, Floats]:
        """At the latest evaluation: the mode's derivatives (n, P), and the average information (P, P).

        That is a cheap stand-in for L's Hessian (Gilmour, Thompson & Cullis 1995), which guides the search.
        """
        count, variances = len(self.model.keys), self._slopes.shape[1]
        cross, products = (
            np.zeros((len(self.band.ends), -(-count // TILE) * TILE)),
            np.zeros((count + 1, count + 1)),
        )
        shifts = np.zeros((self.terms.matrices["members"].max(), count + 1))
        cross_derivatives(self.terms, self._slopes, cross, products, shifts, np.zeros(count + 1, np.uint32))
        moves = -cross
        solve_columns(self.band, moves)
        information = products[:count, :count] + (cross.T @ moves)[:count, :count]
        information[:variances, :variances] /= 2
        information[:variances, variances:] = information[variances:, :variances] = 0.0
        return moves[:, :count], information
