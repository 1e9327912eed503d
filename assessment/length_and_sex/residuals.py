"""Each record beside its fitted value, and the objective by source."""

import numpy as np
import polars as pl

from assessment.catch_at_age.residuals import AGE_SHARES
from assessment.length_and_sex.data import GROUPS
from assessment.length_and_sex.fit import LengthFit
from assessment.length_and_sex.observations import MEAN_LENGTH, Observed, Shares

_SCHEMA = {
    **dict.fromkeys(("series", "kind", "sex"), pl.String),
    **dict.fromkeys(("year", "age"), pl.Int64),
    **dict.fromkeys(("length_cm", "observed", "fitted", "sd", "sample_size", "residual"), pl.Float64),
}


def fitted_values(fit: LengthFit) -> pl.DataFrame:
    """One row for each value in the objective. Residuals are observed less fitted, in SDs."""
    model, at, frames = fit.model, fit.at, []
    places = {
        group.label.key(0)[:2]: place
        for group, place in zip(model.builder.terms, model.terms.places, strict=True)
    }
    for measure in model.measures:
        place = places[measure.kind, measure.series]
        columns: dict[str, np.ndarray] = {
            "fitted": measure.fitted(at.catch),
            "sd": at.sd[place],
            "residual": at.residual[place],
        }
        if measure.kind == MEAN_LENGTH:
            columns["age"] = model.data.ages[measure.cells[3]]
            columns["sample_size"] = model.data.series[measure.series].n_fish[measure.cells[1:]]
        frames.append(_rows(fit, measure, columns))
    return pl.concat([*frames, *(_shares(fit, shares) for shares in model.compositions)])


def _rows(fit: LengthFit, records: Observed, columns: dict[str, np.ndarray]) -> pl.DataFrame:
    """A row for each observed value. The columns broadcast against those."""
    by_record = (-1,) + (1,) * (records.observed.ndim - 1)
    given = {
        "series": records.series,
        "kind": records.kind,
        "year": fit.model.data.years[records.cells[1]].reshape(by_record),
        "sex": np.array(GROUPS)[records.cells[2]].reshape(by_record),
        "observed": records.observed,
        **columns,
    }
    filled = {name: np.broadcast_to(np.array(given.get(name)), records.observed.shape) for name in _SCHEMA}
    return pl.DataFrame({name: values.ravel().tolist() for name, values in filled.items()}, _SCHEMA)


def _shares(fit: LengthFit, shares: Shares) -> pl.DataFrame:
    fitted, data = shares.fitted(fit.at.catch), fit.model.data
    sd = np.sqrt(fitted * (1 - fitted) / shares.sample_size)
    residual = np.divide(shares.observed - fitted, sd, out=np.zeros(sd.shape), where=sd > 0)
    columns = {"fitted": fitted, "sd": sd, "sample_size": shares.sample_size, "residual": residual}
    classes = {"age": data.ages} if shares.kind == AGE_SHARES else {"length_cm": data.bins_cm}
    return _rows(fit, shares, {**columns, **classes})


def objective_parts(fit: LengthFit) -> pl.DataFrame:
    """The parts sum to the objective."""
    model, at = fit.model, fit.at
    rows = [
        (group.label.owner, group.label.quantity, group.is_data, len(group.offset), at.term_nll[place].sum())
        for group, place in zip(model.builder.terms, model.terms.places, strict=True)
    ]
    rows += [
        (each.series, each.kind, True, len(each.observed), each.nll(at.catch)) for each in model.compositions
    ]
    return pl.DataFrame(rows, ["owner", "kind", "is_data", "n_terms", "value"], orient="row")
