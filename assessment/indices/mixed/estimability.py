"""What the sets can tell: aliased columns, and sets whose outcome a model can fit exactly."""

import numpy as np
from scipy.optimize import nnls

from assessment.arrays import Flags, Floats
from assessment.indices.mixed.distributions import Bernoulli, Derivatives
from assessment.indices.mixed.laplace import newton_step

_TOLERANCE = 1e-7  # as in R


class Basis:
    """The columns of a design matrix that are not sums of earlier ones, and an orthonormal basis for them."""

    def __init__(self, x: Floats) -> None:
        self.norms = np.linalg.norm(x, axis=0)
        self.norms[self.norms == 0] = 1
        reduced = np.asarray(np.linalg.qr(x / self.norms, mode="r"))
        self.kept = np.zeros(x.shape[1], dtype=bool)
        directions = np.zeros((len(reduced), 0))
        for position, column in enumerate(reduced.T):
            for _ in range(2):  # the second pass removes the first one's rounding
                column = column - directions @ (directions.T @ column)
            if (length := np.linalg.norm(column)) > _TOLERANCE:
                self.kept[position] = True
                directions = np.column_stack([directions, column / length])
        triangle = directions.T @ reduced
        inverse = np.linalg.inv(triangle[:, self.kept])
        self.aliases = inverse @ triangle[:, ~self.kept]  # each dropped column, as a sum of kept ones
        self.to_coefficients = inverse / self.norms[self.kept, None]
        self.orthonormal = x[:, self.kept] @ self.to_coefficients

    def unexplained(self, rows: Floats) -> Floats:
        """For each row and dropped column, how far the row breaks the tie. All zero: it can be predicted."""
        scaled = rows / self.norms
        excess = scaled[:, ~self.kept] - scaled[:, self.kept] @ self.aliases
        return np.where(np.abs(excess) > 1e-6 * np.abs(scaled).max(axis=1, keepdims=True), excess, 0.0)


def separated_sets(x: Floats, caught: Flags, zeros_only: bool) -> Flags:
    """The sets whose fitted probability of a catch runs off to 0 or 1, and which inform no estimate.

    Newton's method keeps moving their predictor after the likelihood has stopped rising.
    With `zeros_only` the model is of the amount, whose predictor can only run off downward.
    """
    y = caught.astype(float)
    separated = np.zeros(len(y), dtype=bool)
    while not separated.all():
        rest = np.flatnonzero(~separated)
        basis, eta = Basis(x[rest]).orthonormal, np.zeros(len(rest))
        derivatives = _derivatives(y[rest], eta, zeros_only)
        for _ in range(100):
            step = move = basis @ newton_step(basis, derivatives)
            if -derivatives.first @ move < 1e-7:
                break
            while (
                trial := _derivatives(y[rest], eta + step, zeros_only)
            ).value.sum() > derivatives.value.sum():
                step = step / 2
            eta, derivatives = eta + step, trial
        running = move * (2 * y[rest] - 1) > 0.2
        if not running.any():
            break
        separated[rest[running]] = True
    return separated


def _derivatives(y: Floats, eta: Floats, zeros_only: bool) -> Derivatives:
    if not zeros_only:
        return Bernoulli().kernel(y, eta, np.zeros(0))
    mean = np.exp(np.minimum(eta, 50))  # a Poisson model
    return Derivatives(mean - y * eta, mean - y, mean, mean)


def limit_of(excess: Floats, pulls: Floats) -> float:
    """Where a prediction that has no finite estimate runs to: infinity of either sign, or NaN if unknown.

    `pulls` holds the separated sets' own excesses, negated for those that caught nothing. A prediction
    must follow them if it is a sum of them with positive weights.
    """
    for sign in (1, -1):
        if len(pulls) and nnls(pulls.T, sign * excess)[1] < 1e-5 * np.linalg.norm(excess):
            return sign * np.inf
    return np.nan
