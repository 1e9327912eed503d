"""Searches of the same objective: from jittered starts, and with M or the stock's scale fixed."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from math import log

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from assessment.arrays import Floats
from assessment.catch_at_age.checklist import check_fit
from assessment.catch_at_age.design.model import Model, build_model
from assessment.catch_at_age.estimates import estimates_at
from assessment.catch_at_age.fit import Fit, fixed_in_searches
from assessment.catch_at_age.optimize import minimize
from assessment.catch_at_age.residuals import objective_parts
from assessment.catch_at_age.restarts import LOWER_BY, Restarts, displaces, judge
from assessment.diagnostics.trials import Trial, attempt
from assessment.estimation.linear_algebra import one_blas_thread
from assessment.estimation.slots import ZERO
from assessment.estimation.starts import scattered_starts

FACTORS = (0.5, 0.6, 0.7, 0.85, 1.0, 1.2, 1.4, 1.7, 2.0)
SCALE_SD = 1e-3  # how tightly a profile fixes the mean of log recruits


def search_from(fit: Fit, model: Model, start: Floats) -> Fit:
    """Minimize `model`, which has the fit's parameters. A marginal fit's SDs stay where it put them."""
    fixed = fixed_in_searches(model)
    start = np.where(fixed, fit.estimates.optimum.parameters, start)
    with one_blas_thread():
        estimates = estimates_at(model, minimize(model, start, fixed=fixed, with_jacobian=True))
    return Fit(model, estimates, check_fit(model, estimates), 0.0)


def jitter(fit: Fit, count: int, other_starts: Mapping[str, Floats] | None = None) -> list[Trial]:
    """The fit itself, then refits from its first `count` scattered starts and from any named others."""
    model, best = fit.model, fit.estimates.optimum.parameters
    restarts = Restarts(model, fit.estimates, fixed_in_searches(model))
    scattered = islice(scattered_starts(model, best), count)
    starts = {f"start {number}": start for number, start in enumerate(scattered, 1)}
    own = attempt("from the estimates", partial(search_from, fit, model, best))
    trials = [own]
    for name, start in {**starts, **(other_starts or {})}.items():
        end = restarts.search(start)
        if end.arrived and abs(end.rise) < LOWER_BY / 10 and np.allclose(end.parameters, best, 0, 0.05):
            trials.append(replace(own, name=name))
            continue
        # A search that was cut short above the fit is not taken lower than the fit itself took it.
        if not end.arrived and not end.rise < LOWER_BY:
            trials.append(Trial(name, None, failure="The search stopped above the fit, at no minimum."))
            continue
        found = search_from(fit, model, end.parameters)
        trial = attempt(name, partial(replace, found))
        judged = (judge(model, each.estimates) for each in (found, fit))
        # Failing the checklist does not excuse a point that lies below the fit.
        is_lower = found.objective < restarts.objective - LOWER_BY and displaces(model, *judged)
        trials.append(replace(trial, fit=found) if is_lower else trial)
    return trials


def _with_mortality(fit: Fit, factor: float) -> Fit:
    model, optimum = fit.model, fit.estimates.optimum
    if model.settings.natural_mortality.prior:
        slot = model.layout.population.mortality_slot
        return _fixing_mean(fit, np.array([slot]), factor)
    data = replace(model.data, natural_mortality=model.data.natural_mortality * factor)
    return search_from(fit, build_model(model.settings, data), optimum.parameters)


def _with_scale(fit: Fit, factor: float) -> Fit:
    return _fixing_mean(
        fit, fit.model.layout.population.recruit_slot[:, : len(fit.model.data.years)].ravel(), factor
    )


def _fixing_mean(fit: Fit, slots: np.ndarray, factor: float) -> Fit:
    """Refit with one more tight term, which fixes the slots' geometric mean at `factor` times the fit's."""
    model, optimum = fit.model, fit.estimates.optimum
    terms = model.layout.terms
    extra: dict[str, ArrayLike] = {
        "starts": [len(terms.slot) + len(slots)],
        "term": np.full(len(slots), len(terms.offset)),
        "slot": slots,
        "coefficient": np.full(len(slots), 1 / len(slots)),
        "offset": [-optimum.work.value[slots].mean() - log(factor)],
        "weight": [SCALE_SD**-2],
        "sd_slot": [ZERO],
        "constant": [0.0],
    }
    longer = {
        name: np.append(old := getattr(terms, name), more).astype(old.dtype) for name, more in extra.items()
    }
    start = optimum.parameters.copy()
    start[model.position[slots]] += log(factor)
    return search_from(
        fit, replace(model, layout=model.layout._replace(terms=terms._replace(**longer))), start
    )


def profiles(fit: Fit) -> tuple[list[Trial], pl.DataFrame]:
    """Likelihood profiles, by source, with M and then mean recruitment fixed at multiples of the fit's."""
    trials, frames = [], []
    for over, refit in (("natural mortality", _with_mortality), ("scale", _with_scale)):
        for factor in FACTORS:
            trials.append(attempt(f"{over} times {factor:g}", partial(refit, fit, factor)))
            if found := trials[-1].fit:
                parts = objective_parts(found.model, found.estimates.optimum.work, found.objective)
                frames.append(
                    parts.select("owner", "kind", "value", profile=pl.lit(over), factor=pl.lit(factor))
                )
    if not frames:
        return trials, pl.DataFrame()
    parts = pl.concat(frames)
    totals = parts.group_by("profile", "factor", maintain_order=True).agg(
        pl.col("value").sum(), owner=pl.lit(""), kind=pl.lit("all")
    )
    rise = pl.col("value") - pl.col("value").min().over("profile", "owner", "kind")
    return trials, pl.concat([totals, parts], how="diagonal").with_columns(rise=rise)
