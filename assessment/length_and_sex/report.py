"""The quantities that get standard errors."""

import numpy as np

from assessment.arrays import Floats
from assessment.estimation.reported import REPORTED
from assessment.length_and_sex.data import FEMALE
from assessment.length_and_sex.model import LengthModel
from assessment.length_and_sex.objective import Evaluation


def spawning_output_kg(model: LengthModel, at: Evaluation) -> Floats:
    """Mature weight for each female (T, A)."""
    return at.stock.shares[:, 0, FEMALE] @ (model.life.weight_kg * model.life.maturity)


def weight_kg(model: LengthModel, at: Evaluation) -> Floats:
    """Mean weight on 1 January (T, G, A)."""
    return at.stock.shares[:, 0] @ model.life.weight_kg


def selectivity_year(model: LengthModel) -> int:
    """The place of the latest year with any fishing."""
    return int(np.flatnonzero(model.gears.effort[: model.gears.fleet_count].any(axis=0))[-1])


def reported(model: LengthModel, at: Evaluation) -> Floats:
    """The yearly REPORTED quantities, then `StockState.terminal`, then mean lengths (T, G, A)."""
    stock = at.stock
    numbers, fishing = stock.numbers[:-1], stock.fishing[:, FEMALE]
    alive = np.exp(-float(model.settings.spawning_time) * (model.life.natural_mortality + fishing))
    yearly = {
        "abundance": numbers.sum(axis=(1, 2)),
        "recruits": at.drivers.recruits,
        "biomass_kg": (numbers * weight_kg(model, at)).sum(axis=(1, 2)),
        "ssb_kg": (numbers[:, FEMALE] * alive * spawning_output_kg(model, at)).sum(axis=1),
        "f_max": fishing.max(axis=1),
    }
    terminal = (2 * stock.numbers[-1, FEMALE], fishing[selectivity_year(model)], np.zeros(1))
    return np.concatenate([*(yearly[name] for name in REPORTED), *terminal, stock.lengths[:-1].ravel()])
