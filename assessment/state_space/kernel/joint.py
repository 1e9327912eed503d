"""The joint negative log density f of states and observations, and its minimum over the states."""

import math

import numpy as np

from assessment.arrays import Floats
from assessment.compiling import kernel, kernel_part
from assessment.estimation.band_matrix import Band, factorize, solve
from assessment.state_space.kernel.layout import POWER, RICKER, Terms

MAX_STEPS, MAX_HALVINGS = 200, 30
LONGEST_STEP = 3.0  # in any one log state
RIDGE = 1e-6
ROUNDING = 1e-11


@kernel
def invert_covariances(terms: Terms) -> float:
    """Overwrite the covariance matrices in `precision` with their inverses, by Gauss-Jordan sweeps.

    Gives the sum of log det / 2 over the blocks, or NaN unless every matrix is positive definite.
    """
    values, total = terms.precision, 0.0
    for matrix in terms.matrices:
        size, at = np.int64(matrix.members), np.int64(matrix.at)
        for k in range(size):
            row = at + k * size
            pivot = values[row + k]
            if not pivot > 0.0:
                return math.nan
            total += matrix.count * math.log(pivot) / 2
            values[row + k] = 1.0
            for j in range(size):
                values[row + j] /= pivot
            for i in range(size):
                if i != k:
                    other = at + i * size
                    factor, values[other + k] = values[other + k], 0.0
                    for j in range(size):
                        values[other + j] -= factor * values[row + j]
    return total


@kernel_part
def _cell(cell: np.record, log_n: float, log_f: float) -> float:
    """A cell's l. Its derivatives in log F are left in the cell."""
    value = cell.constant + cell.of_n * log_n
    if not cell.is_fished:
        return value
    f = math.exp(log_f)
    lost = -cell.exposure * f
    value += cell.of_f * log_f + lost
    cell.d1, cell.d2, cell.d3 = cell.of_f + lost, lost, lost
    if cell.is_catch:  # Baranov's equation
        z = f + cell.mortality
        dead = 1 - math.exp(-z) if z > 0.01 else -math.expm1(-z)
        odds, over_z = (1 - dead) / dead, 1 / z
        value += math.log(dead * over_z)
        first = f * (odds - over_z)
        second = f * f * (over_z * over_z - odds * (1 + odds))
        third = f * f * f * (odds * (1 + odds) * (1 + 2 * odds) - 2 * over_z * over_z * over_z)
        cell.d1 += first
        cell.d2 += first + second
        cell.d3 += first + 3 * second + third
    return value


@kernel_part
def _link(total: np.record, log_sum: float, parameter: float) -> float:
    """What a sum adds to its residual. The derivatives are left in the sum."""
    if total.link == POWER:
        slope = -total.sign * (1 + parameter)
        total.d1, total.p0, total.p1 = slope, -total.sign * log_sum, -total.sign
        return slope * log_sum
    loss = first = second = third = math.exp(parameter + log_sum)
    if total.link != RICKER:
        first = loss / (1 + loss)
        second = first / (1 + loss)
        loss, third = math.log1p(loss), second * (1 - 2 * first)
    total.d1, total.d2, total.d3 = first - 1, second, third
    total.p0, total.p1, total.p2 = first, second, third
    return loss - log_sum


@kernel
def evaluate(terms: Terms, parameters: Floats, states: Floats) -> float:
    """Fill in the residuals r with their derivatives, and give r' W r / 2, where W is the precision."""
    residuals, entries, sums, cells, blocks, _, precision = terms
    for residual in residuals:
        value = residual.constant + residual.sign * parameters[residual.parameter]
        for e in range(residual.first, residual.linear_end):
            value += entries[e].of_residual * states[entries[e].state]
        residual.value = value
    for total in sums:
        log_sum = -math.inf
        for c in range(total.first, total.end):
            cell = cells[c]
            cell.share = _cell(cell, states[entries[cell.entry].state], states[entries[cell.entry + 1].state])
            log_sum = max(log_sum, cell.share)
        scale = 1.0
        if total.end - total.first == 1:
            cells[total.first].share = 1.0
        else:
            added = 0.0
            for c in range(total.first, total.end):
                cells[c].share = math.exp(cells[c].share - log_sum)
                added += cells[c].share
            log_sum, scale = log_sum + math.log(added), 1 / added
        residuals[total.residual].value += _link(total, log_sum, parameters[total.parameter])
        for c in range(total.first, total.end):
            cell = cells[c]
            cell.share *= scale
            n, f = entries[cell.entry], entries[cell.entry + 1]
            n.of_sum, f.of_sum = cell.share * cell.of_n, cell.share * cell.d1
            n.of_residual, f.of_residual = total.d1 * n.of_sum, total.d1 * f.of_sum
    nll = 0.0
    for block in blocks:
        for i in range(block.members):
            weighted = 0.0
            for j in range(block.members):
                weighted += precision[block.at + i * block.members + j] * residuals[block.first + j].value
            residuals[block.first + i].weighted = weighted
            nll += weighted * residuals[block.first + i].value
    return nll / 2


