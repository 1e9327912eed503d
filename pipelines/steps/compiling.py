"""Getting the slow libraries and the compiled kernels ready, ahead of the steps that need them.

Run as a module, it compiles the kernels: python -m pipelines.steps.compiling
"""

import sys
import tomllib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

COMPILING = "Compiling for this machine. This happens once, and takes a minute or two."


def prepare_expectations(_: AbstractContextManager[Any]) -> None:
    from quality.expectations import batch_definition

    batch_definition()


def prepare_fits(lock: AbstractContextManager[Any]) -> None:
    """Load the kernels. If they must be compiled, one process does it while the others wait."""
    with nullcontext() if _is_compiled() else lock, announcing_compilation(partial(print, file=sys.stderr)):
        _assess_a_simulated_stock()


@contextmanager
def announcing_compilation(say: Callable[[str], None]) -> Iterator[None]:
    """Say so if numba compiles. It sends no event for code that it loads from its cache."""
    from numba.core import event

    class Announcer(event.Listener):
        has_spoken = False

        def on_start(self, _: event.Event) -> None:
            if not self.has_spoken:
                self.has_spoken = True
                say(COMPILING)

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def _is_compiled() -> bool:
    from assessment.catch_at_age.kernel.descent import descend  # the last of the fit's kernels

    folder = descend.stats.cache_path  # type: ignore[attr-defined]
    return folder is None or any(Path(folder).glob("*descend*.nbi"))


def _assess_a_simulated_stock() -> None:
    from assessment.catch_at_age.data import stock_data
    from assessment.catch_at_age.design.model import build_model
    from assessment.catch_at_age.optimize import compile_kernels
    from assessment.records import AnnualRecords
    from assessment.settings.stock import StockSettings
    from assessment.simulation.annual import simulate_walleye

    stock = simulate_walleye(seed=1)
    settings = StockSettings.model_validate(tomllib.loads(stock.stock_file))
    records = AnnualRecords(*(stock.tables[name] for name in ("annual_totals", "annual_at_age", "biology")))
    compile_kernels(build_model(settings, stock_data(settings, records)))


if __name__ == "__main__":
    prepare_fits(nullcontext())
