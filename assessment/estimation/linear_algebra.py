"""Dense Cholesky factors, and the threads that BLAS may use for them."""

from contextlib import AbstractContextManager
from functools import cache

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import ThreadpoolController

from assessment.arrays import Floats


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """On matrices this small, more threads only wait for each other."""
    return _thread_pools().limit(limits=1, user_api="blas")


def cholesky(matrix: Floats) -> Floats | None:
    """The lower factor of a symmetric matrix, which is overwritten; None unless it is positive definite."""
    upper, failed = lapack.dpotrf(matrix.T, lower=False, overwrite_a=True, clean=True)
    return None if failed or not np.isfinite(upper[-1, -1]) else upper.T
