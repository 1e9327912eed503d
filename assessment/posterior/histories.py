"""The stock's whole history under each draw, as an operating model needs it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.kernel.layout import REPORTED, Work, make_work, report_size
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.catch_at_age.kernel.report import report
from assessment.catch_at_age.tables import catchability_of
from assessment.catch_at_age.terminal import state_at
from assessment.state import StockState


@dataclass(frozen=True)
class History:
    """Shapes use R areas, A ages and T years. The dictionaries are by series."""

    state: StockState  # with SSB and recruits by year, for this draw's own reference points
    numbers: Floats  # (R, A, T + 1) by home, through 1 January of the quota year
    fishing: Floats  # (R, A, T) total F
    natural_mortality: Floats  # (A, T)
    fleet_fishing: dict[str, Floats]  # (A, T) landed F
    selectivity: dict[str, Floats]  # (A, T)
    catchability: dict[str, Floats]  # by the series' own years, NaN where it has none
    shared_sd: float | None


def evaluated(model: Model, parameters: Floats) -> Iterator[tuple[float, Work]]:
    """The objective and the kernel's values for each row of `parameters`. The next row overwrites them."""
    if parameters.ndim != 2 or parameters.shape[1] != len(model.start):
        raise ValueError(f"draws of this model have the shape (draws, {len(model.start)})")
    work, gradient = make_work(model.layout), np.empty(len(model.start))
    for row in np.array(parameters, dtype=np.float64, order="C"):
        yield evaluate(model.layout, work, row, gradient, True), work


def reported(model: Model, work: Work) -> tuple[Floats, Floats]:
    """REPORTED as (quantities, R, T), and the terminal vector of a `StockState`."""
    values = np.empty(report_size(model.layout))
    report(model.layout.population, work, values)
    areas, _, years = work.fishing.shape
    yearly, terminal = np.split(values, [len(REPORTED) * areas * years])
    return yearly.reshape(-1, areas, years), terminal


def histories(model: Model, parameters: Floats) -> list[History]:
    """One for each row of `parameters`, such as some rows of `Draws.pooled`."""
    return [_history(model, work) for _, work in evaluated(model, parameters)]


def _history(model: Model, work: Work) -> History:
    yearly, terminal = reported(model, work)
    shared = model.shared_sd_slot
    return History(
        state=state_at(model, work, dict(zip(REPORTED, yearly, strict=True)), terminal, None),
        numbers=work.numbers.copy(),
        fishing=work.fishing.copy(),
        natural_mortality=work.mortality[0] - work.fishing[0],
        fleet_fishing={name: work.rate[number].copy() for number, name in enumerate(model.settings.fleets)},
        selectivity={name: np.exp(work.value[slots]) for name, slots in model.series.selectivity.items()},
        catchability={name: catchability_of(model, work, name) for name in model.series.catchability},
        shared_sd=None if shared is None else float(np.exp(work.value[shared])),
    )
