import polars as pl

from quality.findings import combine, describe, findings_for
from quality.rules.reading import UNREADABLE_VALUE, UNUSED_TEXT
from quality.rules.surveys import NO_CATCHES
from warehouse.tables.fish import FISH


def faults(count, rule=UNREADABLE_VALUE, file="a.csv", column="age"):
    rows = pl.DataFrame({"line": range(2, count + 2)}).with_columns(file=pl.lit(file))
    return findings_for(rows, FISH, rule, column, pl.format("fault {}", "line"))


def test_a_fault_in_many_rows_is_one_line_with_a_count_and_hides_no_other():
    found = [faults(1, UNUSED_TEXT), faults(15_000), faults(5_000, file="b.csv"), faults(2, column="sex")]
    assert describe(combine(found)) == [
        "a.csv, line 2: error [unreadable_value] fault 2 (the first of 20,000 such findings, in 2 files)",
        "a.csv, line 2: error [unreadable_value] fault 2",
        "a.csv, line 3: error [unreadable_value] fault 3",
        "a.csv, line 2: warning [unused_text] fault 2",
    ]
    assert describe(combine(found), limit=1)[1:] == ["... and 3 more findings"]
    assert describe(combine([])) == []


def test_a_message_that_quotes_a_blank_cell_says_what_its_rule_means():
    rows = pl.DataFrame({"year": [None]}, schema={"year": pl.Int64})
    found = findings_for(rows, FISH, NO_CATCHES, None, pl.format("none in {}", "year"))
    assert describe(found) == [f"fish: error [no_catches] {NO_CATCHES.meaning}"]
