"""Whole projects whose records come through [[extracts]]."""

import datetime
import json

import openpyxl
import polars as pl
import pytest

from assessment.simulation.lake import simulate_lake
from pipelines.errors import SettingsError
from pipelines.examples.demo import SEED, write_demo
from pipelines.project.files import file_states, take_snapshot
from pipelines.project.folder import load_project
from pipelines.reading.extracts import read_extract
from warehouse.catalog import all_tables

BOOK = "agency/walleye.xlsx"


def entry(file, table="quotas"):
    return f'[[extracts]]\ntable = "{table}"\nfile = "{file}"\nconstants = {{ stock = "walleye" }}\n'


def set_cell(project, sheet, cell, value):
    book = openpyxl.load_workbook(project.folder / BOOK)
    book[sheet][cell] = value
    book.save(project.folder / BOOK)


@pytest.fixture
def shapes(project_at, cases, tmp_path):
    return project_at(cases / "agency-shapes").copy_to(tmp_path / "shapes")


def test_a_workbook_gives_the_known_advice_and_each_value_keeps_its_cell(project_at, cases, tmp_path):
    project = project_at(cases / "walleye-workbook").copy_to(tmp_path / "walleye")
    expected = json.loads(project.read("expected.json"))
    project.refresh()
    for table, column in (("fits", "objective"), ("rah", "rah_mean"), ("tac", "tac")):
        assert project.value(f"SELECT {column} FROM {table}") == pytest.approx(
            expected[table][column], rel=1e-5
        )
    told = project.run("explain", "walleye").out
    assert (
        f"ohio_sport in 2025: 2,900,466 from {BOOK}, sheet harvest, line 51, cell C51, under 'OH sport'"
        in told
    )
    assert "sheet effort, lines 4-51; 'MI sport' in B" in told
    assert project.run("verify", "--all").code == 0

    book = openpyxl.load_workbook(project.folder / BOOK)
    places = project.rows("FROM influence WHERE age IS NULL")
    assert {"harvest", "effort"} <= {row["sheet"] for row in places}
    for row in places:
        assert book[row["sheet"]][row["cell"]].value == pytest.approx(row["observed"])

    set_cell(project, "effort", "C51", 2253319000)
    slips = project.findings().filter(severity="error", column="effort")
    assert slips.select("sheet", "line", "heading").rows() == [("effort", 51, "OH sport")]


def test_each_query_of_the_agency_shapes_gives_its_rows(shapes):
    ran = shapes.run("check")
    assert "rows left out by `where`" in ran.err
    assert ran.code == 0, ran.out
    for sql, rows in json.loads(shapes.read("expected.json")).items():
        assert [list(row.values()) for row in shapes.rows(sql)] == rows


def test_a_fish_takes_its_sets_date_and_follows_a_correction(shapes):
    def first_date():
        with shapes.records() as (records, _):
            return records.rows("fish")["date"][0]

    assert first_date() == datetime.date(2021, 10, 4)
    shapes.edit("agency/lifts.csv", "202101,7,10,4", "202101,7,10,3")
    assert first_date() == datetime.date(2021, 10, 3)


def test_kept_and_released_from_two_extracts_are_one_catch_but_two_values_are_an_error(project_at, tmp_path):
    project = project_at(tmp_path)
    project.write("creel.csv", "year,interview,kept_wae,rel_wae\n2020,1,3,4\n")
    one = (
        '[[extracts]]\ntable = "creel_catches"\nfile = "creel.csv"\nconstants = {{ program = "boats" }}\n'
        'across = {{ headings = "species", cells = "{}" }}\ncodes = {{ species = {{ {} = "walleye" }} }}\n'
    )
    project.write("percid.toml", one.format("kept", "kept_wae") + one.format("released", "rel_wae"))
    with project.records() as (records, _):
        assert set(records.findings["rule"]) == {"catch_without_interview"}
        assert records.usable("creel_catches").select("kept", "released").rows() == [(3, 4)]
    project.edit("percid.toml", '"released"', '"kept"')
    assert "duplicate_key" in project.findings()["rule"]


