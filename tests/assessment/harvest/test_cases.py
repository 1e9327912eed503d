"""From records to advice, against a separate TMB program's answers for two simulated stocks."""

import json
import tomllib

import polars as pl
import pytest
from pytest import approx

from assessment.catch_at_age.fit import fit_stock
from assessment.catch_at_age.terminal import stock_state
from assessment.harvest.advice import advise
from assessment.harvest.tables import advice_tables
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings

TOLERANCES = {"risk": {"abs": 0.002}, "rah_min": {"rel": 0.01}, "rah_max": {"rel": 0.01}}


@pytest.mark.parametrize(("case", "basis"), [("walleye-plan", "upper_bound"), ("walleye-at-risk", "p_star")])
def test_advice_matches_tmb(cases, case, basis):
    folder = cases / case
    *annual, quotas = (
        pl.read_csv(folder / "records" / table / "simulated.csv", infer_schema_length=None)
        for table in ("annual_totals", "annual_at_age", "biology", "quotas")
    )
    stock = StockSettings(**tomllib.loads((folder / "stocks" / "walleye.toml").read_text(encoding="utf-8")))
    state = stock_state(fit_stock(stock, AnnualRecords(*annual), 2025))
    tables = advice_tables(advise(state, stock.harvest, quotas))

    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    for table in ("reference_points", "rah", "tac"):
        for column, value in expected[table].items():
            assert tables[table][column].item() == approx(value, **TOLERANCES.get(column, {"rel": 0.001})), (
                column
            )
    assert tables["tac"]["basis"].item() == basis
