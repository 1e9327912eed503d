"""Each record beside its fitted value, and the objective by source."""

from typing import Any

import numpy as np
import polars as pl

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.design.observations import AgeRows
from assessment.catch_at_age.kernel.layout import Work
from assessment.estimation.builder import Label
from assessment.settings.series import RecruitSurvey
from assessment.settings.stock import ONLY_AREA

Columns = dict[str, Any]  # of one series and kind of record
AGE_SHARES = "age shares"
_SCHEMA = {
    "series": pl.String,
    "kind": pl.String,
    "year": pl.Int64,
    "age": pl.Int64,
    **dict.fromkeys(("observed", "fitted", "sd", "sample_size", "residual"), pl.Float64),
}


def fitted_values(model: Model, work: Work) -> pl.DataFrame:
    """One row for each value in the objective. Residuals are observed less fitted, in SDs."""
    parts = [
        _lognormal(model, work, label, terms) for label, is_data, terms in model.term_slices() if is_data
    ]
    parts += [_shares(model, work, number, place) for number, place in enumerate(model.compositions)]
    settings = model.settings
    areas = {name: settings.areas[settings.area_of(name)] for name in settings.series}
    return _frame(parts).with_columns(area=pl.col("series").replace_strict(areas))


def _frame(parts: list[Columns]) -> pl.DataFrame:
    """One frame for all the parts, since making a frame costs far more than filling it."""
    counts = [len(part["year"]) for part in parts]
    owners, columns = np.repeat(np.arange(len(parts)), counts), []
    for name, kind in _SCHEMA.items():
        given = [part.get(name) for part in parts]
        if kind == pl.String:
            columns.append(pl.Series(name, given, kind).gather(owners))
            continue
        filled = [np.zeros(size) if each is None else each for each, size in zip(given, counts, strict=True)]
        absent = np.flatnonzero(np.repeat([each is None for each in given], counts))
        columns.append(pl.Series(name, np.concatenate(filled)).cast(kind).scatter(absent, None))
    return pl.DataFrame(columns)


def _lognormal(model: Model, work: Work, label: Label, terms: slice) -> Columns:
    series, normal = model.settings.series[label.owner], model.layout.terms
    constant = getattr(series, "total" if label.ages is None else "at_age").add_constant
    records = model.data.series[label.owner]
    year = np.asarray(label.years) - records.years[0]
    observed = (
        records.total[year] if label.ages is None else records.at_age[label.ages - model.data.ages[0], year]
    )
    sd = work.exp_value[normal.sd_slot[terms]] / np.sqrt(normal.weight[terms])
    fitted = (observed + constant) * np.exp(-work.residual[terms]) - constant
    if isinstance(series, RecruitSurvey) and series.total.detection_limit:
        # Below the limit, a residual is no longer the record's distance from the fitted value.
        log_fitted = -np.bincount(normal.term, normal.coefficient * work.value[normal.slot])
        fitted = np.exp(log_fitted[terms])
    return {
        "series": label.owner,
        "kind": label.quantity,
        "year": label.years,
        "age": label.ages,
        "observed": observed,
        "fitted": fitted,
        "sd": sd,
        "residual": work.residual[terms] / sd,
    }


def age_shares(model: Model, work: Work, number: int) -> tuple[Flags, Floats, Floats, Floats]:
    """For one composition: the years with ages, their observed and fitted shares, and sample sizes."""
    observations, rows = model.layout.observations, model.compositions[number].rows
    used = observations.sample_size[number] > 0
    size, fitted = observations.sample_size[number, used], work.fitted[rows][:, used]
    return used, observations.counts[rows][:, used] / size, fitted / fitted.sum(axis=0), size


def _shares(model: Model, work: Work, number: int, place: AgeRows) -> Columns:
    observations = model.layout.observations
    used, observed, fitted, size = age_shares(model, work, number)
    if observations.is_dirichlet[number]:
        dispersion = np.exp(work.value[observations.dispersion_slot[number]])
        size = (1 + dispersion * size) / (1 + dispersion)
    sd = np.sqrt(fitted * (1 - fitted) / size)
    return {
        "series": place.series,
        "kind": AGE_SHARES,
        "year": np.repeat(model.data.years[used], len(place.ages)),
        "age": np.tile(place.ages, used.sum()),
        "observed": observed.T.ravel(),
        "fitted": fitted.T.ravel(),
        "sd": sd.T.ravel(),
        "sample_size": np.repeat(size, len(place.ages)),
        "residual": np.divide(observed - fitted, sd, out=np.zeros(sd.shape), where=sd > 0).T.ravel(),
    }


def objective_parts(model: Model, work: Work, objective: float) -> pl.DataFrame:
    """The parts sum to the objective."""
    rows = [
        (label.owner, label.quantity, is_data, terms.stop - terms.start, work.term_nll[terms].sum())
        for label, is_data, terms in model.term_slices()
    ]
    rows += [
        (
            place.series,
            AGE_SHARES,
            True,
            (model.layout.observations.sample_size[number] > 0).sum(),
            work.composition_nll[number].sum(),
        )
        for number, place in enumerate(model.compositions)
    ]
    has_penalties = len(model.layout.terms.penalty_weight) or model.layout.gears.f_ceiling.any()
    if has_penalties or model.settings.fit.method == "marginal":
        rows.append(("", "other terms", False, 1, objective - sum(row[-1] for row in rows)))
    schema = {
        "owner": pl.String,
        "kind": pl.String,
        "is_data": pl.Boolean,
        "n_terms": pl.Int64,
        "value": pl.Float64,
    }
    parts = (
        pl.DataFrame(rows, schema, orient="row")
        .group_by("owner", "kind", "is_data", maintain_order=True)
        .sum()
    )
    return parts.with_columns(area=pl.lit(ONLY_AREA))
