"""A stock's derived series joined to its annual records, as the rows that its model is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import polars as pl

from assessment.series.fills import DOUBTFUL
from assessment.settings.series import RecruitSurvey
from assessment.settings.stock import ONLY_AREA, StockSettings
from pipelines.project.recipes import BIOLOGY, Recipe
from pipelines.series.deriving import in_form
from pipelines.steps.calls import Tables
from quality.rules.raw import PARTIAL_TOTAL, THIN_SAMPLING, TWO_SOURCES, UNUSED_INPUT
from warehouse.tables.series import SERIES_AT_AGE, SERIES_TOTALS

_FAULTS = pl.Schema(
    {"series": pl.String, "year": pl.Int64, "rule": pl.String, "value": pl.String, "message": pl.String}
)
_DERIVED = {"annual_totals": SERIES_TOTALS.name, "annual_at_age": SERIES_AT_AGE.name}
_PREFER = 'say which counts with prefer = "raw" or "annual", or give the source a first_year'
_SERIES_YEAR = ["series", "year"]


@dataclass(frozen=True)
class Joined:
    rows: Tables  # by annual table; a derived row has no file or line
    tables: Tables  # for the release
    faults: pl.DataFrame


def join_series(
    stock: str, settings: StockSettings, annual: Tables, derived: Sequence[tuple[Recipe, Tables]]
) -> Joined:
    rows, faults = dict(annual), [pl.DataFrame(schema=_FAULTS)]
    if not derived:
        return Joined(rows, {}, faults[0])
    names = dict.fromkeys(name for _, frames in derived for name in frames)
    tables = {
        name: pl.concat([frames[name] for _, frames in derived if name in frames], how="diagonal_relaxed")
        for name in names
    }
    of_series = [(recipe, frames) for recipe, frames in derived if recipe.series != BIOLOGY]
    of_fleets = [(recipe, frames) for recipe, frames in derived if recipe.series in settings.fleets]
    faults += [_partial_years(of_series), _counted_twice(of_fleets), _doubts(tables["series_notes"])]
    faults.append(_unused(tables["series_notes"]))
    tables |= _summed(tables[SERIES_TOTALS.name], tables[SERIES_AT_AGE.name])

    prefer = {recipe.series: recipe.source.prefer for recipe, _ in of_series}
    in_annual = pl.concat(annual[name].select(_SERIES_YEAR) for name in _DERIVED)
    both = tables[SERIES_TOTALS.name].select(_SERIES_YEAR).join(in_annual, on=_SERIES_YEAR, how="semi")
    both = both.with_columns(
        prefer=pl.col("series").replace_strict(prefer, default=None, return_dtype=pl.String)
    )
    message = pl.format(f"{{}} has both annual and raw records for {{}}; {_PREFER}", *_SERIES_YEAR)
    faults.append(_faults(both.filter(pl.col("prefer").is_null()), TWO_SOURCES.name, message))
    raw_wins = pl.col("prefer").eq_missing("raw")
    for name, own in _DERIVED.items():
        yields = both.filter(~raw_wins).select(*_SERIES_YEAR, _yields=True)
        made = tables[own].join(yields, on=_SERIES_YEAR, how="left", maintain_order="left")
        made = made.with_columns(in_model=pl.col("_yields").is_null() & _in_model(settings, "age" in made))
        tables[own] = made.drop("_yields")
        kept = annual[name].join(both.filter(raw_wins), on=_SERIES_YEAR, how="anti", maintain_order="left")
        rows[name] = _stacked(kept, made.filter("in_model").with_columns(stock=pl.lit(stock)))

    of_biology = [
        (recipe, frames["series_biology"]) for recipe, frames in derived if recipe.series == BIOLOGY
    ]
    if of_biology:
        rows["biology"], found = _joined_biology(stock, settings, annual["biology"], of_biology)
        faults.append(found)
    return Joined(rows, tables, pl.concat(faults))


def _stacked(annual: pl.DataFrame, made: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([annual, made], how="diagonal_relaxed").select(annual.columns)


def _faults(rows: pl.DataFrame, rule: str, message: pl.Expr, value: str | None = None) -> pl.DataFrame:
    named = pl.col(value) if value else pl.lit(None)
    return (
        rows.with_columns(rule=pl.lit(rule), value=named, message=message)
        .select(_FAULTS.names())
        .cast(_FAULTS)
    )


def _in_model(settings: StockSettings, has_ages: bool) -> pl.Expr:
    tests = []
    for name, series in settings.series.items():
        first, last = settings.ages_of(name)
        # A recruit survey sees a year class before the model does.
        lead = settings.ages[0] - first if isinstance(series, RecruitSurvey) else 0
        test = (pl.col("series") == name) & (pl.col("year") >= settings.first_year - lead)
        if has_ages and not isinstance(series, RecruitSurvey):
            test &= (pl.col("age") >= first) & ((pl.col("age") <= last) | series.plus_group)
        tests.append(test)
    return pl.any_horizontal(tests)


def _summed(totals: pl.DataFrame, at_age: pl.DataFrame) -> Tables:
    """Sources are independent, so their variances add. One with no error, such as a census, adds none."""

    def whole(name: str) -> pl.Expr:
        return pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum())

    def error(name: str) -> pl.Expr:
        return pl.when(pl.col(name).count() > 0).then(pl.col(name).pow(2).sum().sqrt())

    alone = pl.len() == 1
    summed = totals.group_by(_SERIES_YEAR).agg(
        *map(whole, ("total", "effort", "nominal")),
        *map(error, ("total_se", "effort_se")),
        sample_size=pl.col("sample_size").max(),  # sources may share their aged fish
        cv=pl.when(alone).then(pl.col("cv").first()).otherwise(error("total_se") / whole("total")),
    )
    summed = summed.with_columns(cv=pl.when(pl.col("cv") > 0, pl.col("cv").is_finite()).then("cv"))
    weight = pl.when(pl.col("weight_kg").is_not_null()).then("value")
    ages = at_age.group_by(*_SERIES_YEAR, "age").agg(
        whole("value"),
        error("value_se"),
        weight_kg=pl.when(alone)
        .then(pl.col("weight_kg").first())
        .otherwise((pl.col("weight_kg") * weight).sum() / weight.sum()),
        _sources=pl.len(),
    )
    # Ages of only a part of the year's catch would pass for those of the whole.
    catching = totals.group_by(_SERIES_YEAR).agg(_catching=(pl.col("total") > 0).sum())
    ages = ages.join(catching, on=_SERIES_YEAR).filter(
        pl.col("_sources").max().over(_SERIES_YEAR) >= pl.col("_catching")
    )
    return {
        SERIES_TOTALS.name: in_form(SERIES_TOTALS, [summed.sort(_SERIES_YEAR)]),
        SERIES_AT_AGE.name: in_form(SERIES_AT_AGE, [ages.sort(*_SERIES_YEAR, "age")]),
    }


def _partial_years(derived: Sequence[tuple[Recipe, Tables]]) -> pl.DataFrame:
    """The years that one of a series' sources lacks, in its total or in its ages, while another has them."""
    faults: list[tuple[str, int, str, str | None, str]] = []
    for recipe, frames in derived:
        source, kind = recipe.source, recipe.source.model_dump()["kind"]
        siblings = [other for each, other in derived if each.series == recipe.series]
        totals = frames[SERIES_TOTALS.name]
        years = {year for other in siblings for year in other[SERIES_TOTALS.name]["year"]}
        for year in sorted(years - set(totals["year"])):
            if (source.first_year or year) <= year <= (source.last_year or year):
                message = (
                    f"{recipe.series} sums several sources, but its {kind} records have nothing for {year}; "
                    "add them, or give that source a first_year or last_year"
                )
                faults.append((recipe.series, year, PARTIAL_TOTAL.name, None, message))
        aged = {year for other in siblings for year in other[SERIES_AT_AGE.name]["year"]}
        unaged = set(totals.filter(pl.col("total") > 0)["year"]) - set(frames[SERIES_AT_AGE.name]["year"])
        for year in sorted(aged & unaged):
            message = f"{recipe.series} has no ages for {year}, since its {kind} records have none"
            faults.append((recipe.series, year, THIN_SAMPLING.name, "unaged_year", message))
    return pl.DataFrame(faults, schema=_FAULTS, orient="row")


