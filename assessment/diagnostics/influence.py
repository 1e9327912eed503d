"""How far the RAH moves with each record, through the fit and the reference points.

At the minimum the gradient is nil, so a record's effect on the estimates is -H^-1 times its effect on the
gradient. One solve with the RAH's own gradient then serves every record.
"""

from collections.abc import Callable

import numpy as np
import polars as pl
from scipy.special import digamma

from assessment.arrays import Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.kernel.layout import Work, make_work
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.catch_at_age.residuals import AGE_SHARES, fitted_values
from assessment.diagnostics.rah_gradient import (
    WIDE_STEP,
    RahGradient,
    directional_derivative,
    gears_by_effort,
)
from assessment.settings.harvest import HarvestSettings

_KEY = ["series", "kind", "year", "age"]


def influence_table(fit: Fit, harvest: HarvestSettings) -> pl.DataFrame:
    """For each area, every record in the objective and every effort, most influential first.

    `elasticity` is d log RAH / d log record, and `rah_change` the change in the RAH for a record 10% larger.
    """
    model, optimum, covariance = fit.model, fit.estimates.optimum, fit.estimates.covariance
    assert covariance is not None
    rah_gradient = RahGradient(fit, harvest)
    by_parameter, by_effort = rah_gradient.by_parameter_and_effort()
    records, frames = _records(model, optimum.work), []

    def record_gradient(parameters: Floats) -> Floats:
        return _record_gradient(model, parameters)

    def gradient(parameters: Floats) -> Floats:
        evaluate(model.layout, make_work(model.layout), parameters, found := np.empty(len(parameters)), False)
        return found

    for home, area in enumerate(model.settings.areas):
        along, per_log = by_parameter[:, home], np.zeros(records.height)
        per_log[records.height - len(by_effort) :] = by_effort[:, home]
        for weight, _, direction in rah_gradient.variances[home]:  # the Hessian's own change, under P*
            along = along - weight * _second_derivative(gradient, optimum.parameters, direction)
            per_log -= weight * _second_derivative(record_gradient, optimum.parameters, direction)
        per_log -= directional_derivative(record_gradient, optimum.parameters, covariance @ along)
        frames.append(
            records.with_columns(
                area=pl.lit(area),
                elasticity=per_log / rah_gradient.rah[home] if rah_gradient.rah[home] else None,
                rah_change=per_log * np.log(1.1),
                rah_at_stake=np.abs(per_log) * records["log_error"].to_numpy(),
            )
            .drop("log_error")
            .filter(pl.col("observed") > 0)
            .sort("rah_at_stake", descending=True, maintain_order=True)
            .with_row_index("rank", 1)
        )
    return pl.concat(frames)


def _second_derivative(function: Callable[[Floats], Floats], point: Floats, direction: Floats) -> Floats:
    """The second derivative along `direction`."""
    length = WIDE_STEP / np.abs(direction).max()
    return (
        function(point + length * direction) - 2 * function(point) + function(point - length * direction)
    ) / length**2


def _records(model: Model, work: Work) -> pl.DataFrame:
    """The records in the order of `_record_gradient`, each with how far off its logarithm may well be."""
    values = fitted_values(model, work)
    is_share, residual = pl.col("kind") == AGE_SHARES, pl.col("residual").abs()
    log_sd = pl.when(is_share).then(pl.col("sd") / pl.max_horizontal("observed", "fitted")).otherwise("sd")
    values = values.with_columns(
        log_error=log_sd * pl.max_horizontal(residual, 1.0) * pl.max_horizontal(residual / 2, 1.0)
    )
    efforts = []
    for name in gears_by_effort(model):
        effort = pl.DataFrame(
            {
                "series": name,
                "kind": "effort",
                "year": model.data.years,
                "observed": model.activity[name].effort,
            }
        )
        # A slip in the effort shows as a misfit of the same year's catch.
        catch = (
            values.filter(~is_share, series=name)
            .group_by("year")
            .agg(pl.col("log_error").mean() / pl.len().sqrt())
        )
        efforts.append(effort.join(catch, on="year", how="left", maintain_order="left"))
    records = pl.concat([values, *efforts], how="diagonal").with_columns(pl.col("log_error").fill_null(0.0))
    return records.select(*_KEY, "observed", "fitted", "residual", "log_error")


def _record_gradient(model: Model, parameters: Floats) -> Floats:
    """The objective's derivative by each record's logarithm, leaving out what the parameters do not touch."""
    work, comparisons, parts = make_work(model.layout), model.layout.observations, []
    evaluate(model.layout, work, parameters, np.empty(len(parameters)), True)
    for label, is_data, where in model.term_slices():
        if is_data:
            constant = getattr(
                model.settings.series[label.owner], "total" if label.ages is None else "at_age"
            ).add_constant
            parts.append(work.d_residual[where] * (1 - constant * np.exp(-model.layout.terms.offset[where])))
            if index := model.recruit_indices.get(label.owner):  # all values below a limit are alike
                parts[-1][index.below[np.asarray(label.years) - model.data.series[label.owner].years[0]]] = 0
    for number, place in enumerate(model.compositions):
        used = comparisons.sample_size[number] > 0
        counts, fitted = comparisons.counts[place.rows][:, used], work.fitted[place.rows][:, used]
        size, shares = counts.sum(axis=0), np.fmax(fitted / fitted.sum(axis=0), 1e-100)
        by_count = -np.log(shares)
        if comparisons.is_dirichlet[number]:
            by_count = -digamma(
                counts + np.exp(work.value[comparisons.dispersion_slot[number]]) * size * shares
            )
        # More fish at one age means a smaller share for each of the others.
        parts.append((counts * (by_count - (counts * by_count).sum(axis=0) / size)).T.ravel())
    parts += [work.d_log_level[gears].sum(axis=0) for gears in gears_by_effort(model).values()]
    return np.concatenate(parts)
