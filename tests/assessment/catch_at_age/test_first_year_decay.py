import tomllib

import polars as pl

from assessment.catch_at_age.fit import fit_stock
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings


def test_a_first_year_with_no_old_fish_puts_their_decay_on_its_bound(cases):
    case = cases / "walleye-plan"
    stock = tomllib.loads((case / "stocks" / "walleye.toml").read_text(encoding="utf-8"))
    totals, at_age, biology = (
        pl.read_csv(case / "records" / table / "simulated.csv", infer_schema_length=None)
        for table in ("annual_totals", "annual_at_age", "biology")
    )
    was_old = pl.col("age") - (pl.col("year") - stock["first_year"]) > 4
    at_age = at_age.with_columns(value=pl.when(was_old).then(0).otherwise("value"))
    settings = StockSettings.model_validate(stock | {"initial_abundance": {"free_through_age": 4}})
    fit = fit_stock(settings, AnnualRecords(totals, at_age, biology))
    assert fit.passed
    assert "first-year mortality" in fit.model.names(fit.estimates.optimum.on_bound)
