"""Sparse Cholesky kernels.

A lower triangle is stored by column: column j holds `rows[starts[j]:starts[j + 1]]`, in rising order, so
its diagonal comes first. The pattern already has room for the factor's fill.
"""

import math

from assessment.arrays import Floats, Integers
from assessment.compiling import kernel


@kernel
def factorize(starts: Integers, rows: Integers, values: Floats, work: Floats) -> None:
    """Overwrite a positive definite matrix with its factor L. `work` is zeros, and is left so."""
    for column in range(len(starts) - 1):
        first, end = starts[column], starts[column + 1]
        values[first] = math.sqrt(values[first])
        for at in range(first + 1, end):
            values[at] /= values[first]
            work[rows[at]] = values[at]
        for at in range(first + 1, end):
            later, multiplier = rows[at], values[at]
            for target in range(starts[later], starts[later + 1]):
                values[target] -= multiplier * work[rows[target]]
        for at in range(first + 1, end):
            work[rows[at]] = 0.0


@kernel
def solve(starts: Integers, rows: Integers, factor: Floats, sides: Floats) -> None:
    """Overwrite each column b of `sides` with the x for which L L' x = b."""
    size, width = sides.shape
    for column in range(size):
        for side in range(width):
            sides[column, side] /= factor[starts[column]]
        for at in range(starts[column] + 1, starts[column + 1]):
            for side in range(width):
                sides[rows[at], side] -= factor[at] * sides[column, side]
    for column in range(size - 1, -1, -1):
        for at in range(starts[column] + 1, starts[column + 1]):
            for side in range(width):
                sides[column, side] -= factor[at] * sides[rows[at], side]
        for side in range(width):
            sides[column, side] /= factor[starts[column]]


@kernel
def invert(
    starts: Integers, rows: Integers, factor: Floats, inverse: Floats, work: Floats, sums: Floats
) -> None:
    """The entries of (L L')^-1 that lie in the pattern, by Takahashi's recursion. `work` is zeros."""
    for column in range(len(starts) - 2, -1, -1):
        first, end = starts[column], starts[column + 1]
        for at in range(first + 1, end):
            work[rows[at]] = factor[at] / factor[first]
            sums[rows[at]] = 0.0
        diagonal = 1.0 / (factor[first] * factor[first])
        for at in range(first + 1, end):
            later = rows[at]
            weight = work[later]
            total = sums[later] + inverse[starts[later]] * weight
            for source in range(starts[later] + 1, starts[later + 1]):
                total += inverse[source] * work[rows[source]]
                sums[rows[source]] += inverse[source] * weight
            inverse[at] = -total
            diagonal += total * weight
        inverse[first] = diagonal
        for at in range(first + 1, end):
            work[rows[at]] = 0.0