def _counted_twice(fleets: Sequence[tuple[Recipe, Tables]]) -> pl.DataFrame:
    """The years in which two sources, of one fleet or of two, choose the same catch."""
    faults = []
    for (one, its), (other, others) in combinations(fleets, 2):
        if one.overlaps(other):
            for year in sorted(
                set(its[SERIES_TOTALS.name]["year"]) & set(others[SERIES_TOTALS.name]["year"])
            ):
                message = (
                    f"a source of {one.series} and another of {other.series} choose the same records, so "
                    f"the catch of {year} would count twice; give them different programs, units or gears"
                )
                faults.append((other.series, year, TWO_SOURCES.name, None, message))
    return pl.DataFrame(faults, schema=_FAULTS, orient="row")


def _doubts(notes: pl.DataFrame) -> pl.DataFrame:
    """One warning for each series and rule."""
    doubtful = notes.filter(pl.col("rule").is_in(DOUBTFUL)).sort("series", "year")
    kinds = doubtful.group_by(
        "series", "rule", _own=pl.when(rule="model_warning").then("detail"), maintain_order=True
    ).agg(
        pl.col("year", "detail", "amount").first(),
        years=pl.col("year").drop_nulls().unique(maintain_order=True).cast(pl.String).str.join(", "),
    )
    amount = pl.col("amount").round_sig_figs(4).cast(pl.String).str.strip_suffix(".0")
    example = pl.format("{}: {} in {} (such as {} {})", "series", "rule", "years", amount, "detail")
    message = example.fill_null(pl.format("{}: {}", "series", "detail"))
    return _faults(
        kinds.with_columns(_rule="rule", _message=message), THIN_SAMPLING.name, pl.col("_message"), "_rule"
    )


