from types import SimpleNamespace

import polars as pl

from dagster_project.report import messages
from quality.findings import combine, finding
from quality.reading_rules import UNUSED_COLUMN

NOTHING = pl.DataFrame(schema={"step": pl.String, "verdict": pl.String})


def stock_with_warnings_in(name, *files):
    return SimpleNamespace(
        stock=name,
        requested_year=2025,
        findings=combine(finding(UNUSED_COLUMN, "Port", file=file) for file in files),
        ending=None,
        study_fault=None,
        release={"release_id": name},
        stored=lambda _: NOTHING,
    )


def test_a_warning_that_stocks_share_is_said_once_and_under_no_stocks_name():
    refresh = SimpleNamespace(
        stocks={
            "walleye": stock_with_warnings_in("walleye", "both.csv", "own.csv"),
            "perch": stock_with_warnings_in("perch", "both.csv"),
        },
        records=SimpleNamespace(is_validated=False),
        indices=SimpleNamespace(held_for=None),
        warehouse=SimpleNamespace(select=lambda *_, **__: NOTHING),
    )
    assert list(messages(refresh)) == [
        "both.csv: warning [unused_column] Port",
        "walleye: own.csv: warning [unused_column] Port",
    ]
