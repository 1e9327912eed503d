import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx

from assessment.catch_at_age.terminal import stock_state
from assessment.harvest.advice import advise
from assessment.harvest.tables import advice_tables

pytestmark = pytest.mark.slow

FACTOR = st.floats(-3, 3).map(lambda power: 10**power)


def results(stock, last_tac):
    fit = stock.fit()
    assert fit.passed
    quotas = pl.DataFrame({"year": [2025], "tac": [last_tac]})
    tables = advice_tables(advise(stock_state(fit), stock.settings.harvest, quotas))
    rows = [tables[name].row(0, named=True) for name in ("reference_points", "rah", "tac")]
    return rows[0] | rows[1] | rows[2] | {"ssb_kg": fit.estimates.yearly["ssb_kg"][0]}


@pytest.fixture(scope="module")
def usual(plan):
    return results(plan, 7e6)


@settings(max_examples=12, phases=[Phase.generate])
@given(fish=FACTOR, kg=FACTOR, effort=FACTOR, index=FACTOR)
def test_any_change_of_units_changes_only_units(plan, usual, fish, kg, effort, index):
    factor = pl.when(pl.col("series").is_in(list(plan.settings.fleets))).then(fish).otherwise(index)
    rescaled = plan.with_records(
        totals=lambda rows: rows.with_columns(pl.col("total") * factor, pl.col("effort") * effort),
        at_age=lambda rows: rows.with_columns(pl.col("value") * factor),
        biology=lambda rows: rows.with_columns(pl.col("weight_kg") * kg),
    )
    found = results(rescaled, 7e6 * fish)
    for scale, names in (
        (1, ("f_msy", "f_applied", "recruit_sd")),
        (fish, ("rah_mean", "rah_min", "rah_max", "tac")),
        (fish * kg, ("ssb_kg", "ssb0_kg", "msy_kg")),
    ):
        for name in names:
            assert found[name] == approx(usual[name] * scale, rel=1e-5), name
    assert (found["risk"], found["basis"]) == (approx(usual["risk"], abs=1e-6), usual["basis"])
