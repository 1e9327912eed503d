import numpy as np
import pytest
from scipy import stats

from assessment.mse.measures import is_efficient, ranks, score
from assessment.mse.settings import Measure

# Two runs of one procedure. Below 5, the first has spells of 3 and 1 years, and the second of 4.
YEARLY = np.array([[[1, 1, 1, 9, 1, 9, 5, 9]], [[9, 9, 9, 9, 2, 2, 2, 2]]], dtype=float)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, 5.0),
        ({"first_years": 3}, 5.0),
        ({"first_years": 4}, 6.0),
        ({"statistic": "cv"}, stats.variation(YEARLY, axis=2, ddof=1).mean()),
        ({"statistic": "percent_below", "threshold": 5}, 50.0),
        ({"statistic": "percent_in_spells", "threshold": 5}, 87.5),
        ({"statistic": "percent_in_spells", "threshold": 5, "spell_years": 4}, 50.0),
        ({"statistic": "spells_per_100", "threshold": 5}, 25.0),
        ({"statistic": "spells_per_100", "threshold": 0}, np.nan),
    ],
)
def test_worked_examples(settings, expected):
    assert score(Measure(of="abundance", **settings), YEARLY).value[0] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("settings", [{}, {"statistic": "percent_in_spells", "threshold": 0}])
def test_the_monte_carlo_error_is_the_spread_among_repeated_studies(settings):
    scores = score(Measure(of="abundance", **settings), np.random.default_rng(1).normal(size=(60, 500, 20)))
    assert scores.standard_error.mean() == pytest.approx(scores.value.std(), rel=0.1)


def test_ties_share_a_rank_and_a_blank_has_none():
    np.testing.assert_array_equal(ranks(np.array([3, 1, np.nan, 1, 2])), [4, 1, np.nan, 1, 3])


def test_a_procedure_beaten_on_both_measures_is_not_efficient():
    found = is_efficient(np.array([1, 2, 3, 2, np.nan]), np.array([3, 2, 2, 2, 0]))
    assert found.tolist() == [True, True, False, True, False]
