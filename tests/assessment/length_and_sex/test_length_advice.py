"""The advice from one pooled stock, against sums over both sexes that use only the published tables."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from assessment.harvest.advice import advise
from assessment.harvest.reference_points import reference_points
from assessment.harvest.tables import advice_tables
from assessment.length_and_sex.tables import fit_tables
from assessment.length_and_sex.terminal import stock_state
from assessment.simulation.lake_michigan import BINS_CM, LENGTH_CV, MIDDLES_CM, NATURAL_MORTALITY, WEIGHT_KG

NO_QUOTAS = pl.DataFrame(schema={"year": pl.Int64, "tac": pl.Float64})


def a_year_on(numbers, fishing, recruits):
    alive = numbers * np.exp(-NATURAL_MORTALITY - fishing)
    return np.column_stack([[recruits / 2] * 2, alive[:, :-2], alive[:, -2:].sum(axis=1)])


class LastYear:
    """Both sexes in 2002, when only anglers fished. F is that of the females' most selected age."""

    def __init__(self, tables):
        rows = tables["stock_by_sex"].filter(year=2002)
        self.numbers, self.fishing, means = (
            rows[name].to_numpy().reshape(2, 8) for name in ("abundance", "f", "mean_length_cm")
        )
        self.selectivity = self.fishing / self.fishing[0].max()
        edges = [-np.inf, *BINS_CM[1:], np.inf]
        self.shares = np.diff(norm.cdf(edges, means[..., None], (means * LENGTH_CV)[..., None]))
        curve = (
            tables["selectivity_at_length"].filter(series="recreational", year=2002)["selectivity"].to_numpy()
        )
        self.by_length = curve * self.selectivity[0, 0] / (self.shares[0, 0] @ curve)

    def caught(self, numbers, f):
        mortality = NATURAL_MORTALITY + f * self.by_length
        return (
            np.einsum("ga,gal->l", numbers, self.shares)
            * f
            * self.by_length
            * -np.expm1(-mortality)
            / mortality
        )

    def ssb_kg(self, numbers):
        return numbers[0] @ self.shares[0] @ (WEIGHT_KG / (1 + np.exp((18 - MIDDLES_CM) / 1.5)))

    def per_recruit(self, f):
        numbers = np.zeros((2, 8))
        for _ in range(70):
            numbers = a_year_on(numbers, f * self.selectivity, 1.0)
        return numbers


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

    last, f = LastYear(tables), rah["f_applied"]
    recruits = np.exp(tables["stock_summary"]["recruits"].tail(10).log().mean())
    numbers = a_year_on(last.numbers, last.fishing, recruits)
    caught = last.caught(numbers, f)
    assert rah["rah_mean"] == pytest.approx(caught @ WEIGHT_KG if unit == "kg" else caught.sum(), rel=1e-5)

    years = [numbers, a_year_on(numbers, f * last.selectivity, recruits)]
    assert tables["projection"]["abundance"].to_list() == pytest.approx(list(map(np.sum, years)), rel=1e-5)
    assert tables["projection"]["ssb_kg"].to_list() == pytest.approx(list(map(last.ssb_kg, years)), rel=1e-5)
    if rule["form"] == "sliding":
        assert f == pytest.approx(2 * numbers.sum() / 1e7)
    if rule["form"] == "spr":
        assert last.ssb_kg(last.per_recruit(f)) / last.ssb_kg(last.per_recruit(0)) == pytest.approx(0.4)


def test_f_msy_is_the_peak_of_both_sexes_yield(fit_of_seed):
    fit = fit_of_seed(1)
    last, state = LastYear(fit_tables(fit)), stock_state(fit)
    # The simulated recruits follow no curve, so give them one.
    alpha, beta = 30.0, 1e-6
    recruits = np.roll(alpha * state.ssb_kg * np.exp(-beta * state.ssb_kg), 2, axis=1)
    [points] = reference_points(replace(state, recruits=recruits))

    def yield_kg(f):
        numbers = last.per_recruit(f)
        spawning = last.ssb_kg(numbers)
        return np.log(alpha * spawning) / beta / spawning * (last.caught(numbers, f) @ WEIGHT_KG)

    assert points.msy_kg == pytest.approx(yield_kg(points.f_msy))
    assert yield_kg(0.999 * points.f_msy) < yield_kg(points.f_msy) > yield_kg(1.001 * points.f_msy)
