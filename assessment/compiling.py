"""How numerical code is compiled, and cached on disk."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config  # its settings are made at run time
_KERNEL_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # Sums may be reordered so that they vectorize; infinities and NaNs keep their meaning.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    # Counting references would cost more than the arithmetic on arrays this small.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def _gather_imports(module: str, found: set[str]) -> set[str]:
    found.add(module)
    for value in list(vars(sys.modules[module]).values()):
        source = getattr(value, "__module__", None) or ""
        if source.startswith("assessment.") and source not in found:
            _gather_imports(source, found)
    return found


@cache
def _cache_folder(module: str) -> str:
    """Numba notices edits to a function's own file alone, so name the cache after its imports too."""
    digest = hashlib.sha256(str(bool(_CONFIG.BOUNDSCHECK)).encode())
    for name in sorted(_gather_imports(module, set())):
        digest.update(Path(str(sys.modules[name].__file__)).read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or Path(__file__).parent / "__pycache__"
    return str(Path(root) / digest.hexdigest()[:12])


def _cached(function: Function, options: dict[str, Any]) -> Function:
    usual_folder = _CONFIG.CACHE_DIR
    _CONFIG.CACHE_DIR = _cache_folder(function.__module__)
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    finally:
        _CONFIG.CACHE_DIR = usual_folder


def compiled(function: Function) -> Function:
    """Compile an ordinary numerical function."""
    return _cached(function, {})


def kernel(function: Function) -> Function:
    """Compile a hot function that allocates nothing."""
    return _cached(function, _KERNEL_OPTIONS)


def kernel_part(function: Function) -> Function:
    """Mark a function as part of a kernel: compiled inside one, and plain Python anywhere else."""
    return cast(Function, register_jitable(forceinline=True, **_KERNEL_OPTIONS)(function))
