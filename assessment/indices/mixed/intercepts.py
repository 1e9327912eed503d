"""The random intercepts of a model, and the sparse matrix that integrates them out.

With Z the sets' indicators of their groups and S each intercept's SD, the linear predictor gains Z S u,
where u is standard normal. The Hessian in u is H = S Z' W Z S + I.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from assessment.arrays import Floats, Integers
from assessment.errors import AssessmentError
from assessment.indices.mixed import cholesky

MAX_WORK = 1e9  # multiplications in one factorization: about 1,400 groups that all overlap

# A variance of zero is computed with this SD, so that its gradient is found by dividing by the SD.
_MIN_SD = 1e-7


class Intercepts:
    """The groups of all random terms: Z (sets, size), and the sparse pattern of H's Cholesky factor."""

    def __init__(self, groupings: Sequence[Integers], sets: int) -> None:
        """Each grouping numbers the sets' groups from 0, with no gaps."""
        self.terms = len(groupings)
        self.levels = np.array([codes.max() + 1 for codes in groupings], dtype=np.int64)
        self.size = int(self.levels.sum())
        first_of_term = np.cumsum(self.levels) - self.levels
        members = np.array(groupings, dtype=np.int64).reshape(self.terms, sets).T + first_of_term
        # Eliminating small groups first takes nested terms before their parents, and keeps the factor sparse.
        order = np.argsort(np.bincount(members.ravel()), kind="stable")
        members = np.argsort(order)[members]
        self.term_of = np.repeat(np.arange(self.terms), self.levels)[order]
        self.z = _indicators(members, self.size)
        self.z_transposed = self.z.T.tocsr()

        one, other = np.triu_indices(self.terms)
        left, right = members[:, one], members[:, other]
        pairs = np.minimum(left, right) * self.size + np.maximum(left, right)
        self.starts, self.rows = _pattern_with_fill(np.unique(pairs), self.size)
        self.columns = np.repeat(np.arange(self.size), np.diff(self.starts))
        # For each set, the entries of H to which it adds.
        self.entries = _indicators(
            np.searchsorted(self.columns * self.size + self.rows, pairs), len(self.rows)
        )
        self.entries_transposed = self.entries.T.tocsr()

    def sds(self, variances: Floats) -> Floats:
        """Each intercept's SD, from each term's variance."""
        return np.maximum(np.sqrt(variances), _MIN_SD)[self.term_of]

    def by_term(self, values: Floats) -> Floats:
        """Sum a value for each intercept (size,) into one for each random term (terms,)."""
        return np.bincount(self.term_of, values, self.terms).astype(float)


class Hessian:
    """H, factorized for given SDs and weights of the sets."""

    def __init__(self, intercepts: Intercepts, sds: Floats, weights: Floats) -> None:
        self.intercepts, self.sds = intercepts, sds
        self.scales = sds[intercepts.rows] * sds[intercepts.columns]
        self.shared = self.scales * (intercepts.entries_transposed @ weights)
        diagonal = intercepts.starts[:-1]
        self.factor = self.shared.copy()
        self.factor[diagonal] += 1
        cholesky.factorize(intercepts.starts, intercepts.rows, self.factor, np.zeros(intercepts.size))
        self.log_determinant = 2 * float(np.log(self.factor[diagonal]).sum())

    def solve(self, sides: Floats) -> Floats:
        """H^-1 times `sides`, which is (size,) or (size, columns)."""
        solution = np.array(sides if sides.ndim == 2 else sides[:, None], dtype=float, order="C")
        cholesky.solve(self.intercepts.starts, self.intercepts.rows, self.factor, solution)
        return solution.reshape(sides.shape)

    def log_determinant_gradient(self) -> tuple[Floats, Floats]:
        """The derivatives of log |H| by each term's variance, and by each set's weight."""
        own = self.intercepts
        inverse = np.empty_like(self.factor)
        cholesky.invert(own.starts, own.rows, self.factor, inverse, np.zeros(own.size), np.zeros(own.size))
        inverse[own.starts[:-1]] /= 2  # every other entry stands for two
        products = inverse * self.shared
        traces = np.bincount(own.rows, products, own.size) + np.bincount(own.columns, products, own.size)
        return own.by_term(traces / self.sds**2), own.entries @ (2 * inverse * self.scales)


def _indicators(positions: Integers, width: int) -> sparse.csr_array:
    """A matrix with, in each row, a one at each of that row's positions."""
    height, each = positions.shape
    return sparse.csr_array(
        (np.ones(positions.size), positions.ravel(), np.arange(height + 1) * each), shape=(height, width)
    )


def _pattern_with_fill(entries: Integers, size: int) -> tuple[Integers, Integers]:
    """The factor's pattern, from the matrix's entries as sorted values of column * size + row."""
    bounds = np.searchsorted(entries, np.arange(size + 1) * size).tolist()
    own_rows = (entries % max(size, 1)).tolist()
    inherited: dict[int, set[int]] = {}
    starts, rows, work = [0], [], 0
    for column in range(size):
        below = sorted(inherited.pop(column, set()).union(own_rows[bounds[column] : bounds[column + 1]]))
        if len(below) > 1:
            inherited.setdefault(below[1], set()).update(below[1:])
        rows += below
        starts.append(len(rows))
        work += len(below) ** 2
        if work > MAX_WORK:
            raise AssessmentError(
                f"the random terms have {size:,} groups, which overlap too much to fit (the limit is about "
                "1,400 fully crossed groups); drop a term, or use coarser groups"
            )
    return np.array(starts, dtype=np.int64), np.array(rows, dtype=np.int64)
