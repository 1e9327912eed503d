"""How the model fits each fleet and survey, their selectivity and catchability, and standardized indices."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pipelines.reports.dashboard.blocks import Block, Columns, Fold, Table, Text, cell, tabulate
from pipelines.reports.dashboard.charts import AGES, YEARS, Axis, Chart, Mark, mark, with_interval
from pipelines.reports.dashboard.published import Stock
from pipelines.reports.dashboard.series_names import SeriesNames
from pipelines.reports.dashboard.standing import check_tag, in_area
from pipelines.reports.dashboard.trends import BAND, FISHING_RATE, level
from pipelines.reports.dashboard.wording import count
from warehouse.rows import Row, grouped, having

LENGTHS = Axis("Length", "cm", "free")
RESIDUAL = Axis("Residual", "standard deviations")
MAX_CURVES = 5
_INDICES = {"ssb": "spawning stock", "f_mean": "fishing rate"}
_KINDS = {"fleets": "fleet", "discards": "discards", "surveys": "survey", "recruit_surveys": "recruit survey"}


def series_fits(stock: Stock) -> Iterator[Block]:
    yield Text(
        "The model should follow each series, and its misses (residuals) should show no pattern. "
        "Open a series to see its fit, selectivity and catchability."
    )
    values, residuals = [*stock.rows("fitted_values"), *stock.rows("fitted_by_sex_and_length")], "residuals"
    if ahead := _one_step_residuals(stock):
        values = [row | {"residual": ahead.get((row["series"], row["year"], row["age"]))} for row in values]
        residuals = "one-step-ahead residuals"
        yield Text(
            "These are one-step-ahead residuals: how far each record was from what the earlier records "
            "foretold. The first few have none, since nothing came before them."
        )
    elif "state_space" in stock.settings:
        yield Text(
            "These residuals are too small to judge by, since numbers and F were fitted to them. "
            "percid diagnose gives this release its one-step-ahead residuals."
        )
    fitted = grouped(values, "series")
    listed = [(group, name) for group in _KINDS for name in stock.settings.get(group, {})]
    names = SeriesNames(stock.settings)
    for position, (group, name) in enumerate(listed):
        rows = fitted.get(name, [])
        axis = total_axis(group, stock.settings[group][name])
        charts = [
            *_fit(names.of(name), rows, axis, residuals),
            *_selectivity(stock, name),
            *_catchability(stock, name, group),
        ]
        years = count(len({row["year"] for row in rows}), "year")
        detail = f"{_KINDS[group]}, {years}"
        if left_out := stock.settings[group][name].get("leave_out"):
            detail += f"; left out: {left_out if left_out == 'all' else ', '.join(map(str, left_out))}"
        yield Fold(names.of(name), charts, detail, is_open=position == 0)


def _one_step_residuals(stock: Stock) -> dict[tuple[str, int, int | None], float]:
    """A state-space fit's, by series, year and age, if the diagnostics are of the release on show."""
    study = stock.study("diagnostics")
    rows = study.rows("one_step_residuals") if study and not study.is_superseded else []
    return {(row["series"], row["year"], row["age"]): row["residual"] for row in rows}


def total_axis(group: str, settings: dict[str, Any]) -> Axis:
    if kind := settings.get("index_of"):
        return Axis(f"Index of {_INDICES.get(kind, kind.replace('_', ' '))}", "units")
    unit = settings.get("total", {}).get("unit", "fish")
    if group in ("fleets", "discards"):
        return Axis("Catch" if group == "fleets" else "Discards", unit)
    return Axis("Index", f"{unit} per unit of effort")


def _fit(label: str, rows: list[Row], axis: Axis, residuals: str) -> Iterator[Chart]:
    for (kind, sex), own in grouped(({"sex": None} | row for row in rows), "kind", "sex").items():
        name = label + (f", {sex}" if sex in ("female", "male") else "")
        if kind == "total":
            yield Chart(f"{name}: observed and fitted", YEARS, axis, _observed_and_fitted(own))
            marks = [mark("bars", "Residual", own, "residual", style="main")]
            note = "Above zero, the record is higher than the model's value. Few should lie beyond 2."
            yield Chart(f"{name}: {residuals}", YEARS, RESIDUAL, marks, note)
            continue
        if kind == "values at age":
            sums = [
                {
                    "year": year,
                    **{key: sum(row[key] or 0.0 for row in ages) for key in ("observed", "fitted")},
                }
                for year, ages in grouped(own, "year").items()
            ]
            marks = _observed_and_fitted(sums)
            yield Chart(f"{name}: observed and fitted", YEARS, axis, marks, "Summed over the fitted ages.")
        yield _bubbles(
            f"{name}: {residuals} of {kind}", own, "length_cm" if kind == "length shares" else "age"
        )


def _observed_and_fitted(rows: list[Row]) -> list[Mark]:
    return [
        mark("points", "Observed", rows, "observed", style="second"),
        mark("line", "Fitted", rows, "fitted", style="main"),
    ]


