"""The sets that a model can use, with each covariate as a factor or as numbers."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from assessment.arrays import Flags, Floats, Integers
from assessment.checks import listed
from assessment.errors import AssessmentError, ModelError
from assessment.settings.sources.formula import Formula, Term
from assessment.settings.sources.standardization import Standardization

MAX_SETS = 200_000
PLACE = "_place"  # an optional column that names each set in messages, such as "line 12"


@dataclass(frozen=True)
class Factor:
    """A categorical covariate. `codes` (sets,) and `reference` are positions in `levels`."""

    levels: list[str]  # sorted
    codes: Integers
    reference: int


@dataclass(frozen=True)
class Sets:
    """The sets that have every value of the formula. Arrays are (sets,), in the records' own units."""

    response: Floats  # zero where it was under the threshold
    effort: Floats
    places: pl.Series
    factors: dict[str, Factor]
    numbers: dict[str, Floats]
    reference_values: dict[str, float]  # each numeric covariate's value in the index
    index_columns: tuple[str, ...]
    cell_of: Integers  # each set's row in `cells`
    cells: pl.DataFrame  # `key` (a struct of the index columns), nominal, sets, sets_left_out
    blanks: dict[str, int]  # sets left out, by each column that they lack
    left_out: int

    @property
    def time_column(self) -> str:
        """The index column along which a trend runs. The others are areas."""
        return next((name for name in self.index_columns if name.lower() == "year"), self.index_columns[0])

    def is_adjustment(self, term: Term) -> bool:
        """False for the index's own terms, such as year and year:basin."""
        return any(variable.column not in self.index_columns for variable in term)

    def cell_names(self, chosen: Flags) -> str:
        """The chosen cells (cells,) as a list for a message, such as "2019 west, 2020 west"."""
        return listed(" ".join(key.values()) for key in self.cells["key"].filter(chosen))


