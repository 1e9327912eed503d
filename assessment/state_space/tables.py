"""A fit as the tidy tables that every model publishes."""

import numpy as np
import polars as pl

from assessment.arrays import Floats
from assessment.estimation.tables import checklist_table, fits_table
from assessment.settings.stock import ONLY_AREA
from assessment.state_space.fit import Fit, catch_of
from assessment.state_space.laplace import Laplace
from assessment.state_space.model import F_CORRELATION, POWER
from assessment.state_space.terms import Density


def fit_tables(fit: Fit) -> dict[str, pl.DataFrame]:
    """The fit's published tables by name, with null for NaN. docs/reference/tables.md has the columns."""
    selectivity, catchability = _gears(fit)
    by_area = {
        "stock_summary": _stock_summary(fit),
        "stock_at_age": _stock_at_age(fit),
        "selectivity": selectivity,
        "catchability": catchability,
        "parameters": parameters_of(fit).sort("quantity", "owner", "year", "age"),
        "objective_parts": _objective_parts(fit),
    }
    tables = {
        "fits": fits_table(fit.model.settings, fit.estimates, fit.passed, np.nan, fit.seconds),
        "checklist": checklist_table(fit.checklist),
        "fitted_values": fitted_values(fit),
        **{name: frame.select(pl.lit(ONLY_AREA).alias("area"), pl.all()) for name, frame in by_area.items()},
    }
    return {name: frame.fill_nan(None) for name, frame in tables.items()}


def _stock_summary(fit: Fit) -> pl.DataFrame:
    """A survey's year after the last catch has its line too, with no harvest."""
    data, estimates = fit.model.data, fit.estimates
    catch = catch_of(fit.model, estimates.states)
    catch[data.assessed :] = np.nan
    return pl.DataFrame(
        {"year": data.years}
        | {name: values[0] for name, values in estimates.yearly.items()}
        | {f"{name}_se": errors[0] for name, errors in estimates.yearly_se.items()}
        | {"harvest": catch.sum(axis=1), "harvest_kg": (catch * data.catch_weight_kg).sum(axis=1)}
    )


def _stock_at_age(fit: Fit) -> pl.DataFrame:
    data, (numbers, f) = fit.model.data, fit.model.numbers_and_f(fit.estimates.states)
    cells = {"year": data.years[:, None], "age": data.ages, "abundance": numbers, "f": f}
    cells["natural_mortality"] = data.natural_mortality
    return pl.DataFrame({name: np.broadcast_to(each, f.shape).ravel() for name, each in cells.items()})


def _gears(fit: Fit) -> tuple[pl.DataFrame, pl.DataFrame]:
    """F at age, and a survey's q at age, as the largest value times a selectivity that peaks at 1."""
    model, data, estimates = fit.model, fit.model.data, fit.estimates
    log_q, log_se = np.append(estimates.optimum.parameters, 0.0), np.append(estimates.parameter_se, np.nan)
    selectivity, catchability = [], []
    for density in (each for each in model.densities if each.owner):
        if density.owner in model.settings.fleets:
            years, ages = data.years[: data.assessed], data.ages
            values = model.numbers_and_f(estimates.states)[1][: data.assessed]
            errors = (estimates.yearly_se["f_max"] / estimates.yearly["f_max"])[0, : data.assessed]
        else:
            seen, first = np.unique(density.age, return_index=True)
            years, ages = data.years[np.unique(density.year)], data.ages[seen]
            places = model.terms.residuals["parameter"][density.rows][first]
            values = np.tile(np.exp(log_q[places]), (len(years), 1))
            errors = np.full(len(years), log_se[places[log_q[places].argmax()]])
        largest = values.max(axis=1)
        catchability.append(
            pl.DataFrame({"series": density.owner, "year": years, "catchability": largest, "log_se": errors})
        )
        if density.kind != "total":
            cells = {"year": years.repeat(len(ages)), "age": np.tile(ages, len(years))}
            relative = (values / largest[:, None]).ravel()
            selectivity.append(pl.DataFrame({"series": density.owner, **cells, "selectivity": relative}))
    return pl.concat(selectivity), pl.concat(catchability)


