"""A fit as tidy tables."""

import numpy as np
import polars as pl

from assessment.arrays import Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.kernel.layout import Work
from assessment.catch_at_age.residuals import fitted_values, objective_parts
from assessment.estimation.slots import ZERO
from assessment.estimation.tables import checklist_table, fits_table, parameters_table


def fit_tables(fit: Fit) -> dict[str, pl.DataFrame]:
    """The fit's published tables by name, with null for NaN. docs/reference/tables.md has the columns."""
    tables = {
        "fits": fits_table(fit.model.settings, fit.estimates, fit.passed, _shared_sd(fit), fit.seconds),
        "checklist": checklist_table(fit.checklist),
        "stock_summary": _stock_summary(fit),
        "stock_at_age": _stock_at_age(fit),
        "selectivity": _selectivity(fit),
        "catchability": _catchability(fit),
        "parameters": parameters_table(fit.model.members, fit.estimates),
        "fitted_values": fitted_values(fit.model, fit.estimates.optimum.work),
        "objective_parts": objective_parts(
            fit.model, fit.estimates.optimum.work, fit.estimates.optimum.objective
        ),
    }
    return {name: frame.fill_nan(None) for name, frame in tables.items()}


def _shared_sd(fit: Fit) -> float:
    slot = fit.model.shared_sd_slot
    if slot is None or fit.model.position[slot] < 0:
        return np.nan
    return np.exp(fit.estimates.optimum.work.value[slot])


def _grid(model: Model, by_age: bool, values: dict[str, Floats]) -> pl.DataFrame:
    """Arrays (R, T) or (R, A, T) as rows in order of area, year and age."""
    frame = pl.DataFrame({"area": model.settings.areas}).join(
        pl.DataFrame({"year": model.data.years}), how="cross"
    )
    if by_age:
        frame = frame.join(pl.DataFrame({"age": model.data.ages}), how="cross")
    return frame.with_columns(
        pl.Series(name, np.moveaxis(array, -1, 1).ravel()) for name, array in values.items()
    ).filter(pl.col("year") <= model.data.assessment_year)


def _stock_summary(fit: Fit) -> pl.DataFrame:
    model, estimates = fit.model, fit.estimates
    work, reported = estimates.optimum.work, model.settings.reported_f
    values = estimates.yearly | {f"{name}_se": errors for name, errors in estimates.yearly_se.items()}
    weights = np.ones(work.fishing.shape)
    if reported:
        weights *= ((model.data.ages >= reported.ages[0]) & (model.data.ages <= reported.ages[1]))[:, None]
        weights *= work.present[:, :, :-1] if reported.weighting != "none" else 1.0
        weights *= model.data.weight_kg if reported.weighting == "biomass" else 1.0
    values["f_mean"] = (work.fishing * weights).sum(axis=1) / weights.sum(axis=1)
    values["harvest"], values["harvest_kg"] = np.zeros((2, *values["f_mean"].shape))
    for number, name in enumerate(model.settings.fleets):
        area, landed = model.settings.area_of(name), work.predicted[number]
        values["harvest"][area] += landed.sum(axis=0)
        values["harvest_kg"][area] += (landed * model.data.series[name].weight_kg).sum(axis=0)
    return _grid(model, False, values)


def _stock_at_age(fit: Fit) -> pl.DataFrame:
    work = fit.estimates.optimum.work
    values = {
        "abundance": work.numbers[:, :, :-1],
        "f": work.fishing,
        "natural_mortality": work.mortality - work.fishing,
    }
    return _grid(fit.model, True, values)


def _series_frame(model: Model, name: str, columns: dict[str, np.ndarray]) -> pl.DataFrame:
    area = model.settings.areas[model.settings.area_of(name)]
    return pl.DataFrame(columns).select(pl.lit(area).alias("area"), pl.lit(name).alias("series"), pl.all())


def _selectivity(fit: Fit) -> pl.DataFrame:
    model, frames = fit.model, []
    for name, slots in model.series.selectivity.items():
        year, age = np.nonzero(np.tile(model.activity[name].active[:, None], len(model.data.ages)))
        values = np.exp(fit.estimates.optimum.work.value[slots[age, year]])
        frames.append(
            _series_frame(
                model,
                name,
                {"year": model.data.years[year], "age": model.data.ages[age], "selectivity": values},
            )
        )
    return pl.concat(frames)


def catchability_of(model: Model, work: Work, name: str) -> Floats:
    """A series' q by year, NaN where it has none."""
    catchability, gears = model.series.catchability[name], model.layout.gears
    log_q = np.where(catchability.slots == ZERO, np.nan, work.value[catchability.slots])
    if catchability.exponent_slot is not None:
        gear = list(model.settings.aged_series).index(name)
        abundance = work.present[gears.area[gear], :, :-1].sum(axis=0)
        log_q -= work.value[catchability.exponent_slot] * (
            np.log(abundance) - gears.log_typical_abundance[gear]
        )
    return np.exp(log_q)


def _catchability(fit: Fit) -> pl.DataFrame:
    model, errors, frames = fit.model, np.append(fit.estimates.parameter_se, np.nan), []
    for name, catchability in model.series.catchability.items():
        log_se = errors[model.position[catchability.slots]]
        columns = {
            "year": model.data.series[name].years,
            "catchability": catchability_of(model, fit.estimates.optimum.work, name),
            "log_se": log_se if catchability.exponent_slot is None else log_se * np.nan,
        }
        frames.append(_series_frame(model, name, columns).filter(catchability.slots != ZERO))
    return pl.concat(frames)
