import csv
import io
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipelines.reading import encoding, limits
from pipelines.reading.options import ReadOptions
from pipelines.reading.reader import read_table
from warehouse.tables.annual import ANNUAL_AT_AGE, ANNUAL_TOTALS, QUOTAS

CLEAN = "net,stock,effort,note\n1,walleye,2.5,Pelée\n2,walleye,1200,\n"
ROWS = [(1, "walleye", 2.5, "Pelée"), (2, "walleye", 1200.0, None)]


def faults(result):
    return result.findings.select("line", "rule").rows()


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n", "\n,,,\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ")),
        CLEAN.rstrip(),
        "sep=;\n" + CLEAN.replace(",", ";").replace("2.5", "2,5").replace("1200", "1.200"),
        "Gill nets, by net and stock\nExported:,2024\n\n" + CLEAN,
        CLEAN.replace("net,stock,effort", " NET ,Stock,Effort").replace("walleye", "WALLEYE"),
        CLEAN.replace("\n2,", "\nnet,stock,effort,note\n2,"),
        '"","net","stock","effort","note"\n"1",1,"walleye",2.5,"Pelée"\n"2",2,"walleye","1,200",NA\n',
        'net stock effort note\n1 "walleye"   2.5 "Pele\u0301e"\n2 walleye 1200 NA\n',
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, content):
    rows, findings = read(content)
    assert rows.select("net", "stock", "effort", "note").rows() == ROWS
    assert findings.is_empty()


def test_a_code_page_is_named_when_guessed_and_refused_when_not_western(read):
    guessed = read(CLEAN.encode("cp1252"))
    assert guessed.rows["note"][0] == "Pelée"
    assert faults(guessed) == [(2, "guessed_encoding")]
    cyrillic = CLEAN.replace("Pelée", "судак").encode("cp1251")
    assert faults(read(cyrillic)) == [(2, "unreadable_file")]
    assert read(cyrillic, encoding="cp1251").rows["note"][0] == "судак"


def test_lines_are_counted_through_titles_blanks_and_quoted_breaks(read):
    result = read('Title\n\nnet,note,effort\n1,"two\r\nlines, ""quoted""",3\n\n2,,x\n')
    assert result.rows.select("line", "note").rows() == [(4, 'two\nlines, "quoted"'), (7, None)]
    assert result.findings.select("line", "column", "rule", "value").rows() == [
        (7, "effort", "unreadable_value", "x")
    ]


@settings(max_examples=25)
@given(st.lists(st.text('ab,"\n;', max_size=6), min_size=1, max_size=8))
def test_what_the_csv_module_writes_is_read_back(notes):
    buffer, expected = io.StringIO(), []
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(["stock", "year", "reason", "tac"])
    for year, note in enumerate(notes):
        expected.append((buffer.getvalue().count("\n") + 1, f"x{note}x", 5))
        writer.writerow(["walleye", year, f"x{note}x", 5])
    rows, findings = read_table(buffer.getvalue().encode(), "q.csv", QUOTAS, ReadOptions())
    assert rows.select("line", "reason", "tac").rows() == expected
    assert findings.is_empty()


def test_blocks_change_nothing_even_when_the_only_clue_comes_last(read, monkeypatch):
    body = "".join(f'{net};1,250;"é\nb"\n' for net in range(10))
    content = f"net;effort;note\n{body}10;0,5;c\n"
    whole = read(content)
    monkeypatch.setattr(encoding, "PIECE_BYTES", 37)
    monkeypatch.setattr(limits, "MAX_LINES_IN_A_ROW", 3)
    assert whole.rows["effort"].to_list() == [1.25] * 10 + [0.5]
    assert read(content).rows.equals(whole.rows)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("1,a,2,5\n2,b,3\n", [(2, "malformed_row")]),
        ("1,a\n2,b,3\n", [(2, "short_row")]),
        ("1,a,2\n2,b", [(3, "malformed_row")]),
        ("1,a,2\n2,b\n", [(3, "short_row")]),
        ("1,a\n2,b", [(2, "short_row"), (3, "short_row")]),
        ("1,a,2\n2,b,3", []),
        ('1,"a,2\n2,b,3\n', [(2, "malformed_row"), (2, "short_row")]),
        ('1,"a,2\n2,b",3\n', [(2, "malformed_row")]),
        (
            '1,",2\n\n2,",3\n',
            [(2, "malformed_row"), (4, "malformed_row"), (4, "short_row")],
        ),
        ("1,a,2\n2,b,3\nTotal,,5\n", [(4, "unused_text")]),
        ("1,a,2\n2,b,3\nSource: the 2024 report\n", [(4, "unused_text")]),
    ],
)
def test_a_broken_row_is_reported_and_swallows_no_other(read, body, expected):
    result = read("net,note,effort\n" + body)
    assert faults(result) == expected
    assert result.rows["net"].to_list() == [1, 2]


@pytest.mark.parametrize("row", ["walleye;2025;7", "yellow perch;2025;7", "walleye 2025 7"])
def test_a_row_with_another_separator_touches_every_stock(read, row):
    findings = read(f"stock,year,tac\nperch,2024,5\n{row}\n", QUOTAS).findings
    assert findings.select("line", "rule", "stock").rows() == [(3, "malformed_row", None)]


