"""exp and log in plain arithmetic, good to 1e-14, for the hottest loops.

The C library's versions take one number at a time, and stop a loop from vectorizing.
"""

import numpy as np

from assessment.compiling import kernel_part

LOG_2 = 0.6931471805599453
BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


@kernel_part
def quick_exp(x: float) -> float:
    """exp(x) = 2^k exp(r), with r small enough for Taylor's series. x is clipped to +-700."""
    x = min(max(x, -700.0), 700.0)
    k = np.floor(x / LOG_2 + 0.5)
    r = x - k * LOG_2
    tail = 1 / 3628800 + r * (1 / 39916800 + r / 479001600)
    tail = 1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * tail))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720 + r * tail))))))
    return series * np.int64((np.int64(np.int32(k)) + 1023) << 52).view(np.float64)


@kernel_part
def quick_log(x: float) -> float:
    """log(2^k m) = k log 2 + 2 atanh((m - 1) / (m + 1)), with m near 1. x must be positive and finite."""
    bits = np.float64(x).view(np.int64)
    k = np.int32((bits - BITS_OF_ROOT_HALF) >> 32) >> 20
    m = np.int64(bits - (np.int64(k) << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    z = s * s
    tail = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17 + z / 19)))
    series = 1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * tail))))
    return np.int32(k) * LOG_2 + 2 * s * series


@kernel_part
def guarded_exp(x: float) -> float:
    """`quick_exp` for any x. Beyond its range this is 0 or infinite, and NaN stays NaN."""
    inside, outside = quick_exp(x), 0.0 if x < 0 else x * np.inf
    return inside if abs(x) < 700 else outside


@kernel_part
def guarded_log(x: float) -> float:
    """`quick_log` for any x. The result is finite only if x is positive and finite."""
    inside, outside = quick_log(x), -np.inf if x == 0 else x * np.inf
    return inside if (x > 0) & (x < np.inf) else outside
