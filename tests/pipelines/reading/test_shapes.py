"""Wide tables, composed columns, filters and sums."""

import datetime
import io
import json

import openpyxl
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipelines.reading.extracts import read_extract, read_together
from pipelines.reading.options import Extract, ReadOptions, extract_problems
from pipelines.reading.reader import read_table
from pipelines.reading.units import conversion
from quality.findings import no_findings
from quality.waivers import Waiver, apply_waivers, usable_rows
from warehouse.catalog import all_tables

TABLES = all_tables()
SERIES = {"stock": "walleye", "series": "sport"}
FLEETS = {"constants": {"stock": "walleye"}, "across": {"headings": "series", "cells": "total"}}
MONTHLY = {"constants": SERIES, "combine": "sum"}
AGES = [(2020, 2, 10), (2020, 3, 20), (2020, 4, 3), (2021, 2, 40), (2021, 4, 6)]


def extract(content, table="annual_totals", **keys):
    data = content.encode() if isinstance(content, str) else content
    return read_extract(data, "file", TABLES[table], Extract(table=table, file="file", **keys))


def ages(text, constants=SERIES, **options):
    return read_table(
        text.encode(), "a.csv", TABLES["annual_at_age"], ReadOptions(constants=constants, **options)
    )


def errors(read):
    return read.findings.filter(severity="error")["rule"].to_list()


def workbook(sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def text_of(rows, separator):
    return "".join(separator.join("" if cell is None else str(cell) for cell in row) + "\r\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        "Year,2,3,4+\n2020,10,20,3\n2021,40,,6\n",
        "Catch at age, 2020 to 2021\n\n,Age 2,Age 3,Age 4 and older\n2020,10,20,3\n2021,40,-,6\n",
        "Year;Age;;\n;2;3;4\n2020;10;20;3\n2021;40;NA;6\n",
        ",Age,,\nYR,age2,age3,age4plus\n2020,10,20,3\n2021,40,,6\n",
        '"X2" "X3" "X4."\n"2020" 10 20 3\n"2021" 40 NA 6\n',
        "Year\\Age\t2\t3\t4\tTotal\n2020\t10\t20\t3\t33\n2021\t40\t\t6\t46\nTotal\t50\t20\t9\t79\n",
        ",,2,3,4,All ages,N\n,2020,10,20,3,33,9\n,2021,40,,6,46,9\n,Mean,25,20,4.5,39,9\nNote: lost\n",
        "4,Year,2,3\n3,2020,10,20\n6,2021,40,\n",
    ],
)
def test_ages_across_need_no_setting(text):
    read = ages(text)
    assert (sorted(read.rows.select("year", "age", "value").rows()), errors(read)) == (AGES, [])


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("Year,YOY,1,2\n2020,1,2,3\n", "partly_read"),
        ("Year,NA,3,4\n2020,1,2,3\n", "partly_read"),
        ("Year,2,3,4-5,6\n2020,1,2,3,4\n", "partly_read"),
        ("Year,2,3,4,2+\n2020,1,2,3,6\n", "partly_read"),
        ("Year,2,3,,5\n2020,1,2,3,4\n", "malformed_row"),
        ("Year,2,3\n2020,1,2,3\n2021,1,2\n", "malformed_row"),
        ("Year,2,3,Age 3\n2020,1,2,3\n", "unreadable_file"),
        ("Year class,2,3\n2020,1,2\n", "unreadable_file"),
        ("Year,2,3\n2020,1,2\nYear,3,4\n2021,1,2\n", "unreadable_value"),
    ],
)
def test_a_wide_table_never_loads_in_part(text, rule):
    assert set(errors(ages(text))) == {rule}


def test_one_age_mapped_as_a_long_table_is_an_error():
    read = ages("year,2,3,4\n2020,1,2,3\n", SERIES | {"age": 2}, columns={"value": "2"})
    assert errors(read) == ["partly_read"]


def test_a_wide_table_with_no_setting_for_it_says_what_it_is():
    read = extract("Year,Age 2,Age 3\n2020,1,2\n", "biology", constants={"stock": "walleye"})
    assert "wide table with ages across" in read.findings["message"][0]


def test_a_renamed_fleet_is_an_error_and_an_unlisted_one_is_only_named():
    codes = {"series": {"OH": "ohio", "MI": "michigan"}}
    assert errors(extract("Year,Ohio,MI\n2020,1,2\n", codes=codes, **FLEETS)) == ["partly_read"]
    read = extract("Year,OH,MI,NY\n2020,1,2,3\n", codes=codes, **FLEETS)
    assert (read.findings.height, read.notes) == (0, ["columns not read: NY"])


