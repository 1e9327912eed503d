"""The annual report's tables as an Excel workbook, from the published tables alone."""

import io
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection
from xlsxwriter import Workbook

from assessment.units import KG_PER_POUND
from pipelines.reports.workbook.layout import Block, Field, Layout
from pipelines.reports.workbook.sheets import CATCH, NOTE, PLAIN, SHEETS, TEXT, WHOLE, Sheet, Shown
from pipelines.reports.workbook.stocks import ReportedStock, reported_stocks
from warehouse.catalog import all_tables
from warehouse.published import read_rows
from warehouse.sql import quoted

WORKBOOK = "annual-report.xlsx"

Rows = list[tuple[ReportedStock, pl.DataFrame]]


def write_workbook(connection: DuckDBPyConnection, folder: Path) -> None:
    stocks = reported_stocks(connection)

    def rows_of(table: str) -> Rows:
        wanted = [stock.release_id for stock in stocks if stock.release_id]
        sql = f"FROM {quoted(table)} WHERE list_contains(?, release_id)"
        rows = read_rows(connection, sql, wanted)
        found = [(stock, rows.filter(stock=stock.stock)) for stock in stocks]
        found = [(stock, own) for stock, own in found if own.height]
        return [(stock, _as_adopted(stock, own)) for stock, own in found] if table == "tac" else found

    saved = io.BytesIO()
    with Workbook(saved, {"in_memory": True}) as workbook:
        # With a fixed date the same results give the same bytes, so a copy open in Excel is left in peace.
        workbook.set_properties({"title": "Annual report", "created": datetime(2000, 1, 1)})
        layout = Layout(workbook)
        layout.add_sheet("Summary", "Harvest advice", [_summary(stocks, rows_of("tac"), rows_of("rah"))])
        for sheet in SHEETS:
            if blocks := [
                _block(stock, rows, _fields(sheet, stock, rows)) for stock, rows in rows_of(sheet.table)
            ]:
                layout.add_sheet(sheet.name, sheet.title, blocks)
        if blocks := [_abundance_at_age(stock, rows) for stock, rows in rows_of("stock_at_age")]:
            layout.add_sheet("Abundance at age", "Estimated abundance at age on 1 January", blocks)
        if blocks := [_warnings(stock, rows) for stock, rows in rows_of("warnings")]:
            layout.add_sheet("Warnings", "What validation, the fit and the rule warned of", blocks)
        layout.add_sheet(
            "Releases", "The release shown for each stock", [_states(stocks, rows_of("verdict"))]
        )
    (folder / WORKBOOK).write_bytes(saved.getvalue())


def _as_adopted(stock: ReportedStock, tacs: pl.DataFrame) -> pl.DataFrame:
    schema = {"adopted_tac": pl.Float64, "adopted_reason": pl.String}
    return tacs.with_columns(pl.DataFrame(stock.adopted, schema, orient="row"))


def _block(stock: ReportedStock, rows: pl.DataFrame, fields: Iterable[Field]) -> Block:
    has_areas = "area" in rows.columns and set(rows["area"]) != {"all"}
    area = [Field("Area", TEXT, rows["area"].to_list())] if has_areas else []
    heading = f"{stock.name}: data through {stock.assessment_year}"
    fields = [*area, *fields]
    places = [f" ({name})" for name in rows["area"]] if has_areas else [""] * rows.height
    notes = [
        f"{field.heading}{place}: {text}"
        for field in fields
        if field.format == NOTE
        for place, text in zip(places, field.values, strict=True)
        if text
    ]
    columns = [field for field in fields if field.format != NOTE]
    return Block(columns, heading, stock.caution, notes=notes)


def _fields(sheet: Sheet, stock: ReportedStock, rows: pl.DataFrame) -> Iterator[Field]:
    for shown in sheet.columns:
        if rows[shown.column].null_count() < rows.height:
            declared = all_tables()[sheet.table].column(shown.column).unit
            unit = rows["unit"][0] if shown.format == CATCH else declared
            yield from _with_unit(shown, unit, rows[shown.column], stock.in_pounds)


