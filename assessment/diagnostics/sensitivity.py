"""Refits with one assumption changed, or one source of information taken away."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from assessment.catch_at_age.data import StockData
from assessment.catch_at_age.fit import Fit, fit_data
from assessment.diagnostics.trials import Trial, attempt
from assessment.settings.catchability import FreeOfEffort
from assessment.settings.common import OptionalErrorSd
from assessment.settings.series import Composition, LognormalAges, Total
from assessment.settings.stock import StockSettings

WEIGHT_FACTORS = (0.5, 2.0)
MORTALITY_FACTORS = (0.75, 1.25)
UNREPORTED_SHARES = (0.25, 1.0)
RECENT_YEARS = 5
PARTS = {"total": "totals", "at_age": "ages", "catchability": "catchability"}

Variant = tuple[str, StockSettings, StockData]


def _run(variants: Iterator[Variant]) -> list[Trial]:
    return [attempt(name, partial(fit_data, settings, data)) for name, settings, data in variants]


def as_fitted(fit: Fit) -> tuple[StockSettings, StockData]:
    """Tuning would only undo a change of weight, so keep the tuned sizes and tune no further."""
    settings = fit.model.settings
    untuned = settings.fit.model_copy(update={"tune_sample_sizes": None})
    return settings.model_copy(update={"fit": untuned}), fit.model.data


def _with_series(settings: StockSettings, name: str, **changes: Any) -> StockSettings:
    group = next(
        group
        for group in ("fleets", "discards", "surveys", "recruit_surveys")
        if name in getattr(settings, group)
    )
    members = getattr(settings, group)
    return settings.model_copy(update={group: members | {name: members[name].model_copy(update=changes)}})


def _weighted(part: Any, factor: float) -> Any:
    """The same settings with `factor` times the weight, or None if they have none."""
    if isinstance(part, Total):
        return part.model_copy(update={"emphasis": part.emphasis * factor})
    if isinstance(part, Composition):
        return part.model_copy(update={"sample_size_factor": part.sample_size_factor * factor})
    if isinstance(part, OptionalErrorSd) and part.weight:
        return part.model_copy(update={"weight": part.weight * factor})
    if isinstance(part, OptionalErrorSd) and part.sd:
        return part.model_copy(update={"sd": part.sd / factor**0.5})
    return None


def sensitivities(fit: Fit) -> list[Trial]:
    """Each weight halved and doubled, M a quarter lower and higher, and harvest that went unreported."""
    settings, data = as_fitted(fit)

    def variants() -> Iterator[Variant]:
        for name, series in settings.series.items():
            for key, words in PARTS.items():
                for factor in WEIGHT_FACTORS:
                    if changed := _weighted(getattr(series, key, None), factor):
                        yield (
                            f"{name}: weight of {words} times {factor:g}",
                            _with_series(settings, name, **{key: changed}),
                            data,
                        )
        for factor in MORTALITY_FACTORS:
            yield (
                f"natural mortality times {factor:g}",
                settings,
                replace(data, natural_mortality=data.natural_mortality * factor),
            )
        for name in settings.fleets:
            for share in UNREPORTED_SHARES:
                for when, years in (
                    ("all years", data.years > 0),
                    (f"the last {RECENT_YEARS} years", data.years > data.assessment_year - RECENT_YEARS),
                ):
                    yield (
                        f"{name}: {share:.0%} more harvest in {when}",
                        settings,
                        _with_harvest(settings, data, name, 1 + share * years),
                    )

    return _run(variants())


def _with_harvest(settings: StockSettings, data: StockData, name: str, factors: np.ndarray) -> StockData:
    """Unreported harvest came with unreported effort, so the catch per effort stays as it was."""
    records = data.series[name]
    at_age = records.at_age * (factors if isinstance(settings.fleets[name].at_age, LognormalAges) else 1)
    more = replace(records, total=records.total * factors, effort=records.effort * factors, at_age=at_age)
    return replace(data, series=data.series | {name: more})


def leave_out(fit: Fit) -> list[Trial]:
    """Without each survey, and without each fleet's effort: its catch must still come off the stock."""
    settings, data = as_fitted(fit)

    def variants() -> Iterator[Variant]:
        for name in (*settings.surveys, *settings.recruit_surveys):
            records = data.series[name]
            blank = replace(records, total=records.total * np.nan, at_age=records.at_age * np.nan)
            kind = "survey" if name in settings.surveys else "recruit survey"
            yield f"without {kind} {name}", settings, replace(data, series=data.series | {name: blank})
        owners = [settings.catchability_of(name)[0] for name in settings.fleets]
        for name in settings.fleets:
            is_followed = settings.catchability_of(name)[0] == name and owners.count(name) > 1
            if settings.needs_effort(name) and not is_followed:
                yield (
                    f"without {name}'s effort",
                    _with_series(settings, name, catchability=FreeOfEffort(form="free")),
                    data,
                )

    return _run(variants())
