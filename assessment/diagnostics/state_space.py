"""The diagnostics of a state-space fit. Every refit starts from the fit's own optimum."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from assessment.checks import require_passed
from assessment.diagnostics.hindcast import hindcast_skill
from assessment.diagnostics.residual_tests import runs_tests
from assessment.diagnostics.retrospective import peel_years, retrospective_tables
from assessment.diagnostics.trials import mean_rah
from assessment.errors import AssessmentError
from assessment.estimation.linear_algebra import one_blas_thread
from assessment.settings.stock import ONLY_AREA
from assessment.state_space.data import Data
from assessment.state_space.estimates import yearly_values
from assessment.state_space.fit import Fit, fit_data, warm_start
from assessment.state_space.laplace import Laplace
from assessment.state_space.model import build_model
from assessment.state_space.one_step import one_step_ahead
from assessment.state_space.simulate import simulated_data
from assessment.state_space.tables import observations, parameters_of
from assessment.state_space.terminal import stock_state

DATA_SETS = 50
_REFITS = dict.fromkeys(("area", "kind", "refit", "failure"), pl.String) | dict.fromkeys(
    ("objective", "ssb_kg", "ssb_change", "f_max", "rah_mean", "rah_change"), pl.Float64
)
_HINDCASTS = {"area": pl.String, "series": pl.String, "year": pl.Int64} | dict.fromkeys(
    ("observed", "predicted", "naive"), pl.Float64
)


class _Refits:
    """A failure is a result like any other: kept, counted and never averaged in."""

    def __init__(self, base: Fit) -> None:
        self.base, self.rows = base, list[dict[str, object]]()

    def attempt(
        self,
        kind: str,
        name: str,
        data: Callable[[], Data],
        ssb_kg: float | None = None,
        rah: float | None = None,
    ) -> Fit | None:
        """Changes are relative to `ssb_kg` and `rah`, where those are given."""
        row: dict[str, object] = {"area": ONLY_AREA, "kind": kind, "refit": name}
        self.rows.append(row)
        try:
            fit = fit_data(self.base.model.settings, data(), near=self.base)
            require_passed(fit.checklist)
        except AssessmentError as error:
            row["failure"] = str(error)
            return None
        row |= {"objective": fit.objective, "ssb_kg": _last(fit, "ssb_kg"), "f_max": _last(fit, "f_max")}
        own_rah, row["failure"] = _rah(fit) if kind != "self_test" else (None, None)
        row["ssb_change"] = _last(fit, "ssb_kg") / ssb_kg - 1 if ssb_kg else None
        row |= {"rah_mean": own_rah, "rah_change": own_rah / rah - 1 if rah and own_rah is not None else None}
        return fit


def _last(fit: Fit, quantity: str) -> float:
    return float(fit.estimates.yearly[quantity][0, fit.model.data.assessed - 1])


def _rah(fit: Fit) -> tuple[float | None, str | None]:
    """The mean RAH, or why the rule gives none."""
    harvest = fit.model.settings.harvest
    try:
        return float(mean_rah(stock_state(fit), harvest)[0]) if harvest else None, None
    except AssessmentError as error:
        return None, str(error)


def diagnose(fit: Fit, peeled: Callable[[int], Data], is_full: bool) -> dict[str, pl.DataFrame]:
    """The retrospective, hindcast and residual tables, by published name.

    `peeled` gives the records up to a year, as a refresh of that year would see them. `is_full` adds the
    fits without each survey, and the self-test.
    """
    settings, data, refits = fit.model.settings, fit.model.data, _Refits(fit)
    year = int(data.years[data.assessed - 1])
    with one_blas_thread():
        fits = {year: fit}
        for last in peel_years(settings.first_year, year):
            if peel := refits.attempt("peel", f"to {last}", partial(peeled, last)):
                fits[last] = peel
        yearly = {last: each.estimates.yearly for last, each in fits.items()}
        tables = retrospective_tables(settings.areas, settings.first_year, yearly)
        tables["hindcasts"] = pl.DataFrame(list(_hindcasts(fits)), _HINDCASTS, orient="row").sort(
            "series", "year"
        )
        tables["hindcast_skill"] = hindcast_skill(tables["hindcasts"])
        standardized = one_step_ahead(fit)
        residuals = pl.concat(
            observations(fit, each, residual=standardized) for each in fit.model.densities if each.owner
        ).drop_nans("residual")
        tables["one_step_residuals"] = residuals.select("area", "series", "year", "age", "residual")
        tables["runs_tests"] = runs_tests(residuals.with_columns(fitted="observed"))
        if is_full:
            for name in settings.surveys:
                without = partial(
                    replace, data, observed=data.observed | {name: data.observed[name] * np.nan}
                )
                refits.attempt(
                    "leave_out", f"without survey {name}", without, _last(fit, "ssb_kg"), _rah(fit)[0]
                )
            tables["self_test_sds"] = _self_test(fit, refits)
    return tables | {"refits": pl.DataFrame(refits.rows, _REFITS)}


def _hindcasts(fits: Mapping[int, Fit]) -> Iterator[tuple[str, str, int, float, float, float]]:
    """Each survey's newest index, summed over ages, as forecast by the fit that ends a year sooner."""
    for year in sorted(year for year in fits if year - 1 in fits):
        model, earlier = fits[year].model, fits[year - 1]
        # The earlier records in the longer model: the mode of the new year's states is their forecast.
        blank = np.full((1, len(model.data.ages)), np.nan)
        observed = {name: np.vstack([values, blank]) for name, values in earlier.model.data.observed.items()}
        ahead, seeing = (
            Laplace(build_model(model.settings, replace(model.data, observed=observed))),
            Laplace(model),
        )
        optimum = earlier.model, earlier.estimates.optimum.parameters, earlier.estimates.states
        forecast = ahead.at(*warm_start(ahead, *optimum))
        if not np.isfinite(forecast.objective):
            continue
        misses = seeing.residuals(warm_start(seeing, *optimum)[0], forecast.states)
        is_known = np.array([*(key in earlier.model.keys for key in model.keys), True])
        is_known = is_known[model.terms.residuals["parameter"]]
        for density in (each for each in model.densities if each.owner in model.settings.surveys):
            now = model.data.assessed - 1 + model.settings.years_after_catch.get(density.owner, 0)
            is_new = (density.year == now) & is_known[density.rows]
            values = model.data.observed[density.owner][: now + 1, density.age[is_new]]
            before = np.flatnonzero(~np.isnan(values[:now]).any(axis=1))
            if is_new.any() and len(before):
                predicted = values[now] @ np.exp(-misses[density.rows][is_new])
                sums = values[now].sum(), predicted, values[before[-1]].sum()
                yield ONLY_AREA, density.owner, int(model.data.years[now]), *sums


def _self_test(fit: Fit, refits: _Refits) -> pl.DataFrame:
    """Each SD beside what the refits of simulated records make of it."""
    model, found = fit.model, []
    for number, (states, data) in enumerate(simulated_data(fit, DATA_SETS, np.random.default_rng(0)), 1):
        ssb_kg = yearly_values(model, states)["ssb_kg"][data.assessed - 1]
        if refit := refits.attempt("self_test", f"data set {number}", partial(replace, data), ssb_kg):
            found.append(np.exp(refit.estimates.optimum.parameters))
    low, median, high = np.quantile(found or [np.full(len(model.keys), np.nan)], [0.05, 0.5, 0.95], axis=0)
    sds = (
        parameters_of(fit).with_columns(median=median, low=low, high=high).filter(model.is_sd).fill_nan(None)
    )
    return sds.select("quantity", "owner", "age", "estimate", "median", "low", "high")
