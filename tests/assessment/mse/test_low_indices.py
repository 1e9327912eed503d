import numpy as np
import polars as pl

from assessment.catch_at_age.fit import fit_data
from assessment.catch_at_age.refit import unstack
from assessment.catch_at_age.terminal import stock_state


def test_a_zero_index_is_censored_in_the_loop_once_its_year_class_is_caught(plan, simulate, played):
    stock = plan.set({"recruit_surveys.age0_trawl.total.detection_limit": "auto"})
    fit = stock.put("totals", (pl.col("series") == "age0_trawl") & (pl.col("year") == 2024), total=0.0).fit()
    loop = played(simulate({"rule": {"form": "constant_f", "f": 0.3}}, fit=fit, years=4))
    fishery, years = loop.stock.fishery, int(loop.assessed.state.years[-1]) - 2025
    records = loop.observer.records()[: fishery.past_rows + years]
    cold = fit_data(fit.model.settings, unstack(records, fishery.data_after(years)))
    assert not len(fit.model.layout.terms.censored)
    assert len(loop.assessed.model.layout.terms.censored) == len(cold.model.layout.terms.censored) > 0
    np.testing.assert_allclose(loop.assessed.state.terminal, stock_state(cold).terminal, rtol=2e-3)
