"""How numerical code is compiled, and cached on disk."""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config  # its settings are made at run time
_KERNEL_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # Sums may be reordered so that they vectorize; infinities and NaNs keep their meaning.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}
_PACKAGE = Path(__file__).parent
# Numba's folders and file names add up to this many characters, and Windows may allow a path only 260.
_LONGEST_CACHE_NAME = 160
_IMPORT = re.compile(rb"^from assessment((?:\.\w+)*) import (\([^)]*|.*)", re.MULTILINE)


def sources_of(file: Path, found: dict[Path, bytes]) -> dict[Path, bytes]:
    """Add to `found` a file's text, and that of every module of this package that it leads to."""
    found[file] = file.read_bytes()
    for module, names in _IMPORT.findall(found[file]):
        path = _PACKAGE.joinpath(*module.decode().split("."))
        # What is imported from a folder is a module of it.
        for each in [path / name for name in re.findall(r"\w+", names.decode())] if path.is_dir() else [path]:
            if (source := each.with_suffix(".py")) not in found and source.is_file():
                sources_of(source, found)
    return found


@cache
def _cache_root() -> Path | None:
    """The first of these that can be written. A service's account may have none, and compiles in each run."""
    for root in (os.environ.get("NUMBA_CACHE_DIR"), _PACKAGE / "__pycache__", user_cache_dir("percid")):
        if root:
            with suppress(OSError):
                Path(root).mkdir(parents=True, exist_ok=True)
                # Not by tempfile, which on Windows tries again without end in a folder that refuses it.
                (probe := Path(root, f"probe-{os.getpid()}".ljust(_LONGEST_CACHE_NAME, "_"))).touch()
                probe.unlink()
                return Path(root)
    return None


@cache
def _digest(file: str) -> str:
    """Numba notices edits to a function's own file alone, so name the cache after its imports too."""
    digest = hashlib.sha256(str(bool(_CONFIG.BOUNDSCHECK)).encode())
    for text in sources_of(Path(file), {}).values():
        digest.update(text)
    return digest.hexdigest()[:12]


def _cached(function: Function, options: dict[str, Any]) -> Function:
    if (root := _cache_root()) is None:
        return cast(Function, numba.njit(**options)(function))
    usual_folder = _CONFIG.CACHE_DIR
    _CONFIG.CACHE_DIR = str(root / _digest(function.__code__.co_filename))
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


def threaded_kernel(function: Function) -> Function:
    """A `kernel` that lets go of the interpreter's lock, so that threads run it side by side."""
    return _cached(function, _KERNEL_OPTIONS | {"nogil": True})


def kernel_part(function: Function) -> Function:
    """Mark a function as part of a kernel: compiled inside one, and plain Python anywhere else."""
    return cast(Function, register_jitable(forceinline=True, **_KERNEL_OPTIONS)(function))


def kernel_wrapper(function: Function) -> Function:
    """A `kernel_part` that calls a whole kernel.

    It is pasted into its caller. Compiled apart, each such layer would have that kernel optimized once more.
    """
    return cast(Function, numba.njit(inline="always", **_KERNEL_OPTIONS)(function))
