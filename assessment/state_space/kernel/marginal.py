"""The exact gradient of the objective L = f + log det H / 2, and how the states follow the parameters.

With S = H^-1 fixed, log det H / 2 changes as T = tr(S H) / 2 does, and that needs only the band of S. The
states move too, by -S times the change in f's gradient g. So (Kristensen et al. 2016, equation 7)

    dL/dp = df/dp + dT/dp - v' dg/dp,    where v = S dT/du.
"""

import numpy as np

from assessment.arrays import Floats
from assessment.compiling import kernel, kernel_part
from assessment.estimation.band_matrix import Band
from assessment.state_space.kernel.layout import POWER, Terms


@kernel_part
def _covariance(inverse: Floats, stride: int, one: int, other: int) -> float:
    return inverse[np.uint64(2 * one * stride + other)]


@kernel
def trace_gradient(terms: Terms, band: Band, of_states: Floats, moments: Floats) -> None:
    """Add dT/du to `of_states` (n,), and each block's J S J' to `moments`, laid out as `precision`."""
    residuals, entries, sums, cells, blocks, _, precision = terms
    inverse, stride = band.inverse, band.stride
    for block in blocks:
        first, end = residuals[block.first].first, residuals[block.first + block.members - 1].end
        for e in range(first, end):
            one, pull = entries[e], 0.0
            row = block.at + one.member * block.members
            for j in range(block.members):
                residual, spread = residuals[block.first + j], 0.0
                for k in range(residual.first, residual.end):
                    spread += (
                        _covariance(inverse, stride, one.state, entries[k].state) * entries[k].of_residual
                    )
                pull += precision[row + j] * spread
                moments[row + j] += one.of_residual * spread
            one.pull = pull  # of S J' W
    for residual in residuals:
        residual.trace = 0.0
    for total in sums:
        # A sum's Hessian is d1 B + (d2 - d1) L' L'^T, where B has a block (2, 2) for each cell.
        half = residuals[total.residual].weighted / 2
        first = cells[total.first].entry
        if total.end - total.first == 1 and total.link == POWER:
            cell, n, f = cells[total.first], entries[first], entries[first + 1]
            variance = _covariance(inverse, stride, f.state, f.state)
            residuals[total.residual].trace += total.d1 * cell.d2 * variance
            of_states[f.state] += total.d1 * (cell.d2 * f.pull + half * cell.d3 * variance)
            total.of_parameter = total.p1 * (
                n.of_sum * n.pull + f.of_sum * f.pull + half * cell.d2 * variance
            )
            continue
        end = first + 2 * (total.end - total.first)
        second, third = total.d2 - total.d1, total.d3 - 3 * total.d2 + 2 * total.d1
        variance = pull = trace = 0.0  # L'^T S L', L'^T S J' W and tr(S B)
        for e in range(first, end):
            one, spread = entries[e], 0.0
            for k in range(first, end):
                spread += _covariance(inverse, stride, one.state, entries[k].state) * entries[k].of_sum
            one.spread = spread
            variance += one.of_sum * spread
            pull += one.of_sum * one.pull
        for c in range(total.first, total.end):
            cell = cells[c]
            n, f = entries[cell.entry], entries[cell.entry + 1]
            nn, nf = (
                _covariance(inverse, stride, n.state, n.state),
                _covariance(inverse, stride, n.state, f.state),
            )
            ff = _covariance(inverse, stride, f.state, f.state)
            with_f = cell.of_n * nf + cell.d1 * ff
            own = cell.of_n * (nn + cell.d1 * nf) + cell.d1 * with_f + cell.d2 * ff
            trace += cell.share * own
            on_n = total.d1 * n.pull + 2 * half * second * n.spread
            on_f = total.d1 * f.pull + 2 * half * second * f.spread
            both = cell.of_n * on_n + cell.d1 * on_f + half * total.d1 * own
            of_states[n.state] += n.of_sum * both
            of_states[f.state] += f.of_sum * both + cell.share * (
                cell.d2 * on_f + half * total.d1 * (2 * cell.d2 * with_f + cell.d3 * ff)
            )
        common = second * pull + half * (second * trace + third * variance)
        for e in range(first, end):
            of_states[entries[e].state] += common * entries[e].of_sum
        residuals[total.residual].trace += total.d1 * trace + second * variance
        total.of_parameter = total.p1 * pull + half * (total.p1 * trace + (total.p2 - total.p1) * variance)
    for block in blocks:
        for i in range(block.members):
            weighted = 0.0
            for j in range(block.members):
                weighted += precision[block.at + i * block.members + j] * residuals[block.first + j].trace
            residual = residuals[block.first + i]
            for e in range(residual.first, residual.end):
                of_states[entries[e].state] += entries[e].of_residual * weighted / 2


