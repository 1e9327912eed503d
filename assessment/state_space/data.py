"""A stock's records as the state-space model reads them: arrays by year and age, with NaN for no record."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from assessment.arrays import Floats, Integers
from assessment.catch_at_age.data import stock_data
from assessment.checks import Check, listed
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings


@dataclass(frozen=True)
class Data:
    """T years, which run past the assessment year where a survey does, and A ages. Tables are (T, A)."""

    years: Integers
    ages: Integers
    assessed: int  # the number of years through the assessment year
    weight_kg: Floats
    catch_weight_kg: Floats
    spawning_output_kg: Floats
    natural_mortality: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats
    observed: dict[str, Floats]  # by series; an index without ages is in the first column
    notes: tuple[Check, ...] = ()


def state_space_data(settings: StockSettings, records: AnnualRecords, year: int | None = None) -> Data:
    """The records up to `year`, by default the last with a catch, and a survey's `years_after_catch`."""
    data = stock_data(settings, records, year)
    observed, notes = {}, list(data.notes)
    for name, series in settings.aged_series.items():
        values = data.series[name].at_age.T.copy()
        if series.total:
            values[:] = np.nan
            values[:, 0] = data.series[name].total
        if len(zeros := data.years[(values == 0).any(axis=1)]):
            message = f"{name}: a zero has no logarithm, so those of {listed(zeros)} are left out."
            notes.append(Check("zero_left_out", "warning", message))
        observed[name] = np.where(values > 0, values, np.nan)
    shares = data.before_spawning
    if shares is None:
        shares = np.full((2, *data.natural_mortality.shape), float(settings.spawning_time))
    tables = {
        "weight_kg": data.weight_kg[0].T.copy(),
        "spawning_output_kg": data.spawning_output_kg[0].T.copy(),
        "natural_mortality": data.natural_mortality.T.copy(),
        "f_before_spawning": shares[0].T.copy(),
        "m_before_spawning": shares[1].T.copy(),
    }
    catch_weight_kg = data.series[next(iter(settings.fleets))].weight_kg.T.copy()
    catch_weight_kg[data.assessed :] = catch_weight_kg[data.assessed - 1]
    if data.later_years:
        _read_later_biology(settings, records.biology, tables, data.assessment_year, data.assessed)
    return Data(
        data.years,
        data.ages,
        data.assessed,
        catch_weight_kg=catch_weight_kg,
        observed=observed,
        notes=tuple(notes),
        **tables,
    )


def _read_later_biology(
    settings: StockSettings, biology: pl.DataFrame, tables: dict[str, Floats], year: int, assessed: int
) -> None:
    """A year after the last catch has its own biology where that is recorded, and else the year before's."""
    year_of, age_of = (
        biology["year"].to_numpy() - year + assessed - 1,
        biology["age"].to_numpy() - settings.ages[0],
    )
    years, ages = tables["weight_kg"].shape
    kept = (year_of >= assessed) & (year_of < years) & (age_of >= 0) & (age_of < ages)

    def given(column: str) -> Floats:
        values = np.full((years, ages), np.nan)
        if column in biology:
            values[year_of[kept], age_of[kept]] = biology[column].cast(pl.Float64).to_numpy()[kept]
        return values

    weight_kg, spawning_kg = given("weight_kg"), given("spawning_weight_kg")
    later = {
        "weight_kg": weight_kg,
        "spawning_output_kg": given("maturity") * np.where(np.isnan(spawning_kg), weight_kg, spawning_kg),
    }
    if settings.natural_mortality.from_biology:
        later["natural_mortality"] = settings.natural_mortality.factor * given("natural_mortality")
    if settings.spawning_time == "biology":
        later |= {name: given(name) for name in ("f_before_spawning", "m_before_spawning")}
    for name, values in later.items():
        for row in range(assessed, years):
            tables[name][row] = np.where(np.isnan(values[row]), tables[name][row - 1], values[row])
