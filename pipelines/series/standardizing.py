"""A survey's sets as a stock's standardized index, and the tables that publish it."""

from typing import NamedTuple

import polars as pl

from assessment.errors import AssessmentError, ModelError
from assessment.indices.checklist import USELESS_LOG_SE, trend_splitters
from assessment.indices.sets import PLACE, as_level, find_level
from assessment.indices.standardize import Standardized, standardize
from assessment.indices.wind import TOW_COLUMNS, wind_across
from assessment.settings.sources.index_names import WIND
from assessment.settings.sources.standardization import Standardization
from assessment.settings.stock import ONLY_AREA

# A formula may use these without a column of that name.
FROM_DATE = {
    "week": pl.col("date").dt.week(),
    "month": pl.col("date").dt.month(),
    "day_of_year": pl.col("date").dt.ordinal_day(),
}


class SeriesIndex(NamedTuple):
    by_year: pl.DataFrame  # year, index, log_se; a year in which no set caught fish has no log_se
    tables: dict[str, pl.DataFrame]  # for the release, less their column `series`
    warnings: list[str]


def standardize_series(
    settings: Standardization,
    sets: pl.DataFrame,
    wind: pl.DataFrame | None = None,
    nominal: pl.DataFrame | None = None,
) -> SeriesIndex:
    """Raises AssessmentError if the index cannot be made, or fails a check.

    `sets` has survey_sets' columns, the covariates, `catch`, `effort` and `cpe`. `nominal` (year, nominal)
    is the series' own design-based index, to publish in place of the plain mean.
    """
    try:
        _check_response(settings)
        result = standardize(_with_covariates(sets, settings, wind), settings, settings.index_columns)
        for name in trend_splitters(result.sets, settings):
            raise ModelError(
                f"each level of {name} has a trend of its own; say which is this series', as in "
                f'cell = {{ {name} = "{result.sets.factors[name].levels[0]}" }}'
            )
        index = _by_year_and_area(result, settings)
        own_cells = index.filter("is_used")  # a failure in another area is that area's alone
        if own_cells["index"].null_count() or (own_cells["log_se"] > USELESS_LOG_SE).any():
            raise AssessmentError(". ".join(result.failures))
    except AssessmentError as error:
        raise type(error)(f"its index cannot be standardized: {error}.") from None
    if nominal is not None:
        own = pl.col("year").replace_strict(nominal["year"], nominal["nominal"], default=None)
        index = index.with_columns(nominal=pl.when("is_used").then(own).otherwise("nominal"))
        index = index.with_columns(
            proportional_difference=pl.when(pl.col("index") > 0).then(pl.col("nominal") / pl.col("index"))
        )
    tables = {
        f"index_{name}": frame.with_columns(area=pl.lit(ONLY_AREA))
        for name, frame in result.details.items()
        if frame.height
    }
    return SeriesIndex(
        index.filter("is_used").select("year", "index", "log_se"),
        {"standardized_indices": index, **tables},
        [check.message for check in result.checks if check.status != "pass"],
    )


def sets_in_cell(settings: Standardization, sets: pl.DataFrame) -> pl.DataFrame:
    """The sets of the series' own area, from which its ages and its nominal index come."""
    for name, wanted in settings.cell.items():
        if name not in sets:
            raise ModelError(f"its `cell` names {name}, but the sets have no such column.")
        values = sets[name].drop_nulls().unique().sort().to_list()
        levels = [as_level(value) for value in values]
        own = levels[find_level(wanted, levels, f"the cell's {name}")]
        sets = sets.filter(pl.col(name).is_in([value for value in values if as_level(value) == own]))
    return sets


def _check_response(settings: Standardization) -> None:
    """Any other response would go into the fit as if it were the catch per effort."""
    formula = settings.parsed
    if (formula.response.column, formula.effort) not in (("cpe", None), ("catch", "effort")):
        raise ModelError("the formula must model cpe, or catch with + offset(log(effort))")


def _with_covariates(
    sets: pl.DataFrame, settings: Standardization, wind: pl.DataFrame | None
) -> pl.DataFrame:
    absent = [name for name in settings.parsed.columns if name not in sets]
    sets = sets.sort("year", "sample", maintain_order=True).with_columns(
        pl.format("{} {}", "year", "sample").alias(PLACE),
        **{name: FROM_DATE[name] for name in absent if name in FROM_DATE},
    )
    if WIND not in absent:
        return sets
    if wind is None or wind.is_empty():
        raise AssessmentError(f"the formula has {WIND}, but there are no records in wind_readings")
    across = wind_across(sets, wind)
    if not across.count():
        raise AssessmentError(
            f"no tow has a {WIND}: each needs {', '.join(TOW_COLUMNS)}, and readings from a station nearby"
        )
    return sets.with_columns(across.alias(WIND))


def _by_year_and_area(result: Standardized, settings: Standardization) -> pl.DataFrame:
    def key(name: str) -> pl.Expr:
        return pl.col("key").struct.field(name)

    is_used = pl.lit(True)
    for name, wanted in settings.cell.items():
        levels = result.sets.factors[name].levels
        is_used &= key(name) == levels[find_level(wanted, levels, f"the cell's {name}")]
    area = pl.concat_str(map(key, settings.cell), separator=" ") if settings.cell else pl.lit(ONLY_AREA)
    return result.index.with_columns(
        area=area, year=key("year").cast(pl.Int64), is_used=is_used, family=pl.lit(settings.family)
    ).drop("key")
