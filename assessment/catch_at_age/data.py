"""A stock's records as arrays by age and year. NaN means that there is no record."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from assessment.arrays import Floats, Integers
from assessment.checks import Check, listed
from assessment.errors import AssessmentError, ModelError
from assessment.records import AnnualRecords, last_year_of_catch
from assessment.settings.series import RecruitSurvey
from assessment.settings.stock import StockSettings

MIN_YEARS = 3
MAX_YEARS = 300


@dataclass(frozen=True)
class SeriesData:
    """A recruit survey starts earlier than the model: position p saw the recruits of model year p."""

    years: Integers  # (T,)
    total: Floats  # (T,)
    effort: Floats
    sample_size: Floats
    cv: Floats
    at_age: Floats  # (A, T) with older fish added to the series' plus group
    weight_kg: Floats  # (A, T) the series' own, else the stock's
    released_share: Floats  # (A, T)


@dataclass(frozen=True)
class StockData:
    """The years run past the assessment year where a survey does. There biology stays as it last was."""

    years: Integers  # (T,)
    ages: Integers  # (A,)
    weight_kg: Floats  # (R, A, T)
    spawning_output_kg: Floats  # (R, A, T) maturity times spawning weight
    natural_mortality: Floats  # (A, T) 1 where M is estimated
    series: dict[str, SeriesData]
    notes: tuple[Check, ...] = ()
    before_spawning: Floats | None = None  # (2, A, T) shares of F and of M, where biology gives them
    later_years: int = 0  # those after the assessment year

    @property
    def assessed(self) -> int:
        """The number of years through the assessment year."""
        return len(self.years) - self.later_years

    @property
    def assessment_year(self) -> int:
        return int(self.years[self.assessed - 1])


def stock_data(settings: StockSettings, records: AnnualRecords, year: int | None = None) -> StockData:
    """The records up to `year`, by default the fleets' last, and a survey's `years_after_catch` beyond it."""
    if settings.growth:
        raise ModelError("This needs the catch-at-age model, and [growth] chooses the length-and-sex model.")
    year = year or last_year_of_catch(records.totals, records.at_age, settings.fleets)
    if year is None:
        raise AssessmentError(f"annual_totals has no total for any fleet ({listed(settings.fleets)}).")
    years = np.arange(settings.first_year, year + 1)
    if not MIN_YEARS <= len(years) <= MAX_YEARS:
        raise ModelError(
            f"first_year is {settings.first_year} and the assessment year {year}, "
            f"but a model needs from {MIN_YEARS} to {MAX_YEARS} years."
        )
    ages = np.arange(settings.ages[0], settings.ages[1] + 1)
    biology = _Biology(settings, records.biology, years, ages)
    weight_kg, spawning_weight_kg = biology.complete("weight_kg"), biology.given("spawning_weight_kg")
    spawning_weight_kg = np.where(np.isnan(spawning_weight_kg), weight_kg, spawning_weight_kg)
    spawning_output_kg = biology.complete("maturity") * spawning_weight_kg
    natural_mortality = _natural_mortality(settings, biology)
    before_spawning = _before_spawning(biology) if settings.spawning_time == "biology" else None
    leads = settings.years_after_catch
    later_years = max(leads.values(), default=0)
    years = np.arange(settings.first_year, year + later_years + 1)
    weight_kg, spawning_output_kg, natural_mortality = (
        continued(values, len(years)) for values in (weight_kg, spawning_output_kg, natural_mortality)
    )

    totals = _columns(records.totals, "year", "total", "effort", "sample_size", "cv")
    at_age = _columns(records.at_age, "year", "age", "value", "weight_kg", "released_share")
    total_series, age_series = (
        _positions(frame, "series", list(settings.series)) for frame in (records.totals, records.at_age)
    )
    series = {
        name: _series_data(
            settings,
            name,
            totals[:, (total_series == number) & (totals[0] <= year + leads.get(name, 0))],
            at_age[:, (age_series == number) & (at_age[0] <= year + leads.get(name, 0))],
            years,
            weight_kg,
        )
        for number, name in enumerate(settings.series)
    }
    for name in filter(settings.needs_effort, settings.fleets):
        series[name] = _with_unrecorded_effort(series[name], settings.fleets[name].unrecorded_years, year)
    return StockData(
        years,
        ages,
        weight_kg,
        spawning_output_kg,
        natural_mortality,
        series,
        tuple(biology.notes),
        None if before_spawning is None else continued(before_spawning, len(years)),
        later_years,
    )


def continued(values: Floats, years: int) -> Floats:
    """Values (..., T) over `years` years, of which those after the last repeat it."""
    return np.ascontiguousarray(values[..., np.minimum(np.arange(years), values.shape[-1] - 1)])


def oldest_ages(settings: StockSettings, name: str, years: Integers) -> Integers:
    """A series' oldest age in each year (T,)."""
    if not settings.aged_series[name].plus_groups:
        return np.full(len(years), settings.ages_of(name)[1])
    return np.array([settings.oldest_age_of(name, year) for year in years])