@kernel
def parameter_gradient(
    terms: Terms, v: Floats, moments: Floats, gradient: Floats, of_covariance: Floats
) -> None:
    """After `trace_gradient`, add to dL/dp (P + 1,) for the predictions, and fill in dL/d(covariance)."""
    residuals, entries, sums, cells, blocks, matrices, precision = terms
    for residual in residuals:
        moved = 0.0
        for e in range(residual.first, residual.end):
            moved += entries[e].of_residual * v[entries[e].state]
        residual.shifted = residual.value + residual.trace / 2 - moved
    for block in blocks:
        for i in range(block.members):
            one, adjoint, row = residuals[block.first + i], 0.0, block.at + i * block.members
            for j in range(block.members):
                other = residuals[block.first + j]
                adjoint += precision[row + j] * other.shifted
                moments[row + j] += one.shifted * other.value + one.value * (other.shifted - other.value)
            one.adjoint = adjoint
            if one.sign != 0.0:
                gradient[one.parameter] += one.sign * adjoint
    for total in sums:
        if total.parameter < len(gradient) - 1:
            residual, first, moved = residuals[total.residual], cells[total.first].entry, 0.0
            for e in range(first, first + 2 * (total.end - total.first)):
                moved += entries[e].of_sum * v[entries[e].state]
            gradient[total.parameter] += (
                total.of_parameter + total.p0 * residual.adjoint - total.p1 * residual.weighted * moved
            )
    for matrix in matrices:  # (count W - W moments W) / 2
        size, at = matrix.members, matrix.at
        for i in range(size):
            for j in range(size):
                of_covariance[at + i * size + j] = matrix.count * precision[at + i * size + j] / 2
            for k in range(size):
                product = 0.0
                for j in range(size):
                    product += precision[at + i * size + j] * moments[at + j * size + k]
                for j in range(size):
                    of_covariance[at + i * size + j] -= product * precision[at + k * size + j] / 2


@kernel
def cross_derivatives(
    terms: Terms,
    covariance_slopes: Floats,
    cross: Floats,
    products: Floats,
    shifts: Floats,
    active: np.ndarray,
) -> None:
    """Add dg/dp to `cross` (n, over P), and Z' W Z to `products` (P + 1, P + 1).

    W Z is the derivative of W r in the parameters. `covariance_slopes` (entries of `precision`, V) are in the
    V parameters of the covariances, which come first. `shifts` (largest block, P + 1), all zeros, and
    `active` (P + 1,) are scratch.
    """
    residuals, entries, sums, cells, blocks, _, precision = terms
    unused, next_sum = len(products) - 1, 0
    for block in blocks:
        size = block.members
        for i in range(size):
            residual = residuals[block.first + i]
            shifts[i, residual.parameter] += residual.sign
            for j in range(size):
                weighted = residuals[block.first + j].weighted
                for p in range(covariance_slopes.shape[1]):
                    shifts[i, p] -= covariance_slopes[block.at + i * size + j, p] * weighted
        while next_sum < len(sums) and sums[next_sum].residual < block.first + size:
            total = sums[next_sum]
            next_sum += 1
            if total.parameter < unused:
                shifts[total.residual - block.first, total.parameter] += total.p0
                first, scale = cells[total.first].entry, total.p1 * residuals[total.residual].weighted
                for e in range(first, first + 2 * (total.end - total.first)):
                    cross[entries[e].state, total.parameter] += scale * entries[e].of_sum
        count = 0
        for p in range(unused):
            for i in range(size):
                if shifts[i, p] != 0.0:
                    active[count] = p
                    count += 1
                    break
        for i in range(size):
            residual = residuals[block.first + i]
            for a in range(count):
                p, weighted = active[a], 0.0
                for j in range(size):
                    weighted += precision[block.at + i * size + j] * shifts[j, p]
                for e in range(residual.first, residual.end):
                    cross[entries[e].state, p] += entries[e].of_residual * weighted
                for b in range(count):
                    products[p, active[b]] += weighted * shifts[i, active[b]]
        for i in range(size):
            for a in range(count):
                shifts[i, active[a]] = 0.0
