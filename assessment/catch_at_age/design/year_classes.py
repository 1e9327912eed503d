"""Which year classes the fleets' and surveys' ages tell of. Position p is the recruits of model year p."""

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.data import StockData, oldest_ages
from assessment.settings.series import Composition
from assessment.settings.stock import StockSettings


def sampled_classes(settings: StockSettings, data: StockData, with_fish: bool = False) -> Flags:
    """By home (R, T), those with a fitted value short of a plus group; `with_fish`, a value above 0."""
    found = np.zeros((len(settings.areas), len(data.years)), bool)
    for name, series in settings.aged_series.items():
        values = _fitted_at_age(settings, data, name)
        apart = data.ages[:, None] < oldest_ages(settings, name, data.years) + (not series.plus_group)
        age, year = np.nonzero(apart & (values > 0 if with_fish else values >= 0))
        found[settings.area_of(name), (year - age)[year >= age]] = True
    return found


def _fitted_at_age(settings: StockSettings, data: StockData, name: str) -> Floats:
    """The values (A, T) that enter the objective, and NaN elsewhere."""
    series, records = settings.aged_series[name], data.series[name]
    youngest, oldest = settings.ages_of(name)
    form, own = series.at_age, ((data.ages >= youngest) & (data.ages <= oldest))[:, None]
    if youngest == oldest and series.total:  # the total is that one age's
        return np.where(own & (records.total + series.total.add_constant > 0), records.total, np.nan)
    if isinstance(form, Composition):
        size = np.where(np.isnan(records.sample_size), form.sample_size or 0, records.sample_size)
        values = records.at_age if series.has_unknown_ages else np.nan_to_num(records.at_age)
        return np.where(own & (size > 0) & (values > 0).any(axis=0), values, np.nan)
    if form is None:
        return np.full(records.at_age.shape, np.nan)
    return np.where(records.at_age + form.add_constant > 0, records.at_age, np.nan)