def _with_unrecorded_effort(records: SeriesData, unrecorded: tuple[int, ...], last_year: int) -> SeriesData:
    """An unrecorded year with no effort gets one between its neighbours', on the log scale."""
    years, known = records.years, records.effort > 0
    if not unrecorded or not known.any():
        return records
    gaps = np.isin(years, unrecorded) & np.isnan(records.effort) & (years <= last_year)
    between = np.exp(np.interp(years, years[known], np.log(records.effort[known])))
    return replace(records, effort=np.where(gaps, between, records.effort))


def _columns(frame: pl.DataFrame, *names: str) -> Floats:
    values = np.full((len(names), frame.height), np.nan)
    for row, name in enumerate(names):
        if name in frame and frame[name].null_count() < frame.height:
            values[row] = frame[name].to_numpy()
    return values


def _positions(frame: pl.DataFrame, column: str, names: list[str | None] | list[str]) -> Integers:
    """Each row's place in `names`, or -1."""
    place = {name: number for number, name in enumerate(names)}
    values = frame[column].to_list() if column in frame else [None] * frame.height
    return np.array([place.get(value, -1) for value in values], dtype=np.int64)


def _refuse_repeats(cells: Integers, what: str) -> None:
    if len(cells) and np.bincount(cells).max() > 1:
        raise AssessmentError(f"{what} has more than one record for the same year and age. Keep one.")


def _series_data(
    settings: StockSettings, name: str, totals: Floats, at_age: Floats, years: Integers, weight_kg: Floats
) -> SeriesData:
    series, first_age = settings.series[name], settings.ages[0]
    youngest, oldest = settings.ages_of(name)
    if isinstance(series, RecruitSurvey):
        years = np.arange(years[0] - (first_age - series.age), years[-1] + 1)
    totals = totals[:, (totals[0] >= years[0]) & (totals[0] <= years[-1])]
    column = totals[0].astype(np.int64) - years[0]
    _refuse_repeats(column, name)
    by_year = np.full((4, len(years)), np.nan)
    by_year[:, column] = totals[1:]
    by_age = np.full((3, weight_kg.shape[1], len(years)), np.nan)
    if isinstance(series, RecruitSurvey):
        return SeriesData(years, *by_year, *by_age)

    at_age = at_age[:, (at_age[0] >= years[0]) & (at_age[0] <= years[-1]) & (at_age[1] >= first_age)]
    column, row = at_age[0].astype(np.int64) - years[0], at_age[1].astype(np.int64) - first_age
    _refuse_repeats(row * len(years) + column, name)
    modelled = row < by_age.shape[1]
    by_age[1:, row[modelled], column[modelled]] = at_age[3:, modelled]
    counted = ~np.isnan(at_age[2]) & (at_age[1] >= youngest) & (series.plus_group | (at_age[1] <= oldest))
    last_row = oldest_ages(settings, name, years) - first_age
    cells = np.minimum(row[counted], last_row[column[counted]]) * len(years) + column[counted]
    by_age[0].flat[cells] = np.bincount(cells, at_age[2, counted])[cells]
    for year in np.flatnonzero(
        last_row < oldest - first_age
    ):  # a younger plus group's weight is of all its ages
        pooled_kg = by_age[1, last_row[year] :, year]
        pooled_kg[np.isnan(pooled_kg)] = pooled_kg[0]
    stock_kg = weight_kg[settings.area_of(name)]
    by_age[1] = np.where(np.isnan(by_age[1]), stock_kg, by_age[1])
    if (at_age[3, ~modelled] > 0).any():  # older fish bring their weights to the plus group
        old = (row >= len(stock_kg) - 1) & (at_age[2] > 0)
        each_kg = np.where(at_age[3, old] > 0, at_age[3, old], stock_kg[-1, column[old]])
        fish = at_age[2, old] / (each_kg if series.at_age and series.at_age.unit == "kg" else 1.0)
        all_fish, all_kg = (np.bincount(column[old], each, len(years)) for each in (fish, fish * each_kg))
        np.divide(all_kg, all_fish, out=by_age[1, -1], where=all_fish > 0)
    return SeriesData(years, *by_year, *by_age)


