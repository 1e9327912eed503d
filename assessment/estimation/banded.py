"""Vectors and banded triangular systems, in place, for kernels that may not allocate."""

from assessment.arrays import Floats
from assessment.compiling import kernel_part
from assessment.estimation.slots import Indices


@kernel_part
def dot(left: Floats, right: Floats) -> float:
    """The inner product of two vectors (n,), with no call to BLAS."""
    total = 0.0
    for cell in range(len(left)):
        total += left[cell] * right[cell]
    return total


@kernel_part
def add(target: Floats, factor: float, source: Floats) -> None:
    """target += factor * source, for vectors (n,)."""
    for cell in range(len(target)):
        target[cell] += factor * source[cell]


@kernel_part
def assign(target: Floats, factor: float, source: Floats) -> None:
    """target[:] = factor * source, for vectors (n,), which may be the same one."""
    for cell in range(len(target)):
        target[cell] = factor * source[cell]


@kernel_part
def solve_forward(lower: Floats, first_column: Indices, vector: Floats) -> None:
    """Overwrite `vector` with L^-1 times it. `first_column` is where each row's non-zeros begin."""
    for row in range(len(vector)):
        first = first_column[row]
        vector[row] = (vector[row] - dot(lower[row, first:row], vector[first:row])) / lower[row, row]


@kernel_part
def solve_backward(lower: Floats, first_column: Indices, vector: Floats) -> None:
    """Overwrite `vector` with L'^-1 times it."""
    for row in range(len(vector) - 1, -1, -1):
        first = first_column[row]
        vector[row] /= lower[row, row]
        add(vector[first:row], -vector[row], lower[row, first:row])


@kernel_part
def multiply(lower: Floats, first_column: Indices, vector: Floats) -> None:
    """Overwrite `vector` with L times it."""
    for row in range(len(vector) - 1, -1, -1):
        first = first_column[row]
        vector[row] = dot(lower[row, first : row + 1], vector[first : row + 1])


@kernel_part
def multiply_transposed(lower: Floats, first_column: Indices, vector: Floats) -> None:
    """Overwrite `vector` with L' times it."""
    for row in range(len(vector)):
        first = first_column[row]
        add(vector[first:row], vector[row], lower[row, first:row])
        vector[row] *= lower[row, row]
