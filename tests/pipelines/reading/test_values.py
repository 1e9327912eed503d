import json
from dataclasses import replace
from datetime import date, datetime, time

import pytest

from warehouse.schema import Column, Table


@pytest.fixture
def column(read):
    """Reads one column's cells from a tab-separated file; gives the values and the findings."""

    def column(name, cells, **options):
        lines = [f"net\t{name}", *(f"{net}\t{cell}" for net, cell in enumerate(cells))]
        rows, findings = read("\n".join(lines), **options)
        return rows[name].to_list(), findings

    return column


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("effort", ["1,234.5", "1,234", "1.234", "2e3", ".5"], [1234.5, 1234, 1.234, 2000, 0.5]),
        ("effort", ["1.234,5", "1,234", "1.234", "1\u202f234,5"], [1234.5, 1.234, 1234, 1234.5]),
        ("effort", ["7,206,000", "1,234", "1'234"], [7206000, 1234, 1234]),
        ("effort", ["\u22122", "(3.5)", "4-", "\uff15"], [-2, -3.5, -4, 5]),
        ("effort", ["", "NA", "n/a", "NULL", ".", "-", "#N/A", "NaN", "0"], [None] * 8 + [0]),
        ("day", ["03/04/2020", "25/04/2020"], [date(2020, 4, 3), date(2020, 4, 25)]),
        ("day", ["03/04/2020", "4/25/20"], [date(2020, 3, 4), date(2020, 4, 25)]),
        (
            "day",
            ["2020-04-03", "2020/4/3", "20200403", "3 Apr 2020", "April 3rd, 2020", "03-Apr-20", "03APR2020"],
            [date(2020, 4, 3)] * 7,
        ),
        ("day", ["43924", "3 avril 2020", "Fri, 3 Apr 2020", "2020-04-03 00:00:00"], [date(2020, 4, 3)] * 4),
        ("start", ["15:35", "3:35 PM", "1535", "15h35", "15:35:00"], [time(15, 35)] * 5),
        ("start", ["935", "12:05 am", "12:05 p.m."], [time(9, 35), time(0, 5), time(12, 5)]),
        (
            "lifted",
            ["2020-04-25T18:00:00Z", "4/25/2020 6:00 PM", "43946.75", "2020-04-25"],
            [datetime(2020, 4, 25, 18)] * 3 + [datetime(2020, 4, 25)],
        ),
        ("valid", ["TRUE", "no", "1", "F", ""], [True, False, True, False, None]),
        ("season", ["SPRING", " Autumn ", "winter"], ["spring", "autumn", "winter"]),
        ("stock", ["Yellow Perch"], ["yellow_perch"]),
        ("note", ["None", "=SUM(A1)", "007", "{}"], ["None", "=SUM(A1)", "007", "{}"]),
    ],
)
def test_spellings(column, name, cells, expected):
    values, findings = column(name, cells)
    assert values == expected
    assert findings.is_empty()


@pytest.mark.parametrize(
    ("name", "cell", "setting", "expected"),
    [
        ("effort", "1,234", {"decimal": ","}, 1.234),
        ("effort", "1.234", {"decimal": ","}, 1234),
        ("day", "03/04/2020", {"date_order": "mdy"}, date(2020, 3, 4)),
        ("day", "13-06-18", {"date_order": "ymd"}, date(2013, 6, 18)),
    ],
)
def test_what_is_ambiguous_names_the_setting_that_settles_it(column, name, cell, setting, expected):
    values, findings = column(name, [cell])
    assert values == [None]
    assert findings.select("rule", "value").rows() == [("ambiguous_value", cell)]
    assert f"set {next(iter(setting))} =" in findings["message"][0]
    assert column(name, [cell], **setting)[0] == [expected]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        *(("effort", ["1.5", "2.5", bad]) for bad in ("1,5", "inf", "1e999", "<5", "12 34", "#DIV/0!", "5%")),
        ("day", ["31/02/2020"]),
        ("day", ["25/04/2020", "26/04/2020", "04/27/2020"]),
        ("start", ["25:00"]),
        ("start", ["15.35"]),
        ("lifted", ["2020-04-25 24:61"]),
        ("valid", ["maybe"]),
    ],
)
def test_an_unreadable_cell_keeps_its_row(column, name, cells):
    values, findings = column(name, cells)
    assert [value is None for value in values] == [False] * (len(cells) - 1) + [True]
    assert findings.select("line", "rule", "value").rows() == [
        (len(cells) + 1, "unreadable_value", cells[-1])
    ]