@pytest.mark.parametrize("name", ["agency/2024/TAC.csv", "stocks/tac.csv"])
def test_the_files_of_extracts_are_watched(tmp_path, name):
    (tmp_path / "percid.toml").write_text(entry("**/tac*.csv"), encoding="utf-16")
    before = take_snapshot(tmp_path)
    (tmp_path / name).parent.mkdir(parents=True)
    (tmp_path / name).write_text("year,tac\n")
    assert name in file_states(tmp_path)
    assert take_snapshot(tmp_path).records_key != before.records_key


@pytest.mark.parametrize("file", ["../tac.csv", "/tac.csv", "C:/tac.csv", "published/tac.csv"])
def test_an_extracts_file_must_be_inside_the_project(tmp_path, file):
    (tmp_path / "percid.toml").write_text(entry(file))
    with pytest.raises(SettingsError, match=r"entry 1: .*(inside the project|that percid writes)"):
        load_project(tmp_path)


def test_a_missing_file_and_conflicting_entries_are_reported(project_at, tmp_path):
    project = project_at(tmp_path)
    project.write("records/quotas/tac.csv", "year,west,east\n2020,1,2\n")
    one = '[[files]]\ntable = "quotas"\ncolumns = {{ tac = "{0}" }}\nconstants = {{ stock = "{0}" }}\n'
    project.write("percid.toml", one.format("west") + one.format("east") + entry("gone.csv"))
    assert set(project.findings().filter(severity="error")["rule"]) == {"unreadable_file", "partly_read"}


def test_the_demos_workbook_holds_the_simulated_catches(tmp_path):
    write_demo(tmp_path)
    [(extract, [path])] = load_project(tmp_path).extract_files
    rows, findings, _ = read_extract(path.read_bytes(), path.name, all_tables()[extract.table], extract)
    simulated = simulate_lake(SEED).records["creel_catches", "new_york_creel"]
    columns = ("program", "year", "interview", pl.col("species").str.replace(" ", "_"), "kept")
    assert findings.is_empty()
    assert sorted(rows.select(columns).rows()) == sorted(simulated.select(columns).rows())


def test_interviews_with_no_design_may_be_queried_but_give_no_stock_a_catch(shapes, cases):
    stock = (cases / "walleye-plan/stocks/walleye.toml").read_text(encoding="utf-8")
    source = '[fleets.ohio_sport]\nrecords = { kind = "creel", program = "boat_creel" }'
    shapes.write("stocks/walleye.toml", stock.replace("[fleets.ohio_sport]", source))
    ran = shapes.run("check")
    assert ran.code == 1 and "no row of creel_strata has the program 'boat_creel'" in ran.err

    shapes.write("records/creel_strata/a.csv", "program,year,method,days\nboat_creel,2021,access,30\n")
    assert shapes.findings().filter(rule="unknown_creel_stratum").height == 9


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("ages = [2, 7]", "ages = [2, 6]"),
        ("ages = [2, 6]\nplus_group = false", "plus_group = false"),
        ("ages = [2, 6]", None),
    ],
)
def test_a_plus_in_a_heading_must_be_the_series_plus_group(project_at, cases, tmp_path, setting, words):
    project = project_at(cases / "walleye-workbook").copy_to(tmp_path / "walleye")
    book = openpyxl.load_workbook(project.folder / BOOK)
    sheet = book["OH gill net ages"]
    [oldest] = [
        cell for row in sheet["A1:Z9"] for cell in row if "7" in str(cell.value) and "+" in str(cell.value)
    ]
    for row in range(oldest.row + 1, sheet.max_row + 1):
        if sheet.cell(row, oldest.column).value is not None:
            sheet.cell(row, oldest.column - 1).value = 0.01  # too few to look like a plus group
    sheet.cell(oldest.row, oldest.column - 1).value = "6+"
    sheet.delete_cols(oldest.column)
    book.save(project.folder / BOOK)
    project.edit("stocks/walleye.toml", "[surveys.ohio_gillnet]", f"[surveys.ohio_gillnet]\n{setting}")
    said = project.findings().filter(rule="folded_ages")["message"].to_list()
    assert [words in message for message in said] == ([True] if words else [])
