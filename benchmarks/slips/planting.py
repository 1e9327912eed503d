"""The slips: what can go wrong in each table, and how each is planted in its rows."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import polars as pl

from assessment.units import KG_PER_POUND

EXTENTS = ("one cell", "one year", "every year")
THOUSANDS, GRAMS, POUNDS = ("thousands", 1e-3), ("grams", 1e3), ("pounds", 1 / KG_PER_POUND)
INCHES, FEET, PERCENT, MINUTES = ("inches", 1 / 25.4), ("feet", 1 / 0.3048), ("percent", 100), ("minutes", 60)
RECENT_YEARS = 3  # slips are planted where they move the advice most

Edit = Callable[[pl.DataFrame, pl.Expr], pl.DataFrame]  # the table, and which of its rows have the slip
_YEAR = pl.col("year")


@dataclass(frozen=True)
class Source:
    """The rows of one table that one file would hold, and its columns that reach the advice."""

    table: str
    name: str | None = None  # of its series or program
    units: dict[str, tuple[tuple[str, float], ...]] = field(default_factory=dict)  # of each number
    codes: dict[str, object] = field(default_factory=dict)  # each code, and another that it could become
    swaps: tuple[tuple[str, str], ...] = ()


def _annual(fleet: str, survey: str) -> list[Source]:
    counts = {"total": (THOUSANDS, POUNDS)}
    ages = {"value": (THOUSANDS, PERCENT)}
    return [
        Source(
            "annual_totals",
            fleet,
            counts | {"effort": (THOUSANDS, FEET)},
            {"stock": "perch", "series": "michigan_sport"},
            (("total", "effort"),),
        ),
        Source("annual_totals", survey, counts, {"series": "age0_trawl"}),
        Source("annual_totals", "age0_trawl", counts, {"series": survey}),
        Source("annual_at_age", fleet, ages, {"stock": "perch", "series": "michigan_sport"}),
        Source("annual_at_age", survey, ages, {"series": "michigan_sport"}),
        Source(
            "biology",
            units={"weight_kg": (GRAMS, POUNDS), "maturity": (PERCENT,)},
            codes={"stock": "perch"},
            swaps=(("weight_kg", "maturity"),),
        ),
        Source("quotas", units={"tac": (THOUSANDS, POUNDS)}, codes={"stock": "perch"}),
    ]


_SIZES = {"total_length_mm": (INCHES,), "weight_g": (("pounds", 1e-3 / KG_PER_POUND),)}
_RAW = [
    Source(
        "commercial_landings",
        "ontario_commercial",
        {"landed_kg": (THOUSANDS, POUNDS), "effort": (("metres", 1e3),)},
        {"program": "ohio_trapnet", "species": "yellow_perch", "target_species": "yellow_perch"},
        (("landed_kg", "effort"),),
    ),
    Source(
        "charter_reports",
        "ohio_charter",
        {"kept": (THOUSANDS,), "angler_hours": (MINUTES,)},
        {"species": "yellow_perch"},
        (("kept", "angler_hours"),),
    ),
    Source("creel_strata", "ohio_creel", {"period_hours": (MINUTES,), "days": ()}, {"method": "access"}),
    Source("creel_counts", "ohio_creel", {"anglers": (THOUSANDS,)}, {"day_type": "weekend"}),
    Source(
        "creel_interviews",
        "ohio_creel",
        {"hours": (MINUTES,), "anglers": ()},
        {"target_species": "yellow_perch", "completed": True},
        (("anglers", "hours"),),
    ),
    Source("creel_catches", "ohio_creel", {"kept": (POUNDS,)}, {"species": "yellow_perch"}),
    Source(
        "fish",
        "ontario_commercial",
        _SIZES | {"age": ()},
        {"species": "yellow_perch", "source": "survey"},
        (("total_length_mm", "weight_g"),),
    ),
    Source("fish", "ontario_partnership", {"weight_g": _SIZES["weight_g"]}, {"mature": False}),
    Source(
        "survey_sets",
        "interagency_trawl",
        {"distance_m": (FEET,), "wing_spread_m": (FEET,)},
        {"stratum": "canada_deep", "gear": "standard_vessel", "unit": "mu2", "valid": False},
        (("distance_m", "wing_spread_m"),),
    ),
    Source("survey_sets", "ohio_gillnet", {"duration_h": (MINUTES,)}),
    Source("survey_sets", "ontario_partnership", {"depth_m": (FEET,)}, {"unit": "mu1"}),
    Source(
        "survey_catches",
        "interagency_trawl",
        {"count": (THOUSANDS,)},
        {"species": "yellow_perch", "life_stage": "age_1"},
    ),
    Source("survey_catches", "ohio_gillnet", {"count": (POUNDS,)}),
    Source("survey_catches", "ontario_partnership", {"count": (POUNDS,)}),
    Source("survey_strata", "interagency_trawl", {"area_ha": (("acres", 2.471),)}, {"stratum": "other"}),
    Source("gear_factors", "interagency_trawl", {"factor": (PERCENT,)}, {"gear": "standard_vessel"}),
    Source("gear_factors", "ohio_gillnet", {"factor": (PERCENT,)}, {"species": "yellow_perch"}),
]
SOURCES = {
    "plan": _annual("ontario_commercial", "ontario_gillnet"),
    "demo": [*_annual("ohio_sport", "ohio_gillnet"), *_RAW],
}


@dataclass(frozen=True)
class Slip:
    project: str
    source: Source
    kind: str
    detail: str
    extent: str
    edit: Edit
    seed: int

    def __str__(self) -> str:
        where = " ".join(filter(None, (self.project, self.source.table, self.source.name)))
        return f"{where}: {self.kind}{f' ({self.detail})' if self.detail else ''}, {self.extent}"

    def plant(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The table with this slip in it. The seed chooses the year and the row."""
        draw, name = random.Random(f"{self} {self.seed}"), self.source.name
        own = pl.col("series" if "series" in rows else "program") == name if name else pl.lit(True)
        rows = rows.with_columns(_own=own, _row=pl.int_range(pl.len()))
        chosen = pl.col("_own")
        if self.extent != "every year" and "year" in rows:
            years = rows.filter(chosen)["year"].unique().sort()
            chosen &= (
                draw.choice(years.tail(1 if self.source.table == "quotas" else RECENT_YEARS).to_list())
                == _YEAR
            )
        if self.extent == "one cell":
            chosen &= pl.col("_row") == draw.choice(rows.filter(chosen)["_row"].to_list())
        return self.edit(rows.with_columns(_chosen=chosen), pl.col("_chosen")).drop("_own", "_row", "_chosen")