def test_an_integer_is_never_rounded(read):
    rows, findings = read("net\n2.0\n2.5\n1e30\n")
    assert rows["net"].to_list() == [2, None, None]
    assert findings["line"].to_list() == [3, 4]


def test_sentinels_never_pass_silently(column):
    cells = ["-999.0", "9999", "999", "2.5"]
    _, findings = column("weight_kg", cells, units={"weight_kg": "lb"})
    assert findings["rule"].to_list() == ["sentinel", "possible_sentinel", "possible_sentinel"]
    values, findings = column("effort", cells, missing=[-999, "9999", 999])
    assert (values, findings.height) == ([None, None, None, 2.5], 0)
    assert column("effort", ["999", "1200"])[1].is_empty()


@pytest.mark.parametrize(
    ("name", "unit", "expected"),
    [
        ("weight_kg", "Pounds", 22.6796185),
        ("weight_kg", "g", 0.05),
        ("length_mm", "in", 1270),
        ("length_mm", "feet", 15240),
        ("temperature_c", "F", 10),
        ("effort", "thousands", 50000),
        ("effort", 0.3048, 15.24),
    ],
)
def test_units(column, name, unit, expected):
    assert column(name, ["50"], units={name: unit})[0] == [pytest.approx(expected, rel=1e-12)]


def test_an_agencys_headings_codes_and_constants(read):
    rows, findings = read(
        "SAM,SSN,EFFST\n1,01,1\n2,F,9\n3,9,1\n",
        columns={"net": "sam", "season": "SSN", "valid": "EFFST"},
        codes={"season": {"1": "spring", "f": "autumn", "9": ""}, "valid": {"9": False}},
        constants={"stock": "Walleye", "day": date(2020, 4, 3)},
    )
    assert findings.is_empty()
    assert rows.select("net", "season", "valid").rows() == [
        (1, "spring", True),
        (2, "autumn", False),
        (3, None, True),
    ]
    assert rows.select("stock", "day").unique().rows() == [("walleye", date(2020, 4, 3))]


def test_a_fault_of_a_whole_file_touches_only_the_stock_it_is_known_to_hold(read):
    assert read("", constants={"stock": "Walleye"}).findings["stock"].to_list() == ["walleye"]
    assert read("net,stock,efort\n1,perch,2\n").findings["stock"].to_list() == ["perch"]
    assert read("net,stock,efort\n1,perch,2\n2,pike,2\n").findings["stock"].to_list() == [None]


def test_covariates_are_kept_as_json(read, sets_table):
    columns = (*sets_table.columns, Column("covariates", "text", ""))
    table = replace(sets_table, columns=columns, extra_columns="covariates")
    rows, findings = read('net;Secchi (m);grid;crew\n1;1,50;007;"a ""b"""\n2;NA;;\n3;-999;12;\n', table)
    assert [text and json.loads(text) for text in rows["covariates"]] == [
        {"secchi_m": 1.5, "grid": "007", "crew": 'a "b"'},
        None,
        {"secchi_m": -999, "grid": 12},
    ]
    assert findings.select("line", "column", "rule").rows() == [(4, "secchi_m", "sentinel")]


def test_real_tows_agree_with_their_own_day_month_and_year(read, real_data):
    columns = (Column("date", "date", ""), Column("time", "time", ""), Column("more", "text", ""))
    table = Table("tows", "record", "", columns, extra_columns="more")
    rows, findings = read((real_data / "usgs-erie-trawl" / "WB_Effort.csv").read_bytes(), table)
    assert (rows.height, findings.height) == (447, 0)
    parts = [json.loads(text) for text in rows["more"]]
    assert rows["date"].to_list() == [date(each["year"], each["month"], each["day"]) for each in parts]
