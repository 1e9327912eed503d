import pickle
import tomllib

import numpy as np
import polars as pl
import pytest
from scipy import stats

from assessment.catch_at_age.fit import fit_data
from assessment.catch_at_age.optimize import minimize
from assessment.simulation.catchability_study.data_sets import RandomNumbers, simulate
from assessment.simulation.catchability_study.fitting import RESULTS, Trials, has_estimates, stock_settings
from assessment.simulation.catchability_study.settings import Scenario, SimulationSettings
from assessment.simulation.catchability_study.tables import median_with_se, study_tables
from pipelines.studies.simulation import SHELF

pytestmark = pytest.mark.slow

TYPICAL = RandomNumbers(1, None)


def shipped(name="catchability", *, only=None, **changes):
    keys = tomllib.loads((SHELF.shipped / f"{name}.toml").read_text(encoding="utf-8")) | changes
    for table, kept in zip(("catchabilities", "efforts", "surveys"), only or (), strict=False):
        keys[table] = {kept: keys[table][kept]}
    return SimulationSettings.model_validate(keys)


def biomass(fit):
    return fit.estimates.yearly["biomass_kg"][0, -1]


@pytest.fixture(scope="module")
def study():
    return shipped()


def test_the_shipped_study_has_wilbergs_size_and_levels_of_f(study):
    assert (study.data_sets, len(study.scenarios), len(study.models)) == (1000, 45, 165)
    for effort, times_m in (("low", 0.5), ("medium", 1), ("high", 2)):
        fishing = simulate(study, Scenario("white_noise", effort, "good"), TYPICAL).fishing
        assert fishing.max(axis=0).mean() == pytest.approx(0.25 * times_m, rel=0.01)


def test_each_true_catchability_follows_its_equation(study):
    def simulated(name, data_set=1):
        return simulate(study, Scenario(name, "medium", "none"), RandomNumbers(1, data_set))

    assert simulated("linear").catchability[[0, -1]] == pytest.approx([0.03425, 0.06575])
    assert simulated("abrupt").catchability == pytest.approx([0.0402] * 7 + [0.0598] * 8)
    dense = simulated("density_dependent")
    assert dense.catchability == pytest.approx(90 * dense.numbers.sum(axis=0) ** -0.49)
    for name, sd, correlation in (("white_noise", 0.2, 0.0), ("ar1", 0.16 / 0.19**0.5, 0.9)):
        logs = np.log([simulated(name, each).catchability / 0.05 for each in range(300)])
        assert np.sqrt((logs[:, [0, -1]] ** 2).mean(axis=0)) == pytest.approx([sd, sd], rel=0.13)
        lagged = np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1]
        assert lagged == pytest.approx(correlation, abs=0.05)


def test_every_scenario_meets_the_same_random_numbers(study):
    good, poor, other = (
        simulate(study, Scenario(*names), RandomNumbers(1, 7))
        for names in (("ar1", "low", "good"), ("ar1", "low", "poor"), ("abrupt", "high", "none"))
    )
    assert np.array_equal(good.numbers[0], other.numbers[0])
    index = 1e-4 * np.array(study.survey.selectivity) @ good.numbers
    good_error, poor_error = (np.log(each.records.series["survey"].total / index) for each in (good, poor))
    assert poor_error == pytest.approx(4 * good_error)
    assert np.array_equal(good.records.series["survey"].at_age, poor.records.series["survey"].at_age)
    later = simulate(study, Scenario("ar1", "low", "good"), RandomNumbers(1, 8))
    assert not np.isin(later.numbers[0], good.numbers[0]).any()


def test_ages_are_multinomial():
    shares = np.array([0.1, 0.6, 0.3])
    counts = RandomNumbers(1, 1).sample("ages", np.outer(shares, np.full(4000, 50.0)), 100)
    assert (counts.sum(axis=0) == 100).all()
    assert counts.mean(axis=1) == pytest.approx(100 * shares, abs=0.3)
    assert np.cov(counts) == pytest.approx(stats.multinomial(100, shares).cov(), rel=0.15)


