import csv

import openpyxl
import polars as pl
import pytest

from pipelines.reports.workbook import WORKBOOK, write_workbook
from warehouse.published import open_published
from warehouse.publishing import write_tables
from warehouse.releases import store_release
from warehouse.status import record_status
from warehouse.store import open_warehouse

NAMES = ["=1+1", "<script>alert(1)</script>", "@SUM(A1)"]
STOCK_NAME = "=Doré jaune (simulated)"


def open_workbook(project):
    return openpyxl.load_workbook(project.folder / "published" / WORKBOOK)


def columns_under(sheet, heading):
    """The table below the line that starts with `heading`, by its headers."""
    rows = list(sheet.values)
    rows = rows[next(n for n, row in enumerate(rows) if str(row[0]).startswith(heading)) :]
    rows = rows[next(n for n, row in enumerate(rows) if row[1]) :]
    end = next((n for n, row in enumerate(rows) if not any(row[1:]) and "\n" not in str(row[0])), len(rows))
    return {column[0]: list(column[1:]) for column in zip(*rows[:end], strict=True) if column[0]}


@pytest.fixture(scope="module")
def awkward(refreshed_once, tmp_path_factory):
    """Beside the walleye: a held stock in kg that asks for pounds, and one that has never had a release."""
    project = refreshed_once.copy_to(tmp_path_factory.mktemp("workbook") / "project")
    with open_warehouse(project.folder) as warehouse:
        tables = {
            name: warehouse.select(name).drop("stock", "assessment_year", "release_id")
            for name in ("tac", "rah", "tac_shares")
        }
        tables = {
            name: rows.with_columns(unit=rows["unit"].replace("fish", "kg")) for name, rows in tables.items()
        }
        tables["tac_shares"] = tables["tac_shares"].with_columns(pl.Series("jurisdiction", NAMES))
        release = {"stock": "dore", "assessment_year": 2025, "release_id": "r", "name": STOCK_NAME}
        store_release(warehouse, {**release, "stock_file": "pounds = true"}, tables)
        record_status(warehouse, "dore", "held", reason="A total is below 0.")
        earlier = {**release, "assessment_year": 2020, "release_id": "old"}  # must not hide 2025 or its hold
        store_release(warehouse, earlier, {})
        record_status(warehouse, "dore", "published", assessment_year=2020, requested_year=2020)
        record_status(warehouse, "new", "failed", reason="An unknown key.")
        write_tables(warehouse)
    with open_published(project.folder) as connection:
        write_workbook(connection, project.folder / "published")
    return project


def test_the_numbers_equal_the_tables(refreshed_once):
    book = open_workbook(refreshed_once)
    name = refreshed_once.value("SELECT name FROM releases")
    assert "simulated" in name
    assert columns_under(book["Summary"], "Harvest advice")["Stock"] == [name]
    for sheet, header, sql in [
        ("TAC", "TAC by the rule (fish)", "SELECT tac FROM tac"),
        ("Shares", "TAC (fish)", "SELECT tac FROM tac_shares"),
        ("RAH", "Minimum RAH (fish)", "SELECT rah_min FROM rah"),
        ("Stock by year", "SSB (kg)", "SELECT ssb_kg FROM stock_summary ORDER BY year"),
        (
            "Abundance at age",
            "Age 7+ (fish)",
            "SELECT abundance FROM stock_at_age WHERE age = 7 ORDER BY year",
        ),
    ]:
        columns = columns_under(book[sheet], name)
        assert columns[header] == pytest.approx(refreshed_once.values(sql), rel=1e-14)
        assert not any("(lb)" in each for each in columns)


def test_pounds_stand_beside_kg_only_for_the_stock_that_asks(awkward):
    book = open_workbook(awkward)
    shares = columns_under(book["Shares"], STOCK_NAME)
    assert list(shares)[-2:] == ["TAC (kg)", "TAC (lb)"]
    assert shares["TAC (lb)"] == pytest.approx([kg * 2.2046226218 for kg in shares["TAC (kg)"]], rel=1e-9)
    assert list(columns_under(book["Shares"], "Lake Erie walleye"))[-1] == "TAC (fish)"
    pounds = columns_under(book["Summary"], "Harvest advice")["TAC by the rule (lb)"]
    assert pounds == [pytest.approx(sum(shares["TAC (lb)"])), None, None]


def test_names_stay_text(awkward):
    book = open_workbook(awkward)
    assert columns_under(book["Shares"], STOCK_NAME)["Jurisdiction"] == NAMES
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} == {"s", "n"}
    with (awkward.folder / "published/csv/tac_shares.csv").open(encoding="utf-8-sig", newline="") as file:
        names = [row["jurisdiction"] for row in csv.DictReader(file) if row["stock"] == "dore"]
    assert names == ["'=1+1", NAMES[1], "'@SUM(A1)"]


def test_stocks_without_current_advice_are_marked(awkward):
    book = open_workbook(awkward)
    held, new, walleye = columns_under(book["Summary"], "Harvest advice")["Stock"]
    assert "OUT OF DATE" in held and "NO ADVICE" in new and "\n" not in walleye
    for sheet in ("TAC", "Shares", "RAH"):
        assert book[sheet]["A3"].value.startswith(STOCK_NAME)
        assert book[sheet]["A4"].value.startswith("OUT OF DATE")
    assert "A total is below 0." in columns_under(book["Releases"], "The release")["State"][0]


def test_the_same_results_give_the_same_bytes(refreshed_once, tmp_path):
    with open_published(refreshed_once.folder) as connection:
        write_workbook(connection, tmp_path)
    assert (tmp_path / WORKBOOK).read_bytes() == (refreshed_once.folder / "published" / WORKBOOK).read_bytes()
