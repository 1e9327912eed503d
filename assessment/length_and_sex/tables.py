"""A fit as tidy tables: those of every model, and four by sex and length."""

import numpy as np
import polars as pl

from assessment.arrays import Floats
from assessment.catch_at_age.residuals import AGE_SHARES
from assessment.estimation.slots import ZERO
from assessment.estimation.tables import checklist_table, fits_table, parameters_table
from assessment.length_and_sex import report
from assessment.length_and_sex.design import OWNERS
from assessment.length_and_sex.fit import LengthFit
from assessment.length_and_sex.gears import selectivity
from assessment.length_and_sex.observations import TOTAL
from assessment.length_and_sex.residuals import fitted_values, objective_parts
from assessment.settings.growth import SEXES
from assessment.settings.stock import ONLY_AREA


def fit_tables(fit: LengthFit) -> dict[str, pl.DataFrame]:
    """The fit's published tables by name, with null for NaN. docs/reference/tables.md has the columns."""
    fitted = fitted_values(fit)
    unsexed = pl.col("sex").is_null() & pl.col("kind").is_in([TOTAL, AGE_SHARES])
    by_age, by_length = _selectivity(fit)
    tables = {
        "checklist": checklist_table(fit.checklist),
        "stock_summary": _stock_summary(fit),
        "stock_at_age": _stock_at_age(fit),
        "selectivity": by_age,
        "catchability": _catchability(fit),
        "parameters": parameters_table(fit.model.members, fit.estimates),
        "fitted_values": fitted.filter(unsexed).drop("sex", "length_cm"),
        "objective_parts": objective_parts(fit),
        "stock_by_sex": _stock_by_sex(fit),
        "growth_by_sex": _growth(fit),
        "selectivity_at_length": by_length,
        "fitted_by_sex_and_length": fitted.filter(~unsexed),
    }
    tables = {name: frame.with_columns(area=pl.lit(ONLY_AREA)) for name, frame in tables.items()}
    return {name: frame.fill_nan(None) for name, frame in {"fits": _fits(fit), **tables}.items()}


def _grid(axes: dict[str, list], values: dict[str, Floats]) -> pl.DataFrame:
    """Arrays over the axes, as rows."""
    frame, *inner = (pl.DataFrame({name: labels}) for name, labels in axes.items())
    for axis in inner:
        frame = frame.join(axis, how="cross", maintain_order="left_right")
    return frame.with_columns(pl.Series(name, array.ravel()) for name, array in values.items())


def _axes(fit: LengthFit, *names: str) -> dict[str, list]:
    data = fit.model.data
    labels = {
        "series": list(data.series),
        "sex": SEXES,
        "year": data.years,
        "age": data.ages,
        "length_cm": data.bins_cm,
    }
    return {name: np.asarray(labels[name]).tolist() for name in names}


def _fits(fit: LengthFit) -> pl.DataFrame:
    slot = fit.model.builder.shared_sd_slot
    shared_sd = np.nan if slot is None else np.exp(fit.at.values[slot])
    return fits_table(fit.model.settings, fit.estimates, fit.passed, shared_sd, fit.seconds)


def _stock_summary(fit: LengthFit) -> pl.DataFrame:
    model, stock, reported = fit.model, fit.at.stock, fit.model.settings.reported_f
    values = fit.estimates.yearly | {f"{name}_se": se for name, se in fit.estimates.yearly_se.items()}
    weights = np.ones(stock.fishing.shape)
    if reported:
        weights *= (model.data.ages >= reported.ages[0]) & (model.data.ages <= reported.ages[1])
        weights *= stock.numbers[:-1] if reported.weighting != "none" else 1.0
        weights *= report.weight_kg(model, fit.at) if reported.weighting == "biomass" else 1.0
    values["f_mean"] = np.average(stock.fishing, axis=(1, 2), weights=weights)
    landed = fit.at.caught[: model.gears.fleet_count].sum(axis=(0, 2, 3))
    values["harvest"], values["harvest_kg"] = landed.sum(axis=1), landed @ model.life.weight_kg
    return _grid(_axes(fit, "year"), values)


def _stock_at_age(fit: LengthFit) -> pl.DataFrame:
    """F is the rate that leaves as many survivors as the two sexes' own rates do."""
    numbers = fit.at.stock.numbers[:-1]
    fishing = -np.log1p(np.average(np.expm1(-fit.at.stock.fishing), axis=1, weights=numbers))
    natural = np.broadcast_to(fit.model.life.natural_mortality, fishing.shape)
    values = {"abundance": numbers.sum(axis=1), "f": fishing, "natural_mortality": natural}
    return _grid(_axes(fit, "year", "age"), values)


def _stock_by_sex(fit: LengthFit) -> pl.DataFrame:
    stock = fit.at.stock
    values = {
        "abundance": stock.numbers[:-1],
        "f": stock.fishing,
        "mean_length_cm": stock.lengths[:-1],
        "mean_length_cm_se": np.sqrt(fit.estimates.terminal_covariance.diagonal()[-stock.fishing.size :]),
        "weight_kg": report.weight_kg(fit.model, fit.at),
    }
    return _grid(_axes(fit, "year", "sex", "age"), values)


def _log_se(fit: LengthFit, slots: np.ndarray) -> Floats:
    errors = np.where(fit.estimates.optimum.on_bound, np.nan, fit.estimates.parameter_se)
    return np.append(errors, np.nan)[fit.model.position(slots)]


def _growth(fit: LengthFit) -> pl.DataFrame:
    values = {}
    for name, slots in (("l_infinity_cm", fit.model.stock.l_infinity[1:]), ("k", fit.model.stock.k[1:])):
        values[name] = np.exp(fit.at.values[slots])
        values[f"{name}_se"] = values[name] * _log_se(fit, slots)
    return _grid(_axes(fit, "year", "sex"), values)


def _selectivity(fit: LengthFit) -> tuple[pl.DataFrame, pl.DataFrame]:
    """By age, as the mean over the fish of both sexes; and by length."""
    gears, stock = fit.model.gears, fit.at.stock
    by_length = selectivity(fit.model.life, gears, fit.at.values)
    sexes = stock.numbers[:-1] / stock.numbers[:-1].sum(axis=1, keepdims=True)
    by_age = np.einsum("tga,tsgal,stl->sta", sexes, stock.shares[:, gears.moment], by_length)
    fished = (gears.curve > 0) & (gears.effort > 0)

    def rows(axis: str, values: Floats) -> pl.DataFrame:
        frame = _grid(_axes(fit, "series", "year", axis), {"selectivity": values})
        return frame.filter(np.repeat(fished, values.shape[-1]))

    return rows("age", by_age), rows("length_cm", by_length)


def _catchability(fit: LengthFit) -> pl.DataFrame:
    frames = []
    for name, by_sex in zip(fit.model.data.series, fit.model.gears.q_slots, strict=True):
        owners = [f"{name} {owner}" for owner in OWNERS] if (by_sex[:, 0] != by_sex[:, 1]).any() else [name]
        for owner, slots in zip(owners, by_sex.T, strict=False):
            values = {"catchability": np.exp(fit.at.values[slots]), "log_se": _log_se(fit, slots)}
            frames.append(_grid({"series": [owner], **_axes(fit, "year")}, values).filter(slots != ZERO))
    return pl.concat(frames)
