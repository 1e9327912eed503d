"""The assessment models, each behind the same few functions. A model is imported only when it is used."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings
from assessment.state import StockState
from pipelines.release.inputs import ModelInputs
from pipelines.steps.calls import Tables

Arrays = Mapping[str, np.ndarray]


class Model(NamedTuple):
    """Each model has its own kind of fit, which has at least `passed` and `checklist`."""

    records: Callable[[Tables], Any]
    check: Callable[[StockSettings, Any, int], None]  # raises what building the model would
    fit: Callable[[StockSettings, Any, int], Any]
    tables: Callable[[Any], Tables]
    state: Callable[[Any], StockState]
    as_arrays: Callable[[Any], dict[str, np.ndarray]]
    from_arrays: Callable[[StockSettings, Any, int, Arrays], Any]


def model_of(settings: StockSettings) -> Model:
    if settings.state_space:
        return _state_space()
    return _length_and_sex() if settings.growth else _catch_at_age()


def check_model(inputs: ModelInputs) -> None:
    model = model_of(inputs.settings)
    model.check(inputs.settings, model.records(inputs.records), inputs.year)


def fit_model(inputs: ModelInputs) -> Any:
    """A fit that fails its checklist is returned, not raised."""
    model = model_of(inputs.settings)
    return model.fit(inputs.settings, model.records(inputs.records), inputs.year)


def _annual_records(rows: Tables) -> AnnualRecords:
    return AnnualRecords(rows["annual_totals"], rows["annual_at_age"], rows["biology"])


def _state_space() -> Model:
    from assessment.state_space import fit, stored, tables, terminal

    return Model(
        _annual_records,
        fit.check_model,
        fit.fit_stock,
        tables.fit_tables,
        terminal.stock_state,
        stored.fit_as_arrays,
        stored.fit_from_arrays,
    )


def _catch_at_age() -> Model:
    from assessment.catch_at_age import fit, stored, tables, terminal

    return Model(
        _annual_records,
        fit.check_model,
        fit.fit_stock,
        tables.fit_tables,
        terminal.stock_state,
        stored.fit_as_arrays,
        stored.fit_from_arrays,
    )


def _length_and_sex() -> Model:
    from assessment.length_and_sex import data, fit, stored, tables, terminal

    def records(rows: Tables) -> data.LengthRecords:
        return data.LengthRecords(*(rows[name] for name in data.RECORD_TABLES))

    return Model(
        records,
        fit.check_model,
        fit.fit_lengths,
        tables.fit_tables,
        terminal.stock_state,
        stored.fit_as_arrays,
        stored.fit_from_arrays,
    )