@kernel_part
def _add_pair(lower: Floats, stride: int, one: int, other: int, value: float) -> None:
    """Add to H[one, other] and to H[other, one], which may be the same place."""
    lower[np.uint64(min(one, other) * stride + max(one, other))] += 2 * value if one == other else value


@kernel
def assemble(terms: Terms, band: Band, gradient: Floats, is_exact: bool) -> None:
    """After `evaluate`, f's gradient J' W r and Hessian J' W J + the sum of (W r) times each r's Hessian.

    Unless `is_exact`, a small ridge takes that sum's place, which leaves the matrix positive definite.
    """
    residuals, entries, sums, cells, blocks, _, precision = terms
    lower, stride = band.lower, band.stride
    for place in range(len(lower)):
        lower[place] = 0.0
    for state in range(len(gradient)):
        gradient[state] = 0.0
        lower[state * stride + state] = 0.0 if is_exact else RIDGE
    for block in blocks:
        first = residuals[block.first].first
        for e in range(first, residuals[block.first + block.members - 1].end):
            one = entries[e]
            state, slope, row = one.state, one.of_residual, block.at + one.member * block.members
            gradient[state] += slope * residuals[block.first + one.member].weighted
            lower[np.uint64(state * stride + state)] += slope * slope * precision[row + one.member]
            for earlier in range(first, e):
                other = entries[earlier]
                value = slope * other.of_residual * precision[row + other.member]
                _add_pair(lower, stride, state, other.state, value)
    if not is_exact:
        return
    for total in sums:
        weighted = residuals[total.residual].weighted
        first = cells[total.first].entry
        if total.end - total.first == 1 and total.link == POWER:  # most are, and only log F is not linear
            state = entries[first + 1].state
            lower[np.uint64(state * stride + state)] += weighted * total.d1 * cells[total.first].d2
            continue
        for c in range(total.first, total.end):
            cell = cells[c]
            n, f = entries[cell.entry].state, entries[cell.entry + 1].state
            scale = weighted * total.d1 * cell.share
            lower[n * stride + n] += scale * cell.of_n
            lower[f * stride + f] += scale * (cell.d1 * cell.d1 + cell.d2)
            _add_pair(lower, stride, n, f, scale * cell.of_n * cell.d1)
        for e in range(first, first + 2 * (total.end - total.first)):
            one = entries[e]
            scale = weighted * (total.d2 - total.d1) * one.of_sum
            lower[one.state * stride + one.state] += scale * one.of_sum
            for earlier in range(first, e):
                _add_pair(lower, stride, one.state, entries[earlier].state, scale * entries[earlier].of_sum)


@kernel
def minimize_states(
    terms: Terms,
    band: Band,
    parameters: Floats,
    states: Floats,
    step: Floats,
    gradient: Floats,
    within: float,
) -> float:
    """Move `states` (n,) by Newton's steps until g' H^-1 g is under `within`, where g is f's gradient.

    Gives r' W r / 2 + log det H / 2 there, or NaN if there is no minimum. It leaves H factorized, and in
    `step` the next step's opposite, H^-1 g.
    """
    nll, size, decrement, halvings = math.inf, 0.0, 0.0, 0
    for _ in range(MAX_STEPS):
        new_nll = evaluate(terms, parameters, states)
        if not new_nll <= nll - 1e-4 * size * decrement + ROUNDING * nll:
            halvings += 1
            if size == 0.0 or halvings > MAX_HALVINGS:
                break
            size /= 2
            for state in range(len(states)):
                states[state] += size * step[state]
            continue
        nll, halvings, log_determinant, attempt = new_nll, 0, math.nan, 0
        while attempt < 2 and math.isnan(log_determinant):
            assemble(terms, band, gradient, attempt == 0)
            log_determinant = factorize(band)
            attempt += 1
        if math.isnan(log_determinant):
            break
        for state in range(len(states)):
            step[state] = gradient[state]
        solve(band, step)
        decrement, longest = 0.0, 0.0
        for state in range(len(states)):
            decrement += gradient[state] * step[state]
            longest = max(longest, abs(step[state]))
        if attempt == 1 and decrement < within:
            return nll + log_determinant / 2
        if attempt == 2 and decrement < ROUNDING:  # a saddle, or a ridge that the records leave free
            break
        size = min(1.0, LONGEST_STEP / longest)
        for state in range(len(states)):
            states[state] -= size * step[state]
    return math.nan
