"""A rough picture of the stock, from which every starting value follows."""

from dataclasses import dataclass

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.data import StockData
from assessment.errors import AssessmentError
from assessment.settings.stock import StockSettings


@dataclass(frozen=True)
class StartingStock:
    """An equilibrium stock of about the right size: numbers in fish, and rates per year."""

    numbers: Floats  # (R, A) in a typical year
    mortality: float  # a typical Z
    fishing: dict[str, Floats]  # each fleet's F by year


def starting_stock(settings: StockSettings, data: StockData, typical_f: float) -> StartingStock:
    """The steady stock that would give the mean catch if every age were fished at `typical_f`."""
    prior = settings.natural_mortality.prior
    mortality = float(data.natural_mortality.mean()) * (prior.median if prior else 1.0) + typical_f
    per_recruit = np.exp(-mortality * np.arange(len(data.ages)))
    per_recruit[-1] /= 1 - np.exp(-mortality)
    catches = {name: _catch_in_fish(settings, data, name, per_recruit) for name in settings.fleets}
    for name, discards in settings.discards.items():
        catches[discards.fleet] = catches[discards.fleet] + _catch_in_fish(settings, data, name, per_recruit)
    mean_catch = np.zeros(len(settings.areas))
    for name, catch in catches.items():
        mean_catch[settings.area_of(name)] += catch.mean()
    if not mean_catch.all():
        where = f" in {settings.areas[mean_catch.argmin()]}" if len(mean_catch) > 1 else ""
        raise AssessmentError(
            f"There is no catch{where} up to {data.years[-1]}, and the stock's size rests on it."
        )
    caught_per_recruit = per_recruit.sum() * typical_f / mortality * (1 - np.exp(-mortality))
    fishing = {
        name: typical_f * catch / mean_catch[settings.area_of(name)] for name, catch in catches.items()
    }
    numbers = np.outer(mean_catch / caught_per_recruit, per_recruit)
    return StartingStock(numbers, mortality, fishing)


def _catch_in_fish(settings: StockSettings, data: StockData, name: str, per_recruit: Floats) -> Floats:
    fleet, records = settings.aged_series[name], data.series[name]
    fitted = fleet.total or fleet.at_age
    catch = np.nan_to_num(records.total) if fleet.total else np.nansum(records.at_age, axis=0)
    if fitted and fitted.unit == "kg":
        return catch / max(float(per_recruit @ records.weight_kg.mean(axis=1) / per_recruit.sum()), 1e-6)
    return catch