def _with_unit(shown: Shown, unit: str | None, values: pl.Series, in_pounds: bool) -> Iterator[Field]:
    format = WHOLE if shown.format == CATCH else shown.format
    yield Field(f"{shown.heading} ({unit})" if unit else shown.heading, format, values.to_list())
    if unit == "kg" and in_pounds:
        yield Field(f"{shown.heading} (lb)", format, (values / KG_PER_POUND).to_list())


def _summary(stocks: list[ReportedStock], tacs: Rows, rahs: Rows) -> Block:
    """A line for each area with advice, and for each stock with none."""
    ranges = {(stock, row["area"]): row for stock, own in rahs for row in own.to_dicts()}
    advised = {
        stock: [ranges.get((stock, row["area"]), {}) | row for row in own.to_dicts()] for stock, own in tacs
    }
    rows = [(stock, row) for stock in stocks for row in advised.get(stock, [{}])]
    names = []
    for stock, row in rows:
        area = "" if row.get("area", "all") == "all" else f": {row['area']}"
        remark = stock.alarm.partition("\n")[0] or ("" if row else "It has no harvest rule.")
        names.append(f"{stock.name}{area}\n{remark}".strip())
    fields = [Field("Stock", TEXT, names)]
    for column, heading, format in (
        ("quota_year", "Quota year", PLAIN),
        ("unit", "Unit", TEXT),
        ("rah_min", "Minimum RAH", WHOLE),
        ("rah_mean", "Mean RAH", WHOLE),
        ("rah_max", "Maximum RAH", WHOLE),
        ("previous_tac", "Last year's TAC", WHOLE),
        ("tac", "TAC by the rule", WHOLE),
        ("adopted_tac", "Adopted TAC", WHOLE),
    ):
        fields.append(Field(heading, format, [row.get(column) for _, row in rows]))
        pounds = [
            row[column] / KG_PER_POUND
            if stock.in_pounds and row.get("unit") == "kg" and row[column] is not None
            else None
            for stock, row in rows
            if column in ("tac", "adopted_tac")
        ]
        if any(value is not None for value in pounds):
            fields.append(Field(f"{heading} (lb)", WHOLE, pounds))
    fields.append(Field("Standing", TEXT, [stock.standing for stock, _ in rows]))
    return Block(
        fields,
        alarming_rows=[number for number, (stock, _) in enumerate(rows) if stock.caution],
        notes=[f"{stock.name}: {' '.join(stock.remarks)}" for stock in stocks if stock.remarks],
    )


def _states(stocks: list[ReportedStock], verdicts: Rows) -> Block:
    verdict_of = {stock: rows["verdict"][-1] for stock, rows in verdicts}
    fields = [
        Field("Stock", TEXT, [stock.name for stock in stocks]),
        Field("Data through", PLAIN, [stock.assessment_year for stock in stocks]),
        Field("Release", TEXT, [stock.release_id for stock in stocks]),
        Field("Diagnostics", TEXT, [verdict_of.get(stock) for stock in stocks]),
        Field("State", TEXT, [stock.alarm or "Up to date" for stock in stocks]),
    ]
    return Block(fields, alarming_rows=[number for number, stock in enumerate(stocks) if stock.alarm])


def _abundance_at_age(stock: ReportedStock, rows: pl.DataFrame) -> Block:
    ages = sorted(set(rows["age"]))
    wide = rows.pivot("age", index=["area", "year"], values="abundance")
    fields = [
        Field(f"Age {age}{'+' if age == ages[-1] else ''} (fish)", WHOLE, wide[str(age)].to_list())
        for age in ages
    ]
    return _block(stock, wide, [Field("Year", PLAIN, wide["year"].to_list()), *fields])


def _warnings(stock: ReportedStock, rows: pl.DataFrame) -> Block:
    columns = (
        ("message", "Warning", TEXT),
        ("step", "Step", TEXT),
        ("file", "File", TEXT),
        ("line", "Line", PLAIN),
    )
    return _block(
        stock, rows, [Field(heading, format, rows[name].to_list()) for name, heading, format in columns]
    )