class _Biology:
    """The biology records by area, age and year. An area's own record comes before one for every area."""

    def __init__(self, settings: StockSettings, frame: pl.DataFrame, years: Integers, ages: Integers) -> None:
        self.settings, self.frame, self.years, self.ages = settings, frame, years, ages
        self.notes: list[Check] = []
        year, age = _columns(frame, "year", "age")
        if settings.fill_biology:  # the nearest year to a gap may be before the model's first
            years = np.arange(int(year.min(initial=years[0])), years[-1] + 1)
        self.area = _positions(frame, "area", [None, *settings.areas])
        if len(settings.areas) > 1 and "area" in frame:
            self.area[_positions(frame, "area", ["all"]) == 0] = 0
        self.used = (
            (self.area >= 0) & (year >= years[0]) & (year <= years[-1]) & (age >= ages[0]) & (age <= ages[-1])
        )
        self.shape = (len(settings.areas) + 1, len(ages), len(years))
        places = (
            self.area[self.used],
            (age[self.used] - ages[0]).astype(int),
            (year[self.used] - years[0]).astype(int),
        )
        self.cells = np.ravel_multi_index(places, self.shape)
        _refuse_repeats(self.cells, "biology")

    def given(self, column: str) -> Floats:
        return self._with_earlier_years(column)[..., -len(self.years) :]

    def _with_earlier_years(self, column: str) -> Floats:
        values = np.full(self.shape, np.nan)
        values.flat[self.cells] = _columns(self.frame, column)[0, self.used]
        return np.where(np.isnan(values[1:]), values[0], values[1:])

    def complete(self, column: str) -> Floats:
        values, lenders = self.given(column), self._with_earlier_years(column)
        gaps = np.isnan(values)
        if not gaps.any():
            return values
        where = listed(
            f"age {self.ages[age]} in {self.years[year]}" for year, age in np.argwhere(gaps.any(axis=0).T)
        )
        if not self.settings.fill_biology or np.isnan(lenders).all(axis=2).any():
            advice = (
                "" if self.settings.fill_biology else ", or set fill_biology = true to use the nearest year"
            )
            raise AssessmentError(f"biology has no {column} for {where}. Add the records{advice}.")
        earlier = lenders.shape[2] - len(self.years)
        for area, age, year in np.argwhere(gaps):
            known = np.flatnonzero(~np.isnan(lenders[area, age]))
            values[area, age, year] = lenders[area, age, known[np.abs(known - earlier - year).argmin()]]
        self.notes.append(Check("filled_biology", "warning", f"{column} is the nearest year's for {where}."))
        return values


def _natural_mortality(settings: StockSettings, biology: _Biology) -> Floats:
    mortality = settings.natural_mortality
    if not mortality.from_biology:
        by_age = np.reshape(mortality.by_age or mortality.value or 1.0, (-1, 1))
        return mortality.factor * by_age * np.ones((len(biology.ages), len(biology.years)))
    return mortality.factor * _for_every_area(biology, "natural_mortality")


def _before_spawning(biology: _Biology) -> Floats:
    return np.array([_for_every_area(biology, name) for name in ("f_before_spawning", "m_before_spawning")])


def _for_every_area(biology: _Biology, column: str) -> Floats:
    by_area = biology.complete(column)
    if (by_area != by_area[0]).any():
        raise AssessmentError(f"biology gives the areas different values of {column}; they must share it.")
    return by_area[0]
