"""The no-U-turn sampler (Hoffman and Gelman 2014), with the multinomial choice of Betancourt (2017).

The mass matrix is an approximate Hessian, L L'. Momentum is kept as p, with velocity L'^-1 p, so it is
standard normal. All random numbers are passed in.
"""

from math import exp, inf, isfinite, log1p
from typing import NamedTuple

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.kernel.layout import Layout, Work
from assessment.compiling import kernel_part, kernel_wrapper, threaded_kernel
from assessment.estimation.banded import add, assign, dot, solve_backward, solve_forward
from assessment.estimation.slots import Indices
from assessment.posterior.density import Support, nll_at

MAX_DOUBLINGS = 10
UNIFORMS = 2**MAX_DOUBLINGS + 2 * MAX_DOUBLINGS  # that one transition can use
DIVERGENT_ERROR = 1000.0
STEP_JITTER = 0.15  # on a nearly normal posterior, a fixed step can circle without seeming to turn

POSITION, FORCE, MOMENTUM, TRAVEL = range(4)  # a point's rows; travel is the sum of step * momentum so far
BACK, FRONT, CANDIDATE, CHOSEN, FIRST_MARK = range(5)  # points; a mark is where an open subtree began
ACCEPTANCE, GRADIENTS, DIVERGED = range(3)  # a transition's statistics


class Chain(NamedTuple):
    """The state and scratch space of one chain, over n parameters."""

    factor: Floats  # (n, n) L
    first_column: Indices  # (n,) where each row's non-zeros begin
    points: Floats  # (FIRST_MARK + MAX_DOUBLINGS, 4, n); the chain stands at CHOSEN
    parameters: Floats
    velocity: Floats
    step: Floats  # (1,)


def make_chain(factor: Floats, first_column: Indices, position: Floats) -> Chain:
    """A chain at `position` (n,), with a first step size of n^(-1/4)."""
    count = len(position)
    points = np.zeros((FIRST_MARK + MAX_DOUBLINGS, 4, count))
    points[CHOSEN, POSITION] = position
    return Chain(factor, first_column, points, np.zeros(count), np.zeros(count), np.array([count**-0.25]))


@kernel_part
def _copy_point(target: Floats, source: Floats) -> None:
    for row in range(len(target)):
        assign(target[row], 1.0, source[row])


@kernel_part
def _log_sum(one: float, other: float) -> float:
    return max(one, other) + log1p(exp(-abs(one - other)))


@kernel_part
def _leapfrog(
    layout: Layout, work: Work, support: Support, chain: Chain, point: Floats, step: float
) -> float:
    """Move `point` one step, and return its energy."""
    velocity, force, momentum = chain.velocity, point[FORCE], point[MOMENTUM]
    add(momentum, -step / 2, force)
    add(point[TRAVEL], step, momentum)
    assign(velocity, 1.0, momentum)
    solve_backward(chain.factor, chain.first_column, velocity)
    add(point[POSITION], step, velocity)
    nll = nll_at(layout, work, support, point[POSITION], chain.parameters, force)
    solve_forward(chain.factor, chain.first_column, force)
    add(momentum, -step / 2, force)
    return nll + dot(momentum, momentum) / 2


@kernel_part
def _has_turned(start: Floats, end: Floats, direction: float) -> bool:
    at_start = at_end = 0.0
    for cell in range(start.shape[1]):
        span = direction * (end[TRAVEL, cell] - start[TRAVEL, cell])
        at_start += span * start[MOMENTUM, cell]
        at_end += span * end[MOMENTUM, cell]
    return at_start < 0 or at_end < 0


@kernel_wrapper
def _transition(
    layout: Layout,
    work: Work,
    support: Support,
    chain: Chain,
    normals: Floats,
    uniforms: Floats,
    stats: Floats,
) -> None:
    """Double a path in random directions until it turns, and move to one of its points."""
    points, chosen = chain.points, chain.points[CHOSEN]
    assign(chosen[MOMENTUM], 1.0, normals)
    for cell in range(len(normals)):
        chosen[TRAVEL, cell] = 0.0
    first_energy = _leapfrog(layout, work, support, chain, chosen, 0.0)
    _copy_point(points[BACK], chosen)
    _copy_point(points[FRONT], chosen)
    step = chain.step[0] * (1 + STEP_JITTER * (2 * uniforms[0] - 1))
    log_weight, used = 0.0, 1
    for depth in range(MAX_DOUBLINGS):
        direction = 1.0 if uniforms[used] < 0.5 else -1.0
        end, new_log_weight = points[FRONT if direction > 0 else BACK], -inf
        for leaf in range(1 << depth):
            error = _leapfrog(layout, work, support, chain, end, direction * step) - first_energy
            stats[GRADIENTS] += 1
            if not isfinite(error) or error > DIVERGENT_ERROR:
                stats[DIVERGED] = 1
                return
            stats[ACCEPTANCE] += exp(min(0.0, -error))
            new_log_weight = _log_sum(new_log_weight, -error)
            if uniforms[used + 2 + leaf] < exp(-error - new_log_weight):
                assign(points[CANDIDATE, POSITION], 1.0, end[POSITION])
            for level in range(depth):
                size, mark = 2 << level, points[FIRST_MARK + level]
                if leaf % size == 0:
                    _copy_point(mark, end)
                elif leaf % size == size - 1 and _has_turned(mark, end, direction):
                    return
        if uniforms[used + 1] < exp(new_log_weight - log_weight):
            assign(chosen[POSITION], 1.0, points[CANDIDATE, POSITION])
        log_weight, used = _log_sum(log_weight, new_log_weight), used + 2 + (1 << depth)
        if _has_turned(points[BACK], points[FRONT], 1.0):
            return


@threaded_kernel
def advance(
    layout: Layout,
    work: Work,
    support: Support,
    chain: Chain,
    normals: Floats,
    uniforms: Floats,
    gains: Floats,
    target_acceptance: float,
    positions: Floats,
    stats: Floats,
) -> None:
    """One transition for each row. `stats` starts at 0, and a gain above 0 tunes the step after it."""
    for row in range(len(normals)):
        _transition(layout, work, support, chain, normals[row], uniforms[row], stats[row])
        assign(positions[row], 1.0, chain.points[CHOSEN, POSITION])
        stats[row, ACCEPTANCE] /= stats[row, GRADIENTS]
        chain.step[0] *= exp(gains[row] * (stats[row, ACCEPTANCE] - target_acceptance))