@pytest.mark.parametrize("heading", ["Total", "TOTALS", "Grand total", "Ohio subtotal", "Sum", "Lakewide"])
@pytest.mark.parametrize("cells", ["total", "effort"])
def test_a_total_column_is_never_a_fleet_nor_the_column_total(heading, cells):
    keys = FLEETS | {"across": {"headings": "series", "cells": cells}}
    rows, findings, _ = extract(f",OH,MI,{heading}\n2020,1,2,3\n", **keys)
    assert rows.select("series", pl.sum_horizontal("total", "effort")).rows() == [("oh", 1), ("mi", 2)]
    assert findings.is_empty()


def test_years_may_run_across():
    keys = {"constants": SERIES, "across": {"headings": "year", "cells": "value"}}
    read = extract(
        "Title\nAge,2020,2021,Mean\n2,10,40,25\n3,20,,20\n4+,3,6,4\nTotal,33,46,49\n", "annual_at_age", **keys
    )
    assert (sorted(read.rows.select("year", "age", "value").rows()), errors(read)) == (AGES, [])


def test_a_value_keeps_its_heading_and_cell_and_a_waiver_touches_only_that():
    sheet = [[], [None, "Year", "OH", "MI"], [None, 2020, "lost", 2], [None, "20x1", 3, 4]]
    rows, findings, _ = extract(workbook({"catch": sheet}), **FLEETS)
    assert rows["cell"].to_list() == ["C3", "D3", "C4", "D4"]
    assert findings.select("line", "heading").rows() == [(3, "OH"), (4, None)]
    waived = apply_waivers(findings, [Waiver(rule="unreadable_value", file="file", reason="Lost.")])
    usable = usable_rows(rows.with_columns(file=pl.lit("file")), "annual_totals", waived)
    assert usable.select("series", "year", "total").rows() == [("oh", 2020, None), ("mi", 2020, 2)]


def test_three_columns_make_a_date_and_several_a_key():
    text = "LIFT,NET,MO,DAY,YR\n1,12,10,4,2021\n11,02,Oct,5,2021\n3,1,2,30,2021\n"
    keys = {"constants": {"program": "nets"}, "columns": {"year": "YR", "sample": ["LIFT", "NET"]}}
    named = keys | {"columns": keys["columns"] | {"date": ["DAY", "MO", "YR"]}}
    for rows, findings, _ in (extract(text, "survey_sets", **each) for each in (keys, named)):
        assert rows["sample"].to_list() == ["1|12", "11|2", "3|1"]
        assert rows["date"].to_list() == [datetime.date(2021, 10, 4), datetime.date(2021, 10, 5), None]
        assert findings.select("rule", "line").rows() == [("unreadable_value", 4)]


def test_where_counts_what_it_leaves_and_a_sum_keeps_its_lines():
    text = "year,month,fate,total\n2020,1,Landed,1\n2020,1,lost,x\n2020,2,landed,2\n2020,Total,landed,3\n"
    read = extract(text, where={"fate": "landed"}, **MONTHLY)
    assert (read.rows.select("total", "line").rows(), errors(read)) == ([(3, 2)], [])
    assert [each["lines"] for each in json.loads(read.rows["also_from"][0])] == [[4]]
    assert read.notes[-1] == "rows left out by `where`: 1 (1 with fate 'lost')"
    slip = text.replace("Landed", "landed.")
    assert errors(extract(slip, where={"fate": "landed"}, **MONTHLY)) == ["partly_read"]
    assert errors(extract(text, where={"fate": "kept"}, **MONTHLY)) == ["partly_read"]


@pytest.mark.parametrize(
    ("row", "rule"),
    [
        ("2020,1,-5,", "below_minimum"),
        ("2020,1,five,", "unreadable_value"),
        ("2020,1,5,,7", "malformed_row"),
        ("2020,Annual,5,", "malformed_row"),
        ("2020,1,,", "blank_in_sum"),
    ],
)
def test_a_sum_hides_no_bad_row_and_its_waiver_spares_the_others(row, rule):
    rows, findings, _ = extract(f"year,month,total,cv\n{row}\n2020,2,20,\n2020,3,30,\n", **MONTHLY)
    assert findings.select("rule", "line").rows() == [(rule, 2)]
    waived = apply_waivers(findings, [Waiver(rule=rule, file="file", reason="Checked.")])
    usable = usable_rows(rows.with_columns(file=pl.lit("file")), "annual_totals", waived)
    assert usable["total"].to_list() == [50]


