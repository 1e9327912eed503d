from dataclasses import replace

import polars as pl
import pytest

from assessment.catch_at_age.terminal import stock_state
from assessment.diagnostics import marginal_range
from assessment.diagnostics.marginal_range import marginal_rah
from assessment.harvest.advice import advise
from assessment.harvest.tables import advice_tables

RANGE = ("rah_mean", "rah_min", "rah_max")


def published(stock):
    return advice_tables(advise(stock_state(stock.fit()), stock.settings.harvest, pl.DataFrame()))["rah"]


def test_it_is_what_a_stock_file_with_the_marginal_fit_publishes(plan):
    beside = marginal_rah(plan.fit(), plan.settings.harvest)
    expected = published(plan.set({"fit.method": "marginal"})).select(RANGE).row(0)
    assert beside.select(RANGE).row(0) == pytest.approx(expected, rel=1e-4)
    assert beside["rah_max"].item() > published(plan)["rah_max"].item()


def test_a_marginal_fit_that_fails_gives_its_reason_and_no_rah(plan, monkeypatch):
    fit = plan.fit()
    stalled = replace(fit.estimates.optimum, gradient=fit.estimates.optimum.gradient + 1)
    monkeypatch.setattr(marginal_range, "minimize_marginal", lambda *_: stalled)
    row = marginal_rah(fit, plan.settings.harvest).row(0, named=True)
    assert row["rah_mean"] is None and "No minimum was found" in row["failure"]
