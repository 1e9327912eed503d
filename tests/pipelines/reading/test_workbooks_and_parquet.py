import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import polars as pl
import pytest
import xlsxwriter

from pipelines.reading import limits


def workbook(sheets, corner=(0, 0), finish=lambda book: None):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "default_date_format": "dd/mm/yyyy hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(corner[0] + number, corner[1], row)
        finish(book)
    return buffer.getvalue()


RECORD = {
    "net": 1,
    "day": date(2020, 4, 3),
    "start": time(15, 35),
    "lifted": datetime(2020, 4, 3, 6, 30),
    "weight_kg": 1.234,
    "effort": 1.23456789012e-7,
    "valid": True,
    "note": "101",
}


def test_a_workbook_keeps_its_types_digits_and_row_numbers(read):
    data = workbook(
        {"2020": [["Gill nets"], [], list(RECORD), list((RECORD | {"note": 101}).values())]}, (2, 1)
    )
    rows, findings = read(data)
    assert rows.select(*RECORD, "sheet", "line").to_dicts() == [RECORD | {"sheet": "2020", "line": 6}]
    assert findings.is_empty()


def test_parquet_keeps_its_types(read):
    buffer = io.BytesIO()
    pl.DataFrame([RECORD | {"note": 101.0, "tags": [1, 2]}]).write_parquet(buffer)
    rows, findings = read(buffer.getvalue())
    assert rows.select(*RECORD, "line").to_dicts() == [RECORD | {"line": 1}]
    assert findings.select("rule", "value").rows() == [("unused_column", "tags")]


def test_a_parquet_date_past_the_calendar_is_one_bad_cell(read):
    frame = pl.DataFrame({"net": [1, 2, 3], "day": [2**31 - 1, 0, None], "lifted": [-(2**62), 0, None]})
    frame.cast({"day": pl.Date, "lifted": pl.Datetime("ms", "UTC")}).write_parquet(buffer := io.BytesIO())
    rows, findings = read(buffer.getvalue())
    assert rows["day"].to_list() == [None, date(1970, 1, 1), None]
    assert findings.select("line", "value").rows() == [(1, "a date out of range")] * 2


def test_every_sheet_is_read_or_named(read):
    header = ["net", "effort"]
    sheets = {
        "a": [header, [1, 2]],
        "notes": [["By Ohio"]],
        "b": [header, [2, 3]],
        "old": [header, [3, 4]],
        "e": [],
    }
    data = workbook(sheets, finish=lambda book: book.get_worksheet_by_name("old").hide())
    rows, findings = read(data)
    assert rows.select("sheet", "net").rows() == [("a", 1), ("b", 2)]
    assert findings.select("sheet", "rule").rows() == [("notes", "unused_text"), ("old", "unused_text")]
    assert read(data, sheet="OLD").rows["net"].to_list() == [3]
    assert "did you mean 'notes'" in read(data, sheet="note").findings["message"][0]


def test_an_error_or_an_uncalculated_formula_is_not_a_blank(read):
    def add_formulas(book):
        for row, result in enumerate(["#DIV/0!", "", 4], start=1):
            book.worksheets()[0].write_formula(row, 1, "=1/C1", None, result)

    rows, findings = read(workbook({"a": [["net", "effort"], [1], [2], [3]]}, finish=add_formulas))
    assert rows["effort"].to_list() == [None, None, 4]
    assert findings.select("line", "value").rows() == [(2, "#DIV/0!"), (3, "a formula with no saved result")]


def edited(data, old, new):
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy, "w") as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return copy.getvalue()


def test_a_librarys_0_for_a_formula_is_an_error_but_excels_is_not(read):
    data = workbook({"a": [["net", "effort", "note"], [1, "=2*3", "=A2"]]})
    rows, findings = read(data)
    assert rows["effort"].to_list() == [None]
    assert findings.select("column", "severity").rows() == [("effort", "error"), ("note", "error")]
    assert "open the workbook in Excel" in findings["message"][0]
    saved_by_excel = edited(data, b' fullCalcOnLoad="1"', b"")
    assert read(saved_by_excel).rows["effort"].to_list() == [0]
    assert read(saved_by_excel).findings.is_empty()
    from_r = edited(saved_by_excel, b"><f>2*3</f><v>0</v>", b' t="str"><f>2*3</f>')
    assert read(from_r).findings["column"].to_list() == ["effort"]


@pytest.mark.parametrize(("top", "left"), [(0, 0), (3, 2)])
def test_a_value_merged_over_rows_belongs_to_each(read, top, left):
    def merge(book):
        sheet = book.get_worksheet_by_name("b")
        sheet.merge_range(top + 1, left + 1, top + 3, left + 1, 0.25)
        for column, value in enumerate([5, 7]):  # one record, two rows tall
            sheet.merge_range(top + 5, left + column, top + 6, left + column, value)

    sheets = {"a": [], "b": [["net", "length_mm"], [1], [2], [3], [4]]}
    data = workbook(sheets, (top, left), merge)
    rows, findings = read(data)
    assert rows.select("net", "length_mm").rows() == [(1, 0.25), (2, 0.25), (3, 0.25), (4, None), (5, 7)]
    assert findings.is_empty()
    of_effort = read(edited(data, b"length_mm", b"effort")).findings
    assert of_effort.select("rule", "line").rows() == [("merged_amount", top + 2)]


def test_a_1904_workbook_gives_the_same_dates(read):
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for row in (["net", "day", "lifted"], [1, RECORD["day"], RECORD["lifted"]], [2, 42462, 42462 + 6.5 / 24]):
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    rows = read(buffer.getvalue()).rows
    assert rows.select("day", "lifted").rows() == [(RECORD["day"], RECORD["lifted"])] * 2


def test_hidden_rows_and_columns_are_read_with_one_warning(read):
    def hide(book):
        for row in (2, 3, 9):
            book.worksheets()[0].set_row(row, options={"hidden": True})
        book.worksheets()[0].set_column(2, 5, options={"hidden": True})

    rows, findings = read(workbook({"a": [["net", "effort"], [1, 5], [2, 6], [3, 7]]}, (0, 1), hide))
    assert rows["effort"].to_list() == [5, 6, 7]
    assert findings.select("rule", "severity").rows() == [("hidden_cells", "warning")]
    assert "2 of its rows, from row 3, and column effort." in findings["message"][0]


@pytest.mark.parametrize("share", [0.01, 0.5, 0.99])
def test_a_truncated_workbook_is_refused(read, share):
    data = workbook({"a": [["net"], [1]]})
    assert read(data[: int(share * len(data))], name="a.xlsx").findings["rule"].to_list() == [
        "unreadable_file"
    ]


def test_a_workbook_that_lists_no_sheet_does_not_vanish(read):
    whole, damaged = io.BytesIO(workbook({"a": [["net"], [1]]})), io.BytesIO()
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(damaged, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"<sheet ", b"<lost "))
    assert read(damaged.getvalue()).findings["rule"].to_list() == ["unreadable_file"]


def test_a_workbook_that_would_expand_hugely_is_refused(read, monkeypatch):
    far = workbook(
        {"a": [["net"], [1]]}, finish=lambda book: book.worksheets()[0].write(1_000_000, 16_000, 1)
    )
    assert "cells in a sheet" in read(far).findings["message"][0]
    repeated = workbook({"a": [["net", "note"], *[[1, "x" * 30_000]] * 100]})
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 1_000_000)
    assert "bytes of text" in read(repeated).findings["message"][0]
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 1000)
    assert "bytes, unpacked" in read(far).findings["message"][0]