def test_what_is_no_amount_is_not_added_up():
    assert errors(extract("year,total,cv\n2020,1,0.1\n2020,2,0.2\n", **MONTHLY)) == ["ambiguous_value"]
    rows = extract("year,total\n2020,1\n2020,2\n", combine="sum", constants=SERIES | {"sample_size": 50}).rows
    assert rows.select("total", "sample_size").rows() == [(3, 50)]


@pytest.mark.parametrize(
    ("unit", "kg"),
    [
        ("thousand lb", 453.59237),
        ("1000 kg", 1000),
        ("Thousands of pounds", 453.59237),
        ("000s t", 1e6),
        ("million fish", 1e6),
    ],
)
def test_units_compose(unit, kg):
    assert conversion(unit, None) == (pytest.approx(kg), 0)


def test_no_hint_drops_half_of_a_unit():
    with pytest.raises(ValueError, match="did you mean 'thousand lb'"):
        conversion("thousnd lb", None)
    text = "Landings (thousands of pounds)\nyear,total\n2020,1\n"
    for units in ({}, {"total": "lb"}, {"total": "thousands"}):
        [message] = extract(text, constants=SERIES, units=units).findings["message"]
        assert "thousand lb" in message
    assert extract(text, constants=SERIES, units={"total": "1000 lb"}).findings.is_empty()
    assert errors(extract("year,OH (lb)\n2020,1\n", **FLEETS)) == ["unapplied_units"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"across": {"headings": "fleet", "cells": "total"}}, "no column 'fleet'"),
        ({"across": {"headings": "total", "cells": "series"}}, "must give one of"),
        ({"columns": {"total": ["OH", "MI"]}}, "takes one heading"),
    ],
)
def test_a_wrong_entry_is_refused(keys, words):
    [problem] = extract_problems(Extract(table="annual_totals", file="a", **keys), TABLES["annual_totals"])
    assert words in problem


@settings(max_examples=20)
@given(
    st.dictionaries(
        st.tuples(st.sampled_from(["ohio", "ontario", "new_york"]), st.integers(1999, 2003)),
        st.tuples(st.integers(0, 3000), st.integers(0, 8)),
        min_size=1,
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.booleans(),
)
def test_any_long_table_reads_back_the_same_in_every_shape(records, separator, encoding, is_dressed):
    names, years = (sorted({key[at] for key in records}) for at in (0, 1))

    def wide(at):
        rows = [[year, *(records.get((name, year), (None, None))[at] for name in names)] for year in years]
        if not is_dressed:
            return [["year", *names], *rows]
        rows = [[*row, sum(filter(None, row[1:]))] for row in rows]
        return [["Simulated walleye"], [], [None, *names, "Total"], *rows, ["Total", *[7] * len(names), 7]]

    def assert_same(reads):
        assert [rule for read in reads for rule in errors(read)] == []
        rows = pl.concat(read.rows for read in reads).with_columns(file=pl.lit("file"), file_hash=pl.lit(""))
        rows = usable_rows(rows, "annual_totals", no_findings()).select("series", "year", "total", "effort")
        assert sorted(rows.rows()) == sorted((*key, *values) for key, values in records.items())

    keys = [FLEETS | {"across": {"headings": "series", "cells": cells}} for cells in ("total", "effort")]
    assert_same([extract(text_of(wide(at), separator).encode(encoding), **keys[at]) for at in (0, 1)])
    book = workbook({"0": wide(0), "1": wide(1)})
    assert_same([extract(book, sheet=str(at), **keys[at]) for at in (0, 1)])

    header = ["series", "year", "month", "total", "effort"]
    months = {
        str(month): [
            header,
            *([*key, month, *((each + month) // 3 for each in own)] for key, own in records.items()),
        ]
        for month in range(3)
    }
    entry = Extract(table="annual_totals", file="*", constants={"stock": "walleye"}, combine="sum")
    files = {name: text_of(rows, separator).encode(encoding) for name, rows in months.items()}
    for saved in (files, {"book": workbook(months)}):
        assert_same(list(read_together(saved, TABLES["annual_totals"], entry).values()))


@pytest.mark.parametrize("columns", [{}, {"year": "Date"}, {"date": "Date", "year": "Date"}])
def test_a_year_may_be_that_of_a_date(columns):
    read = extract(
        "sample,Date\n1,10/25/2021\n", "survey_sets", columns=columns, constants={"program": "nets"}
    )
    assert read.rows.select("year", "date").rows() == [(2021, datetime.date(2021, 10, 25))]