def all_slips(project: str, tables: dict[str, pl.DataFrame], seed: int) -> Iterator[Slip]:
    """Every slip that changes the project's records, once."""
    for source in SOURCES[project]:
        rows = tables[source.table]
        for kind, detail, edit in _edits(source, rows):
            made = [rows]
            for extent in EXTENTS:
                slip = Slip(project, source, kind, detail, extent, edit, seed)
                if extent == "one year" and "year" not in rows:
                    continue
                planted = slip.plant(rows)
                if not any(planted.equals(other) for other in made):
                    made.append(planted)
                    yield slip


def _edits(source: Source, rows: pl.DataFrame) -> Iterator[tuple[str, str, Edit]]:
    for column, units in source.units.items():
        for unit, factor in units:
            yield "another unit", f"{column} in {unit}", _setting(**{column: pl.col(column) * factor})
        yield "blanks as zeros", column, _setting(**{column: pl.lit(0)})
    for step in (1, -1):
        if "year" in rows:
            yield "years off by one", f"{step:+}", _setting(**_later(rows, step))
        if "age" in rows:
            yield "ages off by one", f"{step:+}", _setting(age=pl.col("age") + step)
    for one, other in source.swaps:
        yield "columns swapped", f"{one}, {other}", _setting(**{one: pl.col(other), other: pl.col(one)})
    if "age" in rows and source.table != "fish":
        yield "columns swapped", "ages 2, 3", partial(_swap_ages, 2, 3)
    for column, code in source.codes.items():
        if isinstance(code, str):
            yield "a misspelt code", column, _setting(**{column: pl.col(column).str.replace("^(..).", "$1")})
        yield "a changed code", column, _setting(**{column: pl.lit(code)})
    yield "copied twice", "", _copy
    yield "missing", "", lambda rows, chosen: rows.filter(~chosen)
    yield "cut short", "", _cut_short
    if "year" in rows:
        yield "last year pasted", "", _paste


def _setting(**values: pl.Expr) -> Edit:
    def edit(rows: pl.DataFrame, chosen: pl.Expr) -> pl.DataFrame:
        return rows.with_columns(
            pl.when(chosen & pl.col(name).is_not_null())
            .then(value.cast(rows.schema[name]))
            .otherwise(name)
            .alias(name)
            for name, value in values.items()
        )

    return edit


def _later(rows: pl.DataFrame, years: int) -> dict[str, pl.Expr]:
    dates = {"date": pl.col("date").dt.offset_by(f"{years}y")} if "date" in rows else {}
    return {"year": _YEAR + years, **dates}


def _swap_ages(one: int, other: int, rows: pl.DataFrame, chosen: pl.Expr) -> pl.DataFrame:
    """Ages are columns in the sheets that people keep. A swap takes both cells of a year."""
    in_year = pl.col("_own") & chosen.any().over("year")
    return _setting(age=pl.col("age").replace({one: other, other: one}))(rows, in_year)


def _copy(rows: pl.DataFrame, chosen: pl.Expr) -> pl.DataFrame:
    return pl.concat([rows, rows.filter(chosen).with_columns(file=pl.col("file") + " (copy)")])


def _cut_short(rows: pl.DataFrame, chosen: pl.Expr) -> pl.DataFrame:
    """Lose the last third of the chosen rows."""
    return rows.filter(~(chosen & (chosen.cum_sum() > (2 * chosen.sum() + 2) // 3)))


def _paste(rows: pl.DataFrame, chosen: pl.Expr) -> pl.DataFrame:
    """Each chosen row gives way to the year before's; a whole year does so however many rows it has."""
    place = pl.col("_own").cum_sum().over("year")
    rows = rows.with_columns(
        _place=pl.when((chosen == pl.col("_own")).all().over("year")).then(0).otherwise(place)
    )
    lost = rows.filter(chosen).select("year", "_place").unique()
    earlier = rows.filter("_own").with_columns(_place=place).with_columns(**_later(rows, 1))
    whole = earlier.join(lost.filter(_place=0), on="year", how="semi", maintain_order="left")
    single = earlier.join(lost, on=["year", "_place"], how="semi", maintain_order="left")
    pasted = pl.concat([whole, single]).with_columns(pl.col("line") + rows["line"].max())
    kept = rows.filter(~(chosen & _YEAR.is_in(pasted["year"].implode())))
    return pl.concat([kept, pasted], how="vertical_relaxed").drop("_place")
