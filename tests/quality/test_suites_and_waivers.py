from pathlib import Path

import polars as pl
import pytest
from pydantic import ValidationError

from pipelines.reading.options import ReadOptions
from pipelines.reading.reader import read_table
from quality import checks
from quality.catalog import RULES
from quality.findings import blocking, combine, describe, touching
from quality.suites import UNKNOWN_CODE, validate_table
from quality.waivers import Waiver, apply_waivers, unmatched_waivers, usable_rows
from warehouse.schema import Column, Table
from warehouse.tables.annual import ANNUAL_TOTALS

FILES = {
    "records/a.csv": [
        "walleye,sport,2000,10,1,0.2",
        "walleye,sport,2001,-5,2,",
        "walleye,sport,20020,7,1,0",
        "perch,sport,,7,1,",
        "perch,sport,20x3,7,1,",
    ],
    "records/b.csv": ["Walleye,SPORT,2000,11,1,"],
}


@pytest.fixture(scope="module")
def faulty():
    rows, read = [], []
    for name, lines in FILES.items():
        data = "\n".join(["stock,series,year,total,effort,cv", *lines]).encode()
        result = read_table(data, name, ANNUAL_TOTALS, ReadOptions())
        rows.append(result.rows.with_columns(file=pl.lit(name)))
        read.append(result.findings)
    rows = pl.concat(rows)
    results, findings = validate_table(ANNUAL_TOTALS, rows, combine(read))
    return rows, results, combine([*read, findings]).sort("file", "line", "rule")


def test_each_fault_is_found_once_with_its_place(faulty):
    _, results, findings = faulty
    assert findings.select("line", "column", "rule", "value", "stock").rows() == [
        (3, "total", "below_minimum", "-5", "walleye"),
        (4, "year", "above_maximum", "20020", "walleye"),
        (4, "cv", "below_minimum", "0", "walleye"),
        (5, "year", "missing_value", None, "perch"),
        (6, "year", "unreadable_value", "20x3", "perch"),
        (2, None, "duplicate_key", "walleye, sport, 2000", "walleye"),
    ]
    assert "records/a.csv, line 2" in findings["message"][-1]
    assert (
        describe(findings)[0]
        == "records/a.csv, line 3: error [below_minimum] total is -5, but must be at least 0"
    )
    assert results.filter(~pl.col("success"))["unexpected_count"].to_list() == [1] * 6
    assert "expect_column_values_to_be_between" in results["expectation"]


def test_a_fault_touches_its_own_stock_and_years(faulty):
    findings = faulty[2]
    assert touching(findings, "Perch")["line"].to_list() == [5, 6]
    assert touching(findings, "walleye", 1999)["rule"].to_list() == ["above_maximum"]
    assert touching(findings.with_columns(stock=pl.lit(None, pl.String)), "pike").height == 6


def test_waivers_blank_a_cell_or_leave_out_a_row(faulty):
    rows, _, findings = faulty
    waivers = [
        Waiver(rule="below_minimum", reason="lost", stock="Walleye", years=["1990-2001"], values=[-5.0]),
        Waiver(rule="above_maximum", reason="slip", file="a.csv", lines=[4]),
        Waiver(rule="duplicate_key", reason="sent twice", file="B.*"),
        Waiver(rule="missing_value", reason="stale", file="a.csv", lines=["2-4"]),
    ]
    waived = apply_waivers(findings, waivers)
    assert waived["waiver"].to_list() == ["lost", "slip", "slip", None, None, "sent twice"]
    assert apply_waivers(waived, waivers).equals(waived)
    assert blocking(touching(waived, "walleye")).is_empty()
    kept = usable_rows(rows, "annual_totals", waived).filter(stock="walleye")
    assert kept.select("year", "total", "effort").rows() == [(2000, 10, 1), (2001, None, 2)]
    (message,) = unmatched_waivers(waived, waivers)["message"]
    assert message.startswith("waiver 4")


def test_one_waiver_covers_thousands_of_rows_across_batches(monkeypatch):
    monkeypatch.setattr("quality.expectations.BATCH_ROWS", 4000)
    table = Table("fish", "record", "", (Column("sex", "text", "", required=True, allowed=("m", "f")),))
    rows = pl.DataFrame({"sex": ["m", "x"] * 5000, "line": range(10000)})
    rows = rows.with_columns(file=pl.lit("a.csv"), sheet=pl.lit(None, pl.String))
    findings = validate_table(table, rows).findings
    assert findings["line"].to_list() == list(range(1, 10000, 2))
    waived = apply_waivers(findings, [Waiver(rule="unknown_code", reason="not sexed", table="fish")])
    assert usable_rows(rows, "fish", waived)["sex"].to_list() == ["m"] * 5000


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"rule": "scale_jmp"}, "did you mean 'scale_jump'"),
        ({"rule": "missing_biology"}, "cannot be waived"),
        ({"reason": " "}, "at least 1 character"),
        ({"stock": None}, "must name its rows"),
        ({"lines": [3]}, "must name their file"),
        ({"years": ["2005-2001"]}, "range"),
    ],
)
def test_a_wrong_waiver_is_refused(entry, cause):
    with pytest.raises(ValidationError, match=cause):
        Waiver(**{"rule": "scale_jump", "reason": "real", "stock": "walleye"} | entry)


def test_a_failure_inside_great_expectations_is_not_taken_for_a_result():
    between = "ExpectColumnValuesToBeBetween"
    check = checks.Check(UNKNOWN_CODE, "stock", pl.lit(False), pl.lit(""), None, between, {"min_value": 0})
    with pytest.raises(RuntimeError, match="Great Expectations failed"):
        checks.run_checks(ANNUAL_TOTALS, pl.DataFrame({"stock": ["walleye"]}), [check])


def test_the_manual_lists_every_rule():
    manual = (Path(__file__).parents[2] / "docs" / "reference/rules.md").read_text(encoding="utf-8")
    for rule in RULES.values():
        assert f"| `{rule.name}` | {rule.severity} | {rule.when_waived} | {rule.meaning} " in manual
