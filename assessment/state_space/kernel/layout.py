"""The kernel's arrays. Every density of the model is a normal one, of a block of residuals.

    residual = constant + sign * parameter + its linear entries - the sum of link(L) over its sums
    L        = log of the sum of exp(l) over the sum's cells, each of which is one age in one year
    l        = constant + of_n * log N + of_f * log F - exposure * F [+ log((1 - exp(-Z)) / Z) for a catch]

An entry is one use of a state by a residual; a cell has two, for log N and then log F. Residuals are in
order of block, and entries and sums in order of residual.
"""

from typing import NamedTuple

import numpy as np

from assessment.arrays import Floats

POWER, RICKER, BEVERTON_HOLT = range(3)  # (1 + p) L;  L - exp(p + L);  L - log(1 + exp(p + L))


def _record(positions: str, numbers: str) -> np.dtype:
    fields = [(name, "f8") for name in numbers.split()] + [(name, "u4") for name in positions.split()]
    return np.dtype(fields, align=True)


# `weighted` is the precision times the block's residuals, and `trace` is tr(H^-1 times its own Hessian).
# `adjoint` is the derivative of the Laplace objective in it, which is the precision times `shifted`.
RESIDUAL = _record("parameter first linear_end end", "constant sign value weighted trace shifted adjoint")
# `member` is its residual's place in the block. `of_residual` and `of_sum` are derivatives in the state.
ENTRY = _record("state member", "of_residual of_sum pull spread")
# `d1` to `d3` are the residual's derivatives in L, and `p0` to `p2` those of it, d1 and d2 in the parameter.
SUM = _record("residual link parameter first end", "sign d1 d2 d3 p0 p1 p2 of_parameter")
# `share` is of its sum, and `d1` to `d3` are l's derivatives in log F.
CELL = _record("entry is_fished is_catch", "constant of_n of_f exposure mortality share d1 d2 d3")
# Blocks with the same series and ages share a covariance matrix, which begins at `at`.
BLOCK = _record("first members at", "")
MATRIX = _record("members at", "count")


class Terms(NamedTuple):
    """All the densities of one model. A residual or sum with no parameter names the one past the last."""

    residuals: np.ndarray
    entries: np.ndarray
    sums: np.ndarray
    cells: np.ndarray
    blocks: np.ndarray
    matrices: np.ndarray
    precision: Floats  # the inverses of the covariance matrices, end to end
