"""A symmetric band matrix H (n, n): its Cholesky factors H = L D L', solving, and the band of its inverse.

Time grows as n times the band's width squared. Column j may have non-zeros in rows j to ends[j] - 1, and
`ends` never falls. Nothing here allocates.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assessment.arrays import Floats, Integers
from assessment.compiling import kernel, kernel_part

TILE = 8  # sums that are kept in registers at once; the arrays are padded so that a tile may overhang


class Band(NamedTuple):
    """A band matrix with room for its inverse. `factorize` overwrites `lower` with D and L."""

    ends: Integers  # (n,)
    stride: int
    lower: Floats  # H[i, j], for i >= j, is at j * stride + i
    inverse: Floats  # H^-1[i, j], on either side of the diagonal, is at 2 * j * stride + i
    weights: Floats  # scratch, as are the next two
    starts: NDArray[np.uint64]
    sums: Floats


def empty_band(ends: Integers) -> Band:
    """A matrix of zeros whose column j reaches down to row ends[j] - 1."""
    size = len(ends)
    stride = int((ends - np.arange(size)).max()) + TILE
    lower, inverse = np.zeros((size + 1) * (stride + 1)), np.zeros((size + 1) * (2 * stride + 1))
    return Band(ends, stride, lower, inverse, np.zeros(stride), np.zeros(stride, np.uint64), np.zeros(stride))


@kernel_part
def _tile(values: Floats, starts: NDArray[np.uint64], weights: Floats, count: int, at: int) -> tuple:
    """The sum of weights[k] * values[starts[k] + at :][:TILE] over the first `count` k.

    A band is too narrow for a loop along it to pay. Unsigned positions spare the test for a negative one.
    """
    a = b = c = d = e = f = g = h = 0.0
    for k in range(count):
        weight, first = weights[k], starts[k] + np.uint64(at)
        a += weight * values[first]
        b += weight * values[first + np.uint64(1)]
        c += weight * values[first + np.uint64(2)]
        d += weight * values[first + np.uint64(3)]
        e += weight * values[first + np.uint64(4)]
        f += weight * values[first + np.uint64(5)]
        g += weight * values[first + np.uint64(6)]
        h += weight * values[first + np.uint64(7)]
    return a, b, c, d, e, f, g, h


@kernel_part
def _store(target: Floats, at: int, tile: tuple) -> None:
    for k in range(TILE):
        target[np.uint64(at + k)] = tile[k]


@kernel
def factorize(band: Band) -> float:
    """Overwrite H with D on its diagonal and L below. Gives log det H, or NaN if H is indefinite."""
    ends, stride, lower, _, weights, starts, sums = band
    log_determinant, first = 0.0, 0
    for j in range(len(ends)):
        while ends[first] <= j:
            first += 1
        count = 0
        for k in range(j - 1, first - 1, -1):
            entry = lower[np.uint64(k * stride + j)]
            if entry != 0.0:
                weights[np.uint64(count)] = entry * lower[np.uint64(k * stride + k)]
                starts[np.uint64(count)] = k * stride
                count += 1
        for row in range(j, ends[j], TILE):
            while count and starts[count - 1] < (row - stride + TILE) * stride:  # too far left to reach `row`
                count -= 1
            _store(sums, row - j, _tile(lower, starts, weights, count, row))
        diagonal = j * stride + j
        pivot = lower[diagonal] - sums[0]
        if not 0.0 < pivot < math.inf:
            return math.nan
        lower[diagonal], scale = pivot, 1 / pivot
        log_determinant += math.log(pivot)
        for i in range(1, ends[j] - j):
            lower[np.uint64(diagonal + i)] = (lower[np.uint64(diagonal + i)] - sums[np.uint64(i)]) * scale
    return log_determinant


@kernel
def solve(band: Band, vector: Floats) -> None:
    """Overwrite `vector` (n,) with H^-1 times it, after `factorize`."""
    ends, stride, lower = band.ends, band.stride, band.lower
    for j in range(len(ends)):
        value = vector[j]
        for i in range(j + 1, ends[j]):
            vector[np.uint64(i)] -= value * lower[np.uint64(j * stride + i)]
    for j in range(len(ends) - 1, -1, -1):
        value = vector[j] / lower[j * stride + j]
        for i in range(ends[j] - 1, j, -1):
            value -= vector[np.uint64(i)] * lower[np.uint64(j * stride + i)]
        vector[j] = value


@kernel
def solve_columns(band: Band, columns: Floats) -> None:
    """Overwrite `columns` (n, a multiple of TILE) with H^-1 times them, after `factorize`."""
    ends, stride, lower, _, weights, starts, _ = band
    size, width = columns.shape
    values, first = columns.reshape(-1), 0
    for turn in range(2 * size):  # down through L, then up through L'
        count, scale = 0, 1.0
        if turn < size:
            j = turn
            while ends[first] <= j:
                first += 1
            begin, end, origin, step = first, j, j, stride
        else:
            j = 2 * size - 1 - turn
            begin, end, origin, step = j + 1, ends[j], j * stride, 1
            scale = 1 / lower[j * stride + j]
        for k in range(begin, end):
            entry = lower[np.uint64(origin + k * step)]
            if entry != 0.0:
                weights[np.uint64(count)], starts[np.uint64(count)] = entry, k * width
                count += 1
        for at in range(0, width, TILE):
            tile = _tile(values, starts, weights, count, at)
            for k in range(TILE):
                place = np.uint64(j * width + at + k)
                values[place] = values[place] * scale - tile[k]


@kernel
def invert(band: Band) -> None:
    """Fill `inverse` with the band of S = H^-1, after `factorize` (Takahashi, Fagan & Chin 1973).

    From the last column back, S[i, j] = [i = j] / D[j] - the sum over k > j of L[k, j] S[i, k].
    """
    ends, stride, lower, inverse, weights, starts, sums = band
    for j in range(len(ends) - 1, -1, -1):
        count = 0
        for k in range(j + 1, ends[j]):
            entry = lower[np.uint64(j * stride + k)]
            if entry != 0.0:
                weights[np.uint64(count)], starts[np.uint64(count)] = -entry, 2 * k * stride
                count += 1
        for row in range(j + 1, ends[j], TILE):
            _store(sums, row - j - 1, _tile(inverse, starts, weights, count, row))
        diagonal = 1 / lower[j * stride + j]
        for i in range(j + 1, ends[j]):
            value = sums[np.uint64(i - j - 1)]
            inverse[np.uint64(2 * j * stride + i)] = inverse[np.uint64(2 * i * stride + j)] = value
            diagonal -= value * lower[np.uint64(j * stride + i)]
        inverse[2 * j * stride + j] = diagonal


def solved(band: Band, columns: Floats) -> Floats:
    """H^-1 times `columns` (n, m), after `factorize`."""
    size, count = columns.shape
    padded = np.zeros((size, -(-count // TILE) * TILE))
    padded[:, :count] = columns
    solve_columns(band, padded)
    return padded[:, :count]