def _bubbles(title: str, rows: list[Row], column: str) -> Chart:
    rows = [row for row in rows if row["residual"] is not None]
    marks = []
    for name, sign in (("More than fitted", 1), ("Less than fitted", -1)):
        own = [row for row in rows if sign * row["residual"] > 0]
        marks.append(mark("bubbles", name, own, column, sizes=[row["residual"] for row in own]))
    classes = sorted({row[column] for row in rows})
    by_year = {
        year: {row[column]: row["residual"] for row in own} for year, own in grouped(rows, "year").items()
    }
    table = Table(
        RESIDUAL.title(),
        ["Year", *(f"Age {each}" if column == "age" else f"{each:g} cm" for each in classes)],
        [[cell(year), *(cell(found.get(each)) for each in classes)] for year, found in by_year.items()],
    )
    note = "A larger circle is a larger miss. Rows or diagonals of one kind suggest a fault in the model."
    return Chart(title, YEARS, AGES if column == "age" else LENGTHS, marks, note, own_table=[table])


def _selectivity(stock: Stock, series: str) -> Iterator[Chart]:
    by_length = stock.rows("selectivity_at_length", series=series)
    rows = by_length or stock.rows("selectivity", series=series)
    spells: list[tuple[int, Mark]] = []  # the years that share a curve, by the first of them
    for year, own in grouped(rows, "year").items():
        curve = mark("line", str(year), own, "selectivity", "length_cm" if by_length else "age")
        if spells and spells[-1][1].y == curve.y:
            spells[-1][1].name = f"{spells[-1][0]} to {year}"
        else:
            spells.append((year, curve))
    if not spells:
        return
    marks, note = [curve for _, curve in spells], "How readily this gear catches each kind of fish."
    if len(marks) > MAX_CURVES:
        picks = (step * (len(marks) - 1) // (MAX_CURVES - 1) for step in range(MAX_CURVES))
        marks = [replace(marks[pick], kind="ramp") for pick in picks]
        note += f" {MAX_CURVES} of its {len(spells)} curves are shown."
    axes = LENGTHS if by_length else AGES, Axis("Selectivity", "relative")
    yield Chart(f"{SeriesNames(stock.settings).of(series)}: selectivity", *axes, marks, note)


def _catchability(stock: Stock, series: str, group: str) -> Iterator[Chart]:
    axis = Axis(
        "Catchability", "F per unit of effort" if group in ("fleets", "discards") else "index per fish"
    )
    own = stock.settings[group][series]
    what, note = "Catchability", f"A rise means that the same effort takes more of the stock. {BAND}"
    is_state_space_catch = group == "fleets" and "state_space" in stock.settings
    if is_state_space_catch or own.get("catchability", {}).get("form") == "free":  # with no effort, q is F
        what, axis = "Fishing rate", FISHING_RATE
        note = f"This fleet's F at the age that it fishes most heavily. {BAND}"
    elif own.get("index_of"):
        axis = Axis("Catchability", "index per unit of what it measures")
    label = SeriesNames(stock.settings).of(series)
    for sex in ("", " females", " males"):  # the length model may have one a sex
        if rows := stock.rows("catchability", series=series + sex):
            line = mark("line", what, rows, "catchability", style="main")
            marks = [with_interval(line, (row["log_se"] for row in rows))]
            yield Chart(f"{label}{sex}: {what.lower()}", YEARS, axis, marks, note)


def indices(stock: Stock) -> Iterator[Block]:
    names = SeriesNames(stock.settings)
    standardized = grouped(stock.rows("standardized_indices", is_used=True), "series", "area")
    for (series, area), rows in standardized.items():
        ends: dict[str, Any] = {"low": [row["lower"] for row in rows], "high": [row["upper"] for row in rows]}
        marks = [
            mark("line", "Standardized", rows, "index", style="main", **ends),
            mark("points", "Nominal", rows, "nominal", style="second"),
        ]
        note = f"The nominal index is a plain mean. Standardizing allows for how sets were made. {BAND}"
        yield Chart(in_area(names.of(series), area), YEARS, total_axis("surveys", {}), marks, note)
        marks = [
            mark("line", "Nominal over standardized", rows, "proportional_difference", style="main"),
            *level("No difference", 1.0, "faint"),
        ]
        axis, note = Axis("Nominal over standardized", "ratio"), "A trend is a drift that was taken out."
        yield Chart(
            in_area(f"{names.of(series)}: what standardizing changed", area), YEARS, axis, marks, note
        )
    surveys = {*stock.settings.get("surveys", {}), *stock.settings.get("recruit_surveys", {})}
    for series, rows in grouped(stock.rows("series_totals"), "series").items():
        if series in surveys and series not in {name for name, _ in standardized}:
            line = with_interval(mark("line", "Nominal", rows, "total"), (row["cv"] for row in rows))
            note = f"Made from the survey's sets, and not standardized. {BAND}"
            yield Chart(names.of(series), YEARS, total_axis("surveys", {}), [line], note)
    remarks = [
        row for status in ("fail", "warning") for row in having(stock.rows("index_checks"), status=status)
    ]
    columns: Columns = {"Survey": lambda row: names.of(row["series"]), "Result": check_tag}
    yield from tabulate(
        "Remarks on the standardization", remarks, columns | {"Finding": "message"}, "", "prose"
    )