def test_a_record_that_is_commented_out_does_not_pass_for_one_that_counts(read):
    body = "# As adopted\n# walleye,2024,5\n#walleye,2025,7\n"
    assert faults(read("stock,year,tac\n" + body, QUOTAS)) == [
        (2, "unused_text"),
        (3, "malformed_row"),
        (4, "malformed_row"),
    ]
    assert faults(read("note,net\n#12,1\n#N/A,2\n")) == []


def test_a_series_may_be_named_total(read):
    body = "total,perch,2024,5,\nTotal,,,5,\n"
    result = read("series,stock,year,total,effort\n" + body, ANNUAL_TOTALS)
    assert (result.rows["line"].to_list(), faults(result)) == ([2], [(3, "unused_text")])


def test_between_spaces_a_blank_cell_cannot_be_placed(read):
    content = "stock series year total effort\nperch sport 2024       35\n"
    assert faults(read(content, ANNUAL_TOTALS)) == [(2, "malformed_row")]


def test_records_under_an_earlier_and_narrower_header_are_not_taken_for_a_title(read):
    content = "stock,year,tac\nperch,2023,4\nstock,year,tac,reason,under_p_star\nperch,2024,5,,\n"
    assert faults(read(content, QUOTAS)) == [(2, "malformed_row")]


def test_a_heading_in_percent_needs_its_unit(read):
    content = "stock,series,year,total,CV (%)\nperch,trawl,2024,5,25\n"
    assert faults(read(content, ANNUAL_TOTALS)) == [(1, "misspelt_column")]
    assert read(content, ANNUAL_TOTALS, units={"cv": "percent"}).rows["cv"].to_list() == [0.25]


def test_the_unit_of_a_mapped_heading_is_not_applied_to_a_file_without_it(read):
    pounds = {"columns": {"weight_kg": "Pounds"}, "units": {"weight_kg": "lb"}}
    rows, findings = read("net,weight_kg\n1,2\n", **pounds)
    assert rows.is_empty()
    assert "convert 'Pounds' from lb" in findings["message"].item()


def test_an_age_of_99_does_not_join_the_plus_group_unremarked(read):
    content = "stock,series,year,age,value\nperch,sport,2024,6,5\nperch,sport,2024,99,7\n"
    assert faults(read(content, ANNUAL_AT_AGE)) == [(3, "possible_sentinel")]


def test_the_main_value_under_another_name_is_an_error(read):
    findings = read("stock,series,year,catch,effort\nperch,sport,2024,5,1\n", ANNUAL_TOTALS).findings
    assert findings.select("rule", "column", "value").rows() == [("misspelt_column", "total", "catch")]


def test_what_stands_around_the_header_is_reported_if_it_may_matter(read):
    for title in ("Catch in thousands", "Catch (lb)", "Catch ('000s)", "Millions of fish", "Catch (x 1000)"):
        assert faults(read(f"{title}\n{CLEAN}")) == [(1, "unapplied_units")]
        assert not faults(read(f"{title}\n{CLEAN}", units={"effort": 1000}))
    for title in ("Nets set in Thousand Islands", "Nets of 100 feet"):
        assert faults(read(f"{title}\n{CLEAN}")) == [(1, "unused_text")]
    assert faults(read("3,walleye,4.5,x\n" + CLEAN)) == [(1, "malformed_row")]
    assert (2, "malformed_row") in faults(read("net,weight_kg\n,lb\n1,2\n"))


@pytest.mark.parametrize("heading", ["efort", "Effort (hours)", "weight_lb", "weight", "Length (in)"])
def test_a_misspelt_optional_column_is_an_error(read, heading):
    content = f"net,{heading}\n1,2\n"
    assert read(content).findings.select("rule", "severity").rows() == [("misspelt_column", "error")]
    assert read(content, ignore_columns=[heading]).findings.is_empty()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"nett,effort,note\n1,2,x\n", "net (is it 'nett'?)"),
        (b"net,effort,Effort\n1,2,3\n", "two columns"),
        (b"PAR1 cut short", "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        (b"\x89PNG" + bytes(range(256)), "encoding"),
        (b"net," + b"x" * 1_100_000, "bytes in a line"),
        (b"net" + b",x" * 1000, "1,000 columns"),
        (b"net" + b"\n" * 20_000_002, "20,000,000 rows"),
    ],
    ids=lambda value: str(value[:20]),
)
def test_an_unreadable_file_is_one_finding_with_its_cause(read, content, cause):
    rows, findings = read(content)
    assert rows.is_empty()
    assert findings.select("file", "rule", "stock").rows() == [("sets.csv", "unreadable_file", None)]
    assert cause in findings["message"][0]


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_FINDINGS", "MAX_CELLS"])
def test_each_limit_refuses(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    assert read("net\nx\ny\nz\n").findings["rule"].to_list() == ["unreadable_file"]


@settings(max_examples=40)
@given(st.lists(st.sampled_from([b",", b'"', b"\n", b"\r", b"1", b".", b"\0", b"\xe9", b"a", b" ", b"-"])))
def test_any_bytes_give_rows_or_findings(pieces):
    data = b"stock,year,tac,under_p_star\n" + b"".join(pieces)
    rows, findings = read_table(data, "q.csv", QUOTAS, ReadOptions())
    assert rows.height or findings.height
    assert findings["message"].null_count() == 0


def test_the_settings_load_without_heavy_libraries():
    code = "import sys, pipelines.reading.options, quality.waivers; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
