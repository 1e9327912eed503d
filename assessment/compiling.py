"""How kernels are compiled and cached on disk."""

import hashlib
import inspect
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # Sums may be reordered so that they vectorize; infinities and NaNs keep their meaning.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    # Counting references would cost more than the arithmetic on arrays this small.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


@cache
def _cache_folder(source_folder: Path) -> str:
    """Numba notices edits to a function's own file alone, so name the cache after the whole folder."""
    digest = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode())
    for path in sorted(source_folder.glob("*.py")):
        digest.update(path.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or source_folder / "__pycache__"
    return str(Path(root) / digest.hexdigest()[:12])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It allocates nothing, and calls only its own folder's code."""
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(Path(inspect.getfile(function)).parent)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual_folder


def kernel_part(function: Function) -> Function:
    """Mark a function as part of a kernel: compiled inside one, and plain Python anywhere else."""
    return cast(Function, register_jitable(**_OPTIONS)(function))
