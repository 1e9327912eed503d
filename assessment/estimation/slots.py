"""The slots that every model has, and the steps that derive one slot from others.

Every scalar of a model lives in a numbered *slot* of one vector: parameters, constants and derived values
alike, nearly all on the log scale. A model option is then only a choice of which slot each cell reads.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Indices = NDArray[np.uint32]  # unsigned, so that compiled code need not test for negative positions
ZERO, ONE, NOTHING = range(3)  # constant slots: 0, 1, and the logarithm of 0
PRODUCT, STATIONARY_SD, LOG_PLUS_CONSTANT = range(3)  # steps


def indices(values: ArrayLike, columns: int | None = None) -> Indices:
    """Positions as a contiguous unsigned array, flat or (rows, `columns`)."""
    array = np.ascontiguousarray(values, dtype=np.uint32)
    return array if columns is None else array.reshape(-1, columns)
