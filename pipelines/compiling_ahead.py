"""Compiles the catch-at-age kernel in a second process, while the first loads and validates records.

The second process only fills numba's cache on disk. If it fails, the first compiles as it would have.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

COMPILING = "Compiling for this machine. This happens once, and takes a minute or two."

_compilers: list[subprocess.Popen[bytes]] = []


@contextmanager
def compiling_ahead(say: Callable[[str], None]) -> Iterator[None]:
    if (os.cpu_count() or 1) > 1 and _is_worth_compiling():
        with suppress(OSError):
            quiet = subprocess.DEVNULL
            command = [sys.executable, "-P", "-m", __name__]
            _compilers.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
            say(COMPILING)
    try:
        yield
    finally:
        while _compilers:
            with _compilers.pop() as compiler:
                compiler.kill()


def wait_for_compiler() -> bool:
    """Call before a fit, so that no kernel is compiled twice. Returns whether there was a compiler."""
    for compiler in _compilers:
        compiler.wait()
    return bool(_compilers)


@contextmanager
def announcing_compilation(say: Callable[[str], None]) -> Iterator[None]:
    """Say so if numba compiles. It sends no event for code that it loads from its cache."""
    from numba.core import event

    class Announcer(event.Listener):
        has_spoken = wait_for_compiler()

        def on_start(self, _: event.Event) -> None:
            if not self.has_spoken:
                self.has_spoken = True
                say(COMPILING)

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def _is_worth_compiling() -> bool:
    """Whether there is a cache on disk, and it lacks the kernel."""
    from assessment.catch_at_age.kernel.descent import descend  # the last to be compiled

    folder = descend.stats.cache_path  # type: ignore[attr-defined]
    return folder is not None and not any(Path(folder).glob("*descend*.nbi"))


def _compile() -> None:
    from assessment.catch_at_age.fit import fit_stock
    from assessment.records import AnnualRecords
    from assessment.simulation.annual import simulate_walleye
    from pipelines.project import StockFile

    stock = simulate_walleye(seed=1)
    records = AnnualRecords(*(stock.tables[name] for name in ("annual_totals", "annual_at_age", "biology")))
    fit_stock(StockFile.parse("walleye", stock.stock_file).settings, records)


if __name__ == "__main__":
    _compile()
