import polars as pl

from pipelines.refresh.messages import outcome_of
from pipelines.refresh.stock import StockOutcome
from pipelines.release.checking import CheckedInputs
from pipelines.studies.survey_indices import IndicesOutcome
from quality.findings import combine, finding
from quality.rules.reading import UNUSED_COLUMN
from warehouse.releases import store_release
from warehouse.store import open_warehouse

NOTHING = pl.DataFrame()


def stock_with_warnings_in(name, *files):
    findings = combine(finding(UNUSED_COLUMN, "Port", file=file) for file in files)
    checked = CheckedInputs(2025, {}, {}, findings, NOTHING, combine([]))
    return StockOutcome(
        name, 2025, 2025, checked, release={"release_id": name, "name": name}, outcome="published"
    )


def test_a_warning_that_stocks_share_is_said_once_and_under_no_stocks_name(tmp_path):
    stocks = [
        stock_with_warnings_in("walleye", "both.csv", "own.csv"),
        stock_with_warnings_in("perch", "both.csv"),
    ]
    with open_warehouse(tmp_path) as warehouse:
        for stock in stocks:
            store_release(warehouse, stock.release | {"stock": stock.name, "assessment_year": 2025}, {})
        outcome = outcome_of(warehouse, None, stocks, IndicesOutcome(), combine([]), [])
    assert outcome.messages == [
        "both.csv: warning [unused_column] Port",
        "walleye: own.csv: warning [unused_column] Port",
    ]