def test_random_effort_says_nothing_of_the_true_effort():
    study = shipped("model-choice")
    recorded = np.array(
        [
            [
                simulate(study, study.scenarios[at], RandomNumbers(1, each)).records.series["fishery"].effort
                for at in (0, 2)
            ]
            for each in range(60)
        ]
    )
    true, random = recorded.transpose(1, 0, 2) / recorded[:, 0, :1]
    assert 3.5 <= recorded[:, 0, 0].min() < 4 < 6.5 < recorded[:, 0, 0].max() <= 7
    assert random.min() >= 1 and random.max() <= true.max()
    assert abs(np.corrcoef(true.ravel(), random.ravel())[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("truth", "estimator"),
    [
        ("white_noise", "white_noise"),
        ("white_noise", "random_walk"),
        ("density_dependent", "density_dependent"),
        ("abrupt", "free_f"),
    ],
)
def test_the_right_model_recovers_the_truth_from_exact_records(study, truth, estimator):
    scenario = Scenario(truth, "high", "good")
    data = simulate(study, scenario, TYPICAL)
    work = Trials(study).fit(scenario, estimator, data).estimates.optimum.work
    assert work.numbers[0, :, :-1] == pytest.approx(data.numbers, rel=1e-3)
    assert work.fishing[0] == pytest.approx(data.fishing, rel=1e-3)


def test_the_quick_fit_equals_the_cold_fit_of_a_refresh(study):
    trials, scenario, compared = Trials(study), Scenario("ar1", "high", "good"), set()
    for name, estimator in study.estimators.items():
        for data_set in (1, 2, 3):
            data = simulate(study, scenario, RandomNumbers(1, data_set))
            quick = trials.fit(scenario, name, data)
            cold = fit_data(stock_settings(study, estimator, data.survey_sd), data.records)
            assert has_estimates(quick) == has_estimates(cold)
            if has_estimates(cold):
                assert biomass(quick) == pytest.approx(biomass(cold), rel=1e-3)
                compared.add(name)
    assert compared == set(study.estimators)


def test_a_result_does_not_depend_on_earlier_data_sets():
    study = shipped(only=("linear", "low", "poor"))
    used = Trials(study)
    earlier = np.array([used(data_set) for data_set in range(10, 15)])
    assert np.isnan(earlier[..., RESULTS.index("biomass_kg")]).any()
    in_a_worker = pickle.loads(pickle.dumps(Trials(study)))
    assert np.array_equal(used(2), in_a_worker(2), equal_nan=True)


def test_too_high_a_natural_mortality_inflates_the_stock():
    right = {"catchability": {"form": "white_noise", "sd": 0.2}}
    study = shipped(
        only=("white_noise", "high", "good"),
        estimators={"right": right, "wrong": right | {"natural_mortality": 0.35}},
    )
    scenario, trials = study.scenarios[0], Trials(study)
    data = simulate(study, scenario, TYPICAL)
    right, wrong = (trials.fit(scenario, name, data).estimates.optimum.work for name in study.estimators)
    assert wrong.mortality - wrong.fishing == pytest.approx(0.35)
    assert wrong.numbers[0, 0, 0] > 1.1 * right.numbers[0, 0, 0]


def test_the_error_of_a_median_matches_its_spread_over_repeats():
    medians, errors = np.array(
        [median_with_se(each) for each in stats.cauchy.rvs(size=(400, 500), random_state=1)]
    ).T
    assert errors.mean() == pytest.approx(medians.std(), rel=0.1)


def test_failures_are_counted_and_enter_no_summary_or_choice():
    study = shipped("model-choice", only=("linear",), data_sets=4)
    results, nan = np.full((4, 3, len(RESULTS)), np.nan), np.nan
    given = {
        "true_biomass_kg": 100,
        "biomass_kg": [[110, 90, 100], [130, 80, 100], [60, 70, 100], [nan, 500, 100]],
        "too_uncertain": [[0, 0, 0], [1, 0, 0], [0, 0, 0], [nan, 0, 0]],
        "dic": [[1, 2, 3], [2, 1, 3], [1, nan, 3], [nan, 1, 2]],
        "log_evidence": [[1, 2, 3], [1, 2, 3], [3, 2, 1], [nan, 2, 1]],
    }
    for name, values in given.items():
        results[..., RESULTS.index(name)] = values
    tables = study_tables(study, results)
    errors = (
        tables["simulation_errors"]
        .filter(quantity="biomass_kg")
        .rows_by_key("estimator", named=True, unique=True)
    )
    columns = (
        "failed",
        "too_uncertain",
        "median_error",
        "median_absolute_error",
        "mean_error",
        "mean_squared_error",
    )
    assert [errors["white_noise"][name] for name in columns] == pytest.approx([1, 1, 0.1, 0.3, 0, 0.26 / 3])
    assert [errors["chosen_by_dic"][name] for name in columns] == pytest.approx(
        [2, 0, -0.05, 0.15, -0.05, 0.025]
    )
    choices = tables["simulation_choices"].select("failed", "chosen", pl.col("share").round(3)).rows()
    assert choices == [(2, 1, 0.5), (2, 1, 0.5), (2, 0, 0), (1, 1, 0.333), (1, 0, 0), (1, 2, 0.667)]
    failed = tables["simulation_fits"].filter("failed")
    assert failed.select("estimator", "data_set", "biomass_kg").rows() == [("white_noise", 4, None)]


def test_a_runaway_counts_in_the_medians_as_the_largest_stock_and_no_f():
    study = shipped("model-choice", only=("linear",), data_sets=5)
    results = np.full((5, 3, len(RESULTS)), np.nan)
    given = {
        "true_biomass_kg": 100,
        "true_f_mean": 0.5,
        "biomass_kg": [[80, 80, 80], [100, 100, 100], [130, np.nan, 130], [np.nan] * 3, [np.nan] * 3],
        "f_mean": [[0.6] * 3, [0.5] * 3, [0.4, np.nan, 0.4], [np.nan] * 3, [np.nan] * 3],
        "ran_away": [[0, 0, 0], [0, 0, 0], [0, 1, 0], [1, 1, 0], [1, 1, 0]],
    }
    for name, values in given.items():
        results[..., RESULTS.index(name)] = values
    errors = study_tables(study, results)["simulation_errors"].head(6)
    assert errors.select("failed", "ran_away", pl.col("median_error", "mean_error").round(3)).rows() == [
        (2, 2, 0.3, 0.033),
        (2, 2, -0.2, 0),
        (3, 3, None, -0.1),  # the median is itself a runaway
        (3, 3, -1, 0.1),
        (2, 0, 0, 0.033),
        (2, 0, 0, 0),
    ]


def test_a_runaway_is_the_best_fit_to_its_records_and_no_fault_of_the_search(study):
    scenario = Scenario("white_noise", "low", "poor")
    data = simulate(study, scenario, RandomNumbers(1, 18))
    fit = fit_data(stock_settings(study, study.estimators["white_noise"], data.survey_sd), data.records)
    assert Trials(shipped(only=scenario))(18)[0, RESULTS.index("ran_away")]
    assert fit.checklist[0].status == "fail" and "fishing leaves no mark" in fit.checklist[0].message
    # With the first year's recruits fixed at ever larger multiples of the truth, the objective only falls.
    model, fixed = fit.model, np.zeros(len(fit.model.start), bool)
    fixed[first := model.position[model.layout.population.recruit_slot[0, 0]]] = True
    objectives = []
    for factor in (0.5, 1, 2, 5, 20, 100):
        start = model.start.copy()
        start[first] = np.log(factor * data.numbers[0, 0])
        objectives.append(minimize(model, start, fixed=fixed).objective)
    assert (np.diff([*objectives, fit.objective]) < 0).all()


def test_a_scenario_in_which_every_fit_failed_has_blanks():
    study = shipped("model-choice", only=("linear",), data_sets=2)
    tables = study_tables(study, np.full((2, 3, len(RESULTS)), np.nan))
    assert set(tables["simulation_errors"].select("failed", "median_error").rows()) == {(2, None)}
    assert set(tables["simulation_choices"].select("chosen", "share").rows()) == {(0, None)}