def usable_sets(records: pl.DataFrame, settings: Standardization, index_columns: Sequence[str]) -> Sets:
    """Type and check the formula's columns, and leave out, but count, the sets that lack any of them."""
    formula = settings.parsed
    _check_columns(records, settings, index_columns)
    if PLACE not in records:
        records = records.with_columns(pl.format("row {}", pl.int_range(1, pl.len() + 1)).alias(PLACE))
    places = records[PLACE]
    as_factors = {*index_columns, *formula.grouping_columns, *formula.factors}
    amounts = {formula.response.column, formula.effort}
    typed = pl.DataFrame(
        _typed(records[name], places, name in as_factors, name in amounts) for name in formula.columns
    )
    response = typed[formula.response.column].to_numpy()
    effort = typed[formula.effort].to_numpy() if formula.effort else np.ones(len(response))
    _refuse(response < 0, places, f"{formula.response.column} is negative")
    _refuse(effort <= 0, places, f"{formula.effort} is the effort, but is not above zero")

    usable = typed.select(pl.all_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    blanks = {column.name: column.null_count() for column in typed if column.null_count()}
    if not usable.any():
        lacking = listed(f"{name} is blank in {count:,}" for name, count in blanks.items())
        raise AssessmentError(f"none of the {len(usable):,} sets has every value of the formula: {lacking}")
    cells, cell_of = _cells(typed.select(index_columns), response / effort, usable)
    covariates = [typed[name].filter(usable) for name in formula.covariates]
    numbers = {column.name: column.to_numpy() for column in covariates if column.dtype == pl.Float64}
    _check_functions(formula, numbers, places.filter(usable))
    return Sets(
        np.where(response < settings.threshold, 0.0, response)[usable],
        effort[usable],
        places.filter(usable),
        {column.name: _factor(column, settings) for column in covariates if column.name not in numbers},
        numbers,
        {name: _reference_value(name, values, settings) for name, values in numbers.items()},
        tuple(index_columns),
        cell_of,
        cells,
        blanks,
        int((~usable).sum()),
    )


def _check_columns(records: pl.DataFrame, settings: Standardization, index_columns: Sequence[str]) -> None:
    formula = settings.parsed
    if not 0 < records.height <= MAX_SETS:
        raise AssessmentError(f"there are {records.height:,} sets; a model takes from 1 to {MAX_SETS:,}")
    known = [name for name in records.columns if name != PLACE]
    for name in formula.columns:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {close[0]}?" if close else f"they have {listed(known, 40)}"
            raise ModelError(f"the sets have no column {name}; {hint}")
    if not index_columns or len(set(index_columns)) < len(index_columns):
        raise ModelError("name each index column once")
    index_terms = [term for term in formula.fixed if all(v.column in index_columns for v in term)]
    for name in index_columns:
        if not any(variable.column == name for term in index_terms for variable in term):
            raise ModelError(f"{name} is an index column, so the formula needs it as a fixed term")
        if name in settings.reference:
            raise ModelError(f"{name} is an index column, so it has no reference level")


def as_level(value: object) -> str:
    """A factor's level as text, in which 3, 3.0 and "03" are one."""
    if isinstance(value, bool):
        return str(value).lower()
    text = str(value).strip()
    whole, _, fraction = text.partition(".")
    return (whole.lstrip("0") or "0") if whole.isdecimal() and not fraction.strip("0") else text


def _typed(column: pl.Series, places: pl.Series, is_factor: bool, is_amount: bool) -> pl.Series:
    """The column as numbers, or as the text of a factor's levels."""
    if column.dtype.is_numeric():
        column = numbers = column.cast(pl.Float64).fill_nan(None)
    else:
        column = column.cast(pl.String).str.strip_chars().replace("", None)
        numbers = column.cast(pl.Float64, strict=False)
    is_text = column.is_not_null() & ~numbers.is_finite().fill_null(False)
    # One slip in a column of depths must not turn it into a factor.
    if is_amount or (not is_factor and (is_text.sum() <= column.count() / 2 or _has_units(column))):
        if is_text.any():
            advice = "" if is_amount else f"; fix it, or write factor({column.name}) if it holds categories"
            value = str(column.filter(is_text)[0])[:40]
            _refuse(is_text.to_numpy(), places, f"{column.name} is '{value}', which is not a number{advice}")
        return numbers
    levels = {value: as_level(value) for value in column.drop_nulls().unique(maintain_order=True)}
    column = column.replace_strict(levels, default=None, return_dtype=pl.String).cast(pl.String)
    spellings: dict[str, str] = {}
    for level in levels.values():
        if (other := spellings.setdefault(level.casefold(), level)) != level:
            fault = f"{column.name} is '{level}', but '{other}' elsewhere; spell each level one way"
            _refuse((column == level).fill_null(False).to_numpy(), places, fault)
    return column


def _has_units(column: pl.Series) -> bool:
    """Whether it holds measurements such as "12.5 m". A few such values may well be strata."""
    values = column.drop_nulls().unique().cast(pl.String)
    is_measurement = values.str.contains(r"^[^\w\s]*\s*\d[\d.,]*\s*[^\d]*$")
    return bool(is_measurement.sum() > max(10, len(values) / 2))


def _refuse(faulty: Flags, places: pl.Series, fault: str) -> None:
    if faulty.any():
        raise AssessmentError(f"{listed(places.filter(faulty), 3)}: {fault}")


def _sorted_levels(column: pl.Series) -> list[str]:
    """In R's order: numbers by size, and words without regard to case."""
    levels = column.drop_nulls().unique().sort()
    is_numeric = not levels.cast(pl.Float64, strict=False).null_count()
    return sorted(levels, key=float) if is_numeric else sorted(levels, key=str.casefold)


def _factor(column: pl.Series, settings: Standardization) -> Factor:
    levels = _sorted_levels(column)
    reference = 0
    if column.name in settings.reference:
        named = settings.reference[column.name]
        reference = find_level(named, levels, f"the reference {column.name}")
    return Factor(levels, column.cast(pl.Enum(levels)).to_physical().cast(pl.Int64).to_numpy(), reference)


def find_level(value: object, levels: list[str], what: str) -> int:
    """The position of a level that the user named, whatever its case. `what` names it in the error."""

    def folded(level: str) -> str:
        return "_".join(level.casefold().split())

    for key in (str, folded):
        if key(as_level(value)) in (keys := [key(level) for level in levels]):
            return keys.index(key(as_level(value)))
    raise ModelError(f"{what} is '{value}', but the usable sets have only {listed(levels, 20)}")


def _reference_value(name: str, values: Floats, settings: Standardization) -> float:
    if name not in settings.reference:
        return float(values.mean())
    named = pl.Series([str(settings.reference[name])]).cast(pl.Float64, strict=False)[0]
    if named is None or not values.min() <= named <= values.max():
        raise ModelError(
            f"the reference {name} must be a number within the sets' range, "
            f"{values.min():g} to {values.max():g}"
        )
    return float(named)


def _check_functions(formula: Formula, numbers: dict[str, Floats], places: pl.Series) -> None:
    for variable in formula.variables:
        if not variable.function or variable.column not in formula.covariates:
            continue
        if variable.column not in numbers:
            raise ModelError(f"{variable} needs numbers, but {variable.column} is a factor here")
        values = numbers[variable.column]
        undefined = {"log": values <= 0, "log10": values <= 0, "log1p": values <= -1, "sqrt": values < 0}
        if variable.function in undefined:
            _refuse(undefined[variable.function], places, f"{variable} does not exist")
        if variable.function == "poly" and len(np.unique(values)) <= variable.degree:
            raise ModelError(f"{variable} needs more than {variable.degree} distinct values")


def _cells(keys: pl.DataFrame, cpe: Floats, usable: Flags) -> tuple[pl.DataFrame, Integers]:
    """The nominal index is the mean of every set with a catch on record, whatever covariates it lacks."""
    ranks = keys.select(column.cast(pl.Enum(_sorted_levels(column))).to_physical() for column in keys)
    sets = pl.DataFrame(
        {"key": keys.to_struct(), "cell": ranks.to_struct().rank("dense"), "cpe": cpe, "usable": usable}
    )
    sets = sets.filter(keys.select(pl.all_horizontal(pl.all().is_not_null())).to_series())
    sets = sets.with_columns(pl.col("cpe").fill_nan(None)).filter(pl.col("cpe").count().over("cell") > 0)
    sets = sets.with_columns(pl.col("cell").rank("dense").cast(pl.Int64) - 1)
    cells = sets.group_by("cell").agg(
        pl.first("key"),
        nominal=pl.col("cpe").mean(),
        sets=pl.col("usable").sum().cast(pl.Int64),
        sets_left_out=(~pl.col("usable")).sum().cast(pl.Int64),
    )
    return cells.sort("cell").drop("cell"), sets.filter("usable")["cell"].to_numpy()