def parameters_of(fit: Fit) -> pl.DataFrame:
    """A row for each parameter, in their order, on its natural scale."""
    model, optimum = fit.model, fit.estimates.optimum
    values, kinds = optimum.parameters, [model.are(F_CORRELATION), model.are(POWER)]
    estimate = np.select(kinds, [np.tanh(values), 1 + values], np.exp(values))
    se = fit.estimates.parameter_se * np.select(kinds, [1 - estimate**2, 1.0], estimate)
    schema = {"quantity": pl.String, "owner": pl.String, "year": pl.Int64, "age": pl.Int64}
    frame = pl.DataFrame([each.label.key(0) for each in model.parameters], schema, orient="row")
    return frame.with_columns(
        estimate=estimate, se=np.where(optimum.on_bound, np.nan, se), on_bound=optimum.on_bound
    )


def covariance_matrices(fit: Fit) -> list[Floats]:
    """The fitted covariance matrix of each block of residuals, in their order."""
    entries, terms = fit.model.covariances.at(fit.estimates.optimum.parameters)[0], fit.model.terms
    matrices = {
        at: entries[at : at + size**2].reshape(size, size)
        for at, size in terms.matrices[["at", "members"]].tolist()
    }
    return [matrices[at] for at in terms.blocks["at"].tolist()]


def observations(fit: Fit, density: Density, **columns: Floats) -> pl.DataFrame:
    """A row for each of a series' observations, with `columns`, which run over all the model's residuals."""
    data = fit.model.data
    return pl.DataFrame(
        {
            "area": ONLY_AREA,
            "series": density.owner,
            "kind": density.kind,
            "year": data.years[density.year],
            "age": pl.Series(
                [None] * len(density.age) if density.kind == "total" else data.ages[density.age],
                dtype=pl.Int64,
            ),
            "observed": data.observed[density.owner][density.year, density.age],
        }
        | {name: values[density.rows] for name, values in columns.items()}
    )


def fitted_values(fit: Fit) -> pl.DataFrame:
    """Each observation beside its value at the states' mode. Residuals are observed less fitted, in SDs."""
    misses = Laplace(fit.model).residuals(fit.estimates.optimum.parameters, fit.estimates.states)
    sd = np.sqrt(np.concatenate([matrix.diagonal() for matrix in covariance_matrices(fit)]))
    frames = [
        observations(fit, each, fitted=np.exp(-misses), sd=sd, residual=misses / sd)
        for each in fit.model.densities
        if each.owner
    ]
    return pl.concat(frames).with_columns(
        fitted=pl.col("observed") * pl.col("fitted"), sample_size=pl.lit(None, pl.Float64)
    )


def _objective_parts(fit: Fit) -> pl.DataFrame:
    """The parts sum to the objective."""
    model, matrices = fit.model, covariance_matrices(fit)
    misses = Laplace(model).residuals(fit.estimates.optimum.parameters, fit.estimates.states)
    nll, blocks = np.zeros(len(misses)), model.terms.blocks
    for at in np.unique(blocks["at"]):
        alike = np.flatnonzero(blocks["at"] == at)
        factor, rows = np.linalg.cholesky(matrices[alike[0]]), blocks["first"][alike].astype(int)
        rows = rows + np.arange(len(factor))[:, None]
        nll[rows] = (
            np.linalg.solve(factor, misses[rows]) ** 2 / 2
            + np.log(np.sqrt(2 * np.pi) * factor.diagonal())[:, None]
        )
    parts = [
        (each.owner, each.kind, bool(each.owner), len(each.year), nll[each.rows].sum())
        for each in model.densities
    ]
    parts.append(("", "integrating out the states", False, 1, fit.objective - nll.sum()))
    return pl.DataFrame(parts, ["owner", "kind", "is_data", "n_terms", "value"], orient="row")
