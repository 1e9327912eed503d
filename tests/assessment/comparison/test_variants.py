import numpy as np
import polars as pl
import pytest
from scipy import stats

from assessment.comparison.likelihood import DataTerms
from assessment.comparison.scores import Score
from assessment.comparison.tables import comparison_tables
from assessment.errors import ModelError
from assessment.settings.changes import changed_settings


def test_no_change_changes_nothing(plan, perch):
    for stock in (plan, perch):
        assert changed_settings(stock.settings, {}) == stock.settings


def test_tables_merge_forms_replace_and_stars_match(plan):
    changes = {
        "remove": ["surveys.michigan_*", "fleets.ohio_sport.total.weight"],
        "natural_mortality": {"factor": 1.25},
        "fleets": {"*_sport": {"selectivity": {"form": "gamma"}}, "ohio_sport": {"total": {"sd": 0.1}}},
    }
    by_hand = {
        "surveys.michigan_gillnet": None,
        "natural_mortality": {"value": 0.32, "factor": 1.25},
        "fleets.ohio_sport.selectivity": {"form": "gamma"},
        "fleets.michigan_sport.selectivity": {"form": "gamma"},
        "fleets.ohio_sport.total": {"sd": 0.1},
    }
    assert changed_settings(plan.settings, changes) == plan.set(by_hand).settings


@pytest.mark.parametrize(
    "changes", [{"remove": ["surveys.ohio"]}, {"remove": "harvest"}, {"fleets": {"*_trap": {"area": "all"}}}]
)
def test_a_change_that_would_do_nothing_is_refused(plan, changes):
    with pytest.raises(ModelError):
        changed_settings(plan.settings, changes)


def test_false_is_not_taken_for_a_limit_on_change_of_zero(plan):
    with pytest.raises(ModelError, match=r"harvest\.max_change: cannot be false"):
        changed_settings(plan.settings, {"harvest": {"max_change": False}})
    assert changed_settings(plan.settings, {"fill_biology": True}).fill_biology


def test_terms_are_true_log_probabilities(simulated_stock):
    fit = simulated_stock(1)[0].fit()
    work, terms, year = fit.estimates.optimum.work, DataTerms(fit.model), int(fit.model.data.years[5])
    values = dict(zip(terms.observed, terms.log_likelihoods(work), strict=True))
    predicted, records = work.predicted[0, :, 5], fit.model.data.series["ontario_commercial"]
    counts = np.round(106 * records.at_age[:, 5] / records.at_age[:, 5].sum())
    ages = stats.multinomial.logpmf(counts, 106, predicted / predicted.sum())
    sd = np.exp(work.value[fit.model.shared_sd_slot]) / np.sqrt(0.91)
    total = stats.norm.logpdf(np.log(records.total[5]), np.log(predicted.sum()), sd)
    assert values["age shares", "ontario_commercial", year, None] == pytest.approx(ages)
    assert values["total", "ontario_commercial", year, None] == pytest.approx(total)


@pytest.mark.parametrize(
    ("changes", "difference"),
    [
        ({"fleets.ohio_sport.at_age.form": "dirichlet_multinomial", "natural_mortality": 0.2}, None),
        ({"fleets.ohio_sport.at_age.sample_size_factor": 2}, "the age shares of ohio_sport"),
        ({"surveys.ohio_gillnet.total.add_constant": 1}, "the total of ohio_gillnet"),
        ({"recruit_surveys": None}, "the total of age0_trawl"),
    ],
)
def test_only_the_same_values_can_be_compared(plan, changes, difference):
    assert DataTerms(plan.set(changes).model()).difference_from(DataTerms(plan.model())) == difference


def test_averages_follow_a_worked_example(plan):
    terms = DataTerms(plan.model())

    def score(name, evidence, rah, unit="fish"):
        advice = {"area": "all", "quota_year": 2025, "unit": unit, "f_applied": 0.2, "rah_se": 10.0}
        advice = pl.DataFrame([advice | {"rah_mean": rah, "tac": rah}])
        return Score(name, figures={"log_evidence": np.log(evidence)}, terms=terms, advice=advice)

    failed = score("failed", 1e9, 1e9)
    failed.fail("No minimum.")
    [row] = comparison_tables([failed, score("a", 3, 100.0), score("b", 1, 140.0)])[
        "comparison_averages"
    ].to_dicts()
    # The variance is 100 within, and 0.75 * 10^2 + 0.25 * 30^2 = 300 between.
    assert [row[name] for name in ("rah_mean", "rah_min", "rah_max")] == pytest.approx([110, 90, 130])

    mixed = comparison_tables([score("a", 3, 100.0), score("b", 1, 140.0, "kg")])
    assert mixed["comparison_averages"].is_empty()
    assert "different areas or units" in mixed["comparisons"]["note"].item()
    assert comparison_tables([failed])["comparisons"]["failed"].item() == 1
