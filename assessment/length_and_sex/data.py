"""A stock's records as arrays by year, sex, age and length. NaN means that there is no record."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from assessment.arrays import Floats, Integers
from assessment.catch_at_age.data import StockData, stock_data
from assessment.checks import listed
from assessment.errors import AssessmentError, ModelError
from assessment.records import AnnualRecords
from assessment.settings.growth import SEXES, Growth
from assessment.settings.stock import StockSettings

GROUPS = (*SEXES, None)  # a record is of females, of males, or of both
FEMALE, MALE, BOTH = range(3)
MAX_CELLS = 60_000  # years times ages times length bins
RECORD_TABLES = (  # in the order of LengthRecords
    *("annual_totals", "annual_at_age", "annual_totals_by_sex", "annual_at_age_by_sex"),
    *("annual_at_length", "annual_length_at_age"),
)


@dataclass(frozen=True)
class LengthRecords:
    """Frames with the warehouse's column names. A null `sex` means both."""

    totals: pl.DataFrame  # as in AnnualRecords, for both sexes together
    at_age: pl.DataFrame
    totals_by_sex: pl.DataFrame  # the same, with sex
    at_age_by_sex: pl.DataFrame
    at_length: pl.DataFrame  # series, year, sex, length_cm, value, sample_size
    length_at_age: pl.DataFrame  # series, year, sex, age, mean_length_cm, n_fish


@dataclass(frozen=True)
class SeriesRecords:
    """T years, the three GROUPS, A ages and L length bins."""

    total: Floats  # (T, 3)
    cv: Floats
    age_sample_size: Floats
    at_age: Floats  # (T, 3, A)
    at_length: Floats  # (T, 3, L) 0 where there is no record
    length_sample_size: Floats  # (T, 3)
    mean_length_cm: Floats  # (T, 3, A)
    n_fish: Floats  # (T, 3, A) 0 where there is no record


@dataclass(frozen=True)
class LengthData:
    """One stock's records up to the terminal year, by the series' names."""

    unsexed: StockData  # its weights and maturity are placeholders
    growth: Growth
    bins_cm: Floats  # (L,) lower edges
    series: dict[str, SeriesRecords]

    @property
    def years(self) -> Integers:
        return self.unsexed.years

    @property
    def ages(self) -> Integers:
        return self.unsexed.ages


def length_data(settings: StockSettings, records: LengthRecords, year: int) -> LengthData:
    """The records up to `year`, and nothing later."""
    if settings.growth is None:
        raise ModelError("The length-and-sex model needs a [growth] table.")
    bins = settings.growth.bins_cm
    groups = [
        (_of(records.totals_by_sex, "sex", sex), _of(records.at_age_by_sex, "sex", sex)) for sex in SEXES
    ]
    by_age = [_by_age(settings, *frames, year) for frames in (*groups, (records.totals, records.at_age))]
    data = LengthData(by_age[BOTH], settings.growth, bins.first + bins.width * np.arange(bins.count), {})
    if (cells := len(data.years) * len(data.ages) * bins.count) > MAX_CELLS:
        raise ModelError(f"Years times ages times length bins is {cells:,}, and the limit is {MAX_CELLS:,}.")
    for name in settings.series:
        total, cv, age_sample_size, at_age = (
            np.stack([getattr(group.series[name], column).T for group in by_age], axis=1)
            for column in ("total", "cv", "sample_size", "at_age")
        )
        if name in settings.fleets and not np.isnan(total[:, :BOTH]).all():
            raise AssessmentError(f"{name} is a fleet, so its totals belong in annual_totals, not by sex.")
        data.series[name] = SeriesRecords(
            total,
            cv,
            age_sample_size,
            at_age,
            *_at_length(data, name, records.at_length),
            *_length_at_age(data, name, records.length_at_age),
        )
    return data


def _of(frame: pl.DataFrame, column: str, value: str) -> pl.DataFrame:
    return frame.filter(pl.col(column) == value)


def _by_age(settings: StockSettings, totals: pl.DataFrame, at_age: pl.DataFrame, year: int) -> StockData:
    """One group's records, laid out as the catch-at-age model does it."""
    years = pl.DataFrame({"year": pl.int_range(settings.first_year, year + 1, eager=True)})
    ages = pl.DataFrame({"age": range(settings.ages[0], settings.ages[1] + 1)})
    biology = years.join(ages, how="cross").with_columns(weight_kg=1.0, maturity=1.0)
    ageless = settings.model_copy(update={"growth": None})
    return stock_data(ageless, AnnualRecords(totals, at_age, biology), year)


def _placed(data: LengthData, name: str, frame: pl.DataFrame) -> tuple[pl.DataFrame, Integers, Integers]:
    """A series' rows in the model's years, with the place of each one's year and group."""
    rows = _of(frame, "series", name).filter(pl.col("year").is_between(data.years[0], data.years[-1]))
    group = np.array([GROUPS.index(sex) for sex in rows["sex"]], dtype=np.int64)
    return rows, rows["year"].to_numpy() - data.years[0], group


def _at_length(data: LengthData, name: str, frame: pl.DataFrame) -> tuple[Floats, Floats]:
    rows, year, group = _placed(data, name, frame)
    values = np.zeros((len(data.years), len(GROUPS), len(data.bins_cm)))
    place = np.searchsorted(data.bins_cm[1:] - 1e-9, rows["length_cm"].to_numpy())
    np.add.at(values, (year, group, place), rows["value"].fill_null(0).to_numpy())
    least, most = np.full((2, *values.shape[:2]), np.nan)
    if "sample_size" in rows:
        sizes = rows["sample_size"].cast(pl.Float64).to_numpy()
        np.fmin.at(least, (year, group), sizes)
        np.fmax.at(most, (year, group), sizes)
    if (unclear := (least < most).any(axis=1)).any():
        raise AssessmentError(
            f"{name}'s lengths have differing sample sizes in {listed(data.years[unclear])}."
        )
    return values, most


def _length_at_age(data: LengthData, name: str, frame: pl.DataFrame) -> tuple[Floats, Floats]:
    """Older fish join the plus group's mean."""
    usable = frame.drop_nulls("mean_length_cm").filter(pl.col("age") >= data.ages[0])
    rows, year, group = _placed(data, name, usable)
    cells = year, group, np.minimum(rows["age"].to_numpy(), data.ages[-1]) - data.ages[0]
    n_fish, summed_cm = np.zeros((2, len(data.years), len(GROUPS), len(data.ages)))
    np.add.at(n_fish, cells, rows["n_fish"].to_numpy())
    np.add.at(summed_cm, cells, (rows["n_fish"] * rows["mean_length_cm"]).to_numpy())
    return summed_cm / np.where(n_fish > 0, n_fish, np.nan), n_fish