def _unused(notes: pl.DataFrame) -> pl.DataFrame:
    """One warning for each series, of all that was given for it and played no part."""
    named = (
        notes.filter(rule=UNUSED_INPUT.name)
        .group_by("series", maintain_order=True)
        .agg(pl.col("year").first(), pl.col("detail").unique(maintain_order=True).str.join(". "))
    )
    return _faults(named, UNUSED_INPUT.name, pl.format("{}: {}", "series", "detail"))


def _joined_biology(
    stock: str, settings: StockSettings, annual: pl.DataFrame, derived: Sequence[tuple[Recipe, pl.DataFrame]]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Cell by cell, so that annual records may still give M or a maturity beside weights from raw ones."""
    cell, faults = ["area", "year", "age"], []
    rows = _in_each_area(annual, settings)
    for recipe, made in derived:
        made = made.filter(pl.col("age").is_between(*settings.ages), pl.col("year") >= settings.first_year)
        rows = rows.join(
            _in_each_area(made, settings), on=cell, how="full", coalesce=True, nulls_equal=True, suffix="_raw"
        )
        values = {name: (pl.col(name), pl.col(f"{name}_raw")) for name in ("weight_kg", "maturity")}
        twice = pl.any_horizontal(old.is_not_null() & new.is_not_null() for old, new in values.values())
        if recipe.source.prefer is None:
            years = (
                rows.filter(twice).select("year").unique().sort("year").with_columns(series=pl.lit(BIOLOGY))
            )
            message = pl.format(f"weight or maturity for {{}} has two sources; {_PREFER}", "year")
            faults.append(_faults(years, TWO_SOURCES.name, message))
        order = -1 if recipe.source.prefer == "raw" else 1
        rows = rows.with_columns(
            **{name: pl.coalesce(pair[::order]) for name, pair in values.items()}, stock=pl.lit(stock)
        ).select(annual.columns)
    return rows.sort(cell), pl.concat([pl.DataFrame(schema=_FAULTS), *faults])


def _in_each_area(rows: pl.DataFrame, settings: StockSettings) -> pl.DataFrame:
    """A row with a blank area stands for every area that has no row of its own."""
    own, shared = rows.drop_nulls("area"), rows.filter(pl.col("area").is_null())
    copies = [shared.with_columns(area=pl.lit(area)) for area in settings.areas]
    rows = pl.concat([own, *copies]).unique(["area", "year", "age"], keep="first", maintain_order=True)
    return rows.with_columns(pl.col("area").replace(ONLY_AREA, None))
