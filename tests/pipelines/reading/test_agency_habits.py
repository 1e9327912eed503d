"""Subtotals, footnotes, copies and other habits of tables that are kept for people to read."""

import datetime

import pytest

from pipelines.reading.extracts import read_together
from pipelines.reading.options import Extract
from tests.pipelines.reading.test_shapes import FLEETS, MONTHLY, TABLES, ages, errors, extract, workbook


@pytest.mark.parametrize(
    ("date", "year"),
    [
        ("5/15/21", 2021),
        ("18-Jun-13", 2013),
        ("2021-05", 2021),
        ("2021-05-01 00:00:00", 2021),
        ("05/06/07", None),
    ],
)
def test_daily_and_monthly_rows_add_up_by_the_year_of_their_date(date, year):
    read = extract(f"when,total\n{date},4\n", columns={"year": "when"}, **MONTHLY)
    assert read.rows["year"].to_list() == [year]
    assert errors(read) == ([] if year else ["unreadable_value"])


@pytest.mark.parametrize("label", ["", "Season", "Jahr"])
def test_an_unmarked_subtotal_never_counts_twice(label):
    text = "year,month,total\n2020,May,100\n2020,June,200\n2020,{},{}\n"
    rows, findings, _ = extract(text.format(label, 300), **MONTHLY)
    assert findings.select("rule", "line").rows() == [("malformed_row", 4)]
    assert rows["total"].to_list() == [300]
    for chance, total in ((text.format("July", 300), 600), (text.format(label, 70), 370)):
        rows, findings, _ = extract(chance, **MONTHLY)
        assert findings.is_empty() and rows["total"].to_list() == [total]


def test_a_row_of_totals_is_no_fleet_unless_codes_names_it():
    text = "series,2020,2021\nOhio,1,2\nOntario,3,4\nTotal,4,6\n"
    keys = FLEETS | {"across": {"headings": "year", "cells": "total"}}
    read = extract(text, **keys)
    assert set(read.rows["series"]) == {"ohio", "ontario"} and not errors(read)
    assert "lake" in extract(text, codes={"series": {"Total": "lake"}}, **keys).rows["series"]


def test_the_title_of_a_second_table_is_not_passed_over_in_silence():
    read = ages("Ohio\nYear,2,3\n2020,1,2\n\nOntario\nYear,2,3\n2021,3,4\n")
    assert read.findings.select("rule", "line").rows() == [("unused_text", 5)]


@pytest.mark.parametrize(
    ("name", "note"), [("Harvest (000s)", None), ("Harvest", "Note: numbers are in thousands.")]
)
def test_a_unit_in_a_sheets_name_or_a_footnote_must_be_applied(name, note):
    book = workbook({name: [["Year", "OH"], [2020, 5], [note]]})
    assert errors(extract(book, **FLEETS)) == ["unapplied_units"]
    read = extract(book, units={"total": "thousands"}, **FLEETS)
    assert read.rows["total"].to_list() == [5000] and not errors(read)


@pytest.mark.parametrize(
    "header", [",Harvest,,Effort,\nYear,OH,MI,OH,MI", "Year,Harvest,,Effort,\n,OH,MI,OH,MI"]
)
def test_a_heading_that_repeats_under_groups_takes_its_groups_name(header):
    for group, cells, values in (("Harvest", "total", [1, 2]), ("Effort", "effort", [3, 4])):
        keys = FLEETS | {"across": {"headings": "series", "cells": cells}}
        codes = {"series": {f"{group} OH": "ohio", f"{group} MI": "michigan"}}
        read = extract(f"{header}\n2020,1,2,3,4\n", codes=codes, **keys)
        assert read.findings.is_empty()
        assert read.rows.select("year", "series", cells).rows() == [
            (2020, "ohio", values[0]),
            (2020, "michigan", values[1]),
        ]


def test_a_sheet_of_notes_beside_a_wide_table_is_no_fault_but_one_with_no_years_is():
    for other, expected in ((["Ohio", "by email"], []), (["Ohio", 12], ["unreadable_file"])):
        book = workbook({"harvest": [["Year", "OH"], [2020, 5]], "other": [["Source", "Sent"], other]})
        assert errors(extract(book, **FLEETS)) == expected


def test_a_spreadsheets_error_is_no_name():
    keys = {"columns": {"sample": ["lift", "net"]}, "constants": {"program": "nets"}}
    assert errors(extract("lift,net,date\n#REF!,7,2020-10-04\n", "survey_sets", **keys)) == [
        "unreadable_value"
    ]


def test_where_warns_of_a_rare_value_that_holds_the_wanted_word():
    text = "year,fate,total\n" + "2020,landed,1\n2020,not landed,1\n" * 20 + "2020,landed (late),1\n"
    findings = extract(text, where={"fate": "landed"}, **MONTHLY).findings
    assert findings.select("rule", "value").rows() == [("unused_text", "landed (late)")]


def test_month_13_is_a_subtotal_if_it_is_the_sum_of_the_others():
    assert errors(extract("year,month,total\n2020,1,5\n2020,2,6\n2020,13,11\n", **MONTHLY)) == [
        "malformed_row"
    ]


def test_a_copied_file_does_not_double_a_sum_but_one_repeated_row_counts():
    text = b"year,month,total\n2020,5,7\n2020,6,7\n2020,6,7\n"
    assert extract(text, **MONTHLY).rows["total"].to_list() == [21]
    text = text.removesuffix(b"2020,6,7\n")
    entry = Extract(table="annual_totals", file="*", **MONTHLY)
    read = read_together({"a.csv": text, "a - Copy.csv": text}, TABLES["annual_totals"], entry)
    assert errors(read["a - Copy.csv"]) == ["duplicate_key"] * 2
    assert read["a.csv"].rows["total"].to_list() == [14]


def test_a_matrix_from_r_whose_ages_begin_at_1():
    read = ages('"1" "2" "3"\n"2020" 9 4 1\n')
    assert read.findings.is_empty() and read.rows.select("age", "value").rows() == [(1, 9), (2, 4), (3, 1)]


def test_a_year_of_two_digits_is_its_dates_and_a_fish_may_lack_its_day():
    constants = {"source": "survey", "program": "nets", "species": "walleye"}
    read = extract("year,month,day,age\n1998,10,,3\n1998,,,3\n", "fish", constants=constants)
    assert read.findings.is_empty() and read.rows.select("year", "date").rows() == [(1998, None)] * 2
    read = extract(
        "sample,month,day,year\n1,10,4,98\n2,10,,1998\n", "survey_sets", constants={"program": "nets"}
    )
    assert read.rows.select("year", "date").row(0) == (1998, datetime.date(1998, 10, 4))
    assert errors(read) == ["unreadable_value"]
