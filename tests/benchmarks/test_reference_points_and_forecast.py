"""A seeded sample of the trial in benchmarks/reference_points_and_forecast.py."""

import polars as pl
import pytest
from scipy.stats import binom

from benchmarks.reference_points_and_forecast import trials

pytestmark = pytest.mark.slow


def test_the_intervals_cover_the_truth_as_often_as_the_docs_say():
    averaged = trials(5).filter(method="Averaged")
    assert averaged.height == 25
    # The fewest that the documented rates would give in 99 samples of 100.
    assert averaged["covers_ssb0"].sum() >= binom.ppf(0.01, 25, 0.89)
    assert averaged["covers_third_year"].sum() >= binom.ppf(0.01, 25, 0.79)
    assert averaged.filter(pl.col("false_closure") | pl.col("missed_cut")).height <= binom.ppf(0.99, 25, 0.03)
