"""Effective sample sizes from how well the ages were fitted."""

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.kernel.layout import Work
from assessment.catch_at_age.residuals import age_shares
from assessment.settings.series import Composition
from assessment.settings.stock import StockSettings

MIN_YEARS = 5  # a variance from fewer says too little


def francis(observed: Floats, fitted: Floats, size: Floats, ages: Integers) -> float:
    """The factor on sample sizes that gives the residuals of mean age a variance of 1. Shares are (A, T)."""
    mean_age = ages @ fitted
    variance = ages**2 @ fitted - mean_age**2
    return float(1 / np.var((ages @ observed - mean_age) / np.sqrt(variance / size), ddof=1))


def mcallister_ianelli(observed: Floats, fitted: Floats, size: Floats, ages: Integers) -> float:
    """The harmonic mean of each year's effective size, over the mean of the sizes used."""
    scatter = ((observed - fitted) ** 2).sum(axis=0) / (fitted * (1 - fitted)).sum(axis=0)
    return float(1 / scatter.mean() / size.mean())


METHODS = {"francis": francis, "mcallister_ianelli": mcallister_ianelli}


def sample_size_corrections(model: Model, work: Work) -> dict[str, float]:
    """What each multinomial series' sample sizes should be multiplied by, on this fit's evidence."""
    method, found = METHODS[str(model.settings.fit.tune_sample_sizes)], {}
    for number, place in enumerate(model.compositions):
        _, observed, fitted, size = age_shares(model, work, number)
        if (
            len(size) >= MIN_YEARS
            and len(place.ages) > 1
            and not model.layout.observations.is_dirichlet[number]
        ):
            found[place.series] = method(observed, fitted, size, place.ages)
    return found


def with_sample_sizes(settings: StockSettings, factors: dict[str, float]) -> StockSettings:
    """The settings with these series' sample sizes multiplied."""
    groups = {group: dict(getattr(settings, group)) for group in ("fleets", "discards", "surveys")}
    for members in groups.values():
        for name, series in members.items():
            if name in factors and isinstance(series.at_age, Composition):
                factor = series.at_age.sample_size_factor * factors[name]
                at_age = series.at_age.model_copy(update={"sample_size_factor": factor})
                members[name] = series.model_copy(update={"at_age": at_age})
    return settings.model_copy(update=groups)
