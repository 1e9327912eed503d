"""The advice from one pooled stock, against sums over both sexes that use only the published tables."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from assessment.harvest.advice import advise
from assessment.harvest.tables import advice_tables
from assessment.length_and_sex.tables import fit_tables
from assessment.length_and_sex.terminal import stock_state
from assessment.simulation.lake_michigan import BINS_CM, LENGTH_CV, MIDDLES_CM, NATURAL_MORTALITY, WEIGHT_KG

NO_QUOTAS = pl.DataFrame(schema={"year": pl.Int64, "tac": pl.Float64})


def a_year_on(numbers, fishing, recruits):
    alive = numbers * np.exp(-NATURAL_MORTALITY - fishing)
    return np.column_stack([[recruits / 2] * 2, alive[:, :-2], alive[:, -2:].sum(axis=1)])


@pytest.mark.parametrize(
    ("unit", "rule"),
    [
        ("kg", {"form": "spr", "fraction": 0.4}),
        ("fish", {"form": "constant_f", "f": 1.2}),
        ("fish", {"form": "constant_f", "f": 0}),
        ("kg", {"form": "sliding", "points": [{"abundance": 0, "f": 0}, {"abundance": 1e7, "f": 2}]}),
    ],
)
def test_the_rah_is_the_catch_of_both_sexes(perch, fit_of_seed, unit, rule):
    settings, fit = perch.settings({"harvest": {"unit": unit, "rule": rule}}), fit_of_seed(1)
    fit = replace(fit, model=replace(fit.model, settings=settings))
    tables = fit_tables(fit) | advice_tables(advise(stock_state(fit), settings.harvest, NO_QUOTAS))
    [rah] = tables["rah"].to_dicts()

    last = tables["stock_by_sex"].filter(year=2002)
    numbers, fishing, means = (
        last[name].to_numpy().reshape(2, 8) for name in ("abundance", "f", "mean_length_cm")
    )
    recruits = np.exp(tables["stock_summary"]["recruits"].tail(10).log().mean())
    numbers, scale = a_year_on(numbers, fishing, recruits), rah["f_applied"] / fishing[0].max()
    edges = [-np.inf, *BINS_CM[1:], np.inf]
    shares = np.diff(norm.cdf(edges, means[..., None], (means * LENGTH_CV)[..., None]))
    curve = tables["selectivity_at_length"].filter(series="recreational", year=2002)["selectivity"].to_numpy()
    rate = scale * curve * fishing[0, 0] / (shares[0, 0] @ curve)
    mortality = NATURAL_MORTALITY + rate
    caught = np.einsum("ga,gal->l", numbers, shares) * rate / mortality * (1 - np.exp(-mortality))
    assert rah["rah_mean"] == pytest.approx(caught @ WEIGHT_KG if unit == "kg" else caught.sum(), rel=1e-5)

    later = a_year_on(numbers, scale * fishing, recruits)
    output = shares[0] @ (WEIGHT_KG / (1 + np.exp((18 - MIDDLES_CM) / 1.5)))
    projection = tables["projection"]
    assert projection["abundance"].to_list() == pytest.approx([numbers.sum(), later.sum()], rel=1e-5)
    assert projection["ssb_kg"].to_list() == pytest.approx([numbers[0] @ output, later[0] @ output], rel=1e-5)
    if rule["form"] == "sliding":
        assert rah["f_applied"] == pytest.approx(2 * numbers.sum() / 1e7)
    if rule["form"] == "spr":
        spawning = []
        for f in (scale * fishing, 0 * fishing):
            per_recruit = np.zeros((2, 8))
            for _ in range(100):
                per_recruit = a_year_on(per_recruit, f, 1.0)
            spawning.append(per_recruit[0] @ output)
        assert spawning[0] / spawning[1] == pytest.approx(0.4)
