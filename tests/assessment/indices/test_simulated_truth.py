"""Simulated surveys, whose true abundance and true model are known."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.special import expit

from assessment.errors import AssessmentError, ModelError

pytestmark = pytest.mark.slow

YEARS = 15
FORMULA = "cpe ~ year + set_type + secchi_m + (1 | site) + (1 | year:week)"


def drifting_survey(seed, sets_a_year=120):
    """The water clears and crews turn to bottom nets, so catches fall though the stock does not."""
    random = np.random.default_rng(seed)
    year = np.repeat(np.arange(YEARS), sets_a_year)
    count, progress = len(year), year / (YEARS - 1)
    site, week = random.integers(30, size=count), random.integers(8, size=count)
    canned = random.random(count) < 0.8 - 0.6 * progress
    secchi = random.normal(1.5 + 2 * progress, 0.6)
    log_abundance = random.normal(2, 0.4, YEARS)
    local = random.normal(0, 0.4, 30)[site] + random.normal(0, 0.25, (YEARS, 8))[year, week]
    eta = log_abundance[year] + 0.6 * canned - 0.45 * (secchi - 2.5) + local
    caught = random.random(count) < expit(1 + 0.8 * canned - 0.3 * (secchi - 2.5))
    sets = pl.DataFrame(
        {
            "year": 2000 + year,
            "site": site,
            "week": week,
            "set_type": np.where(canned, "canned", "bottom"),
            "secchi_m": secchi,
            "noise": random.normal(size=count),
            "crew": random.choice(["a", "b", "c"], count),
            "cpe": caught * np.exp(random.normal(eta, 0.7)),
        }
    )
    return sets, log_abundance


def error_against(truth, index):
    """The drift over the whole series and the typical error, in logs. An index's level is arbitrary."""
    error = np.log(index.to_numpy()) - truth
    return np.polyfit(np.linspace(0, 1, YEARS), error, 1)[0], error.std()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", ["delta-lognormal", "delta-gamma"])
def test_the_standardized_index_follows_abundance_and_the_nominal_does_not(fit, family, seed):
    sets, truth = drifting_survey(seed)
    index = fit(sets, FORMULA, family=family).index
    drift, error = error_against(truth, index["index"])
    nominal_drift, nominal_error = error_against(truth, index["nominal"])
    assert abs(drift) < 0.45 and error < 0.22  # three standard errors of the drift; the year's own is 0.14
    assert nominal_drift < -1 and nominal_error > 0.35  # the true drift in catchability is -1.5


def test_intervals_cover_the_truth(fit):
    covered = []
    for seed in range(12):
        sets, truth = drifting_survey(seed, sets_a_year=60)
        index = fit(sets, FORMULA, reference={"secchi_m": 2.5}).index
        expected = expit(1) * np.exp(truth + 0.7**2 / 2)
        covered += list((index["lower"].to_numpy() < expected) & (expected < index["upper"].to_numpy()))
    assert 0.88 < np.mean(covered) < 1


@pytest.fixture(scope="module")
def survey():
    return drifting_survey(0)[0]


@pytest.fixture(scope="module")
def averaged(fit, survey):
    formula = f"{FORMULA} + noise + crew + (1 | year:week:crew)"
    return fit(survey, formula, family="lognormal", selection="average")


def test_selection_keeps_the_true_terms_and_the_index(averaged):
    models = averaged.details["models"]
    assert set(models.filter(stage="random")["method"]) == {"REML"}
    assert models.filter(stage="fixed")["method"].to_list() == ["ML"] * 2**4
    assert models["formula"].str.starts_with("cpe ~ year").all()
    assert "year:week:crew" not in models.filter(stage="random")["formula"][1]  # the highest order goes first
    for formula in models.filter(stage="final")["formula"]:
        assert all(term in formula for term in ("set_type", "secchi_m", "(1 | site)", "(1 | year:week)"))
        assert "year:week:crew" not in formula
    importance = {row["term"]: row for row in averaged.details["importance"].to_dicts()}
    assert importance["secchi_m"]["delta_aicc"] > 100 and importance["secchi_m"]["weight"] == approx(1)
    assert importance["crew"]["weight"] < 0.5


def test_the_average_is_of_the_models_within_two_units(fit, survey, averaged):
    models = averaged.details["models"]
    close = models.filter(pl.col("delta_aicc") <= 2, stage="fixed")
    assert close.height > 1
    assert models.filter(stage="final")["formula"].to_list() == close["formula"].to_list()
    weights = np.exp(-close["delta_aicc"].to_numpy() / 2)
    each = [fit(survey, formula, family="lognormal").index for formula in close["formula"]]
    logs, errors = (np.array([index[name] for index in each]) for name in ("index", "log_se"))
    logs = np.log(logs)
    mean = np.average(logs, axis=0, weights=weights)
    variance = np.average(errors**2 + (logs - mean) ** 2, axis=0, weights=weights)
    assert averaged.index["index"].to_numpy() == approx(np.exp(mean))
    assert averaged.index["log_se"].to_numpy() == approx(np.sqrt(variance))


def test_subsets_keep_an_interaction_with_its_terms_and_count_a_model_once(fit, tows):
    formula = "cpe ~ year + gear * depth_m + net"
    models = fit(tows.with_columns(net=pl.lit("old")), formula, selection="best").details["models"]
    tried = models.filter(part="presence", stage="fixed")["formula"].str.strip_prefix("cpe ~ year")
    assert sorted(tried) == [
        "",
        " + depth_m",
        " + gear",
        " + gear + depth_m",
        " + gear + depth_m + gear:depth_m",
    ]


def test_selection_does_not_quietly_drop_a_confounded_term(fit, tows):
    tows = tows.with_columns(vessel=pl.when(pl.col("year") < 2014).then(pl.lit("a")).otherwise(pl.lit("b")))
    with pytest.raises(AssessmentError, match=r"no index for 2014, 2015, 2016: .* vesselb"):
        fit(tows, "cpe ~ year + vessel", selection="best")


def test_too_many_subsets_are_refused(fit, tows):
    with pytest.raises(ModelError, match="at most 10 fixed terms"):
        fit(tows, "cpe ~ year + gear * depth_m * hours * week", selection="best")
