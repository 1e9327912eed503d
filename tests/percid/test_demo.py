import numpy as np
import pytest

from assessment.simulation.lake import simulate_lake
from assessment.simulation.lake.stocks import STOCKS
from pipelines.examples.demo import SEED, write_demo

NAMES = [stock.name for stock in STOCKS]


@pytest.fixture(scope="module")
def truths():
    return simulate_lake(SEED).truths


def log_ratios(demo, sql, truth):
    """Published values against the truth, which ends in the same year."""
    values = np.array(demo.values(f"{sql} AND year <= 2025 ORDER BY year"))
    return np.log(values / truth[-len(values) :])


def test_five_tacs_are_published_and_say_they_are_simulated(demo_once):
    units = demo_once.rows("SELECT stock, unit FROM tac WHERE tac > 0 AND quota_year = 2026")
    assert {row["stock"]: row["unit"] for row in units} == {
        name: "fish" if name == "walleye" else "kg" for name in NAMES
    }
    assert demo_once.first_run.out.count("(simulated)") == 5
    assert all("simulated" in path.name for path in (demo_once.folder / "records").glob("*/*"))


@pytest.mark.parametrize("stock", NAMES)
def test_the_estimates_track_the_truth(demo_once, truths, stock):
    abundance = truths[stock].numbers.sum(axis=1)
    errors = log_ratios(demo_once, f"SELECT abundance FROM stock_summary WHERE stock = '{stock}'", abundance)
    assert len(errors) == len(abundance)
    assert np.median(abs(errors)) < 0.2
    assert np.corrcoef(np.log(abundance), np.log(abundance) + errors)[0, 1] > 0.9


@pytest.mark.parametrize("stock", NAMES)
def test_raw_records_in_each_agencys_units_give_the_true_catches(demo_once, truths, stock):
    for fleet, catch in truths[stock].catch.items():
        rows = f"FROM series_totals WHERE stock = '{stock}' AND series = '{fleet}'"
        assert abs(log_ratios(demo_once, f"SELECT total {rows}", catch.sum(axis=1)).mean()) < 0.1, fleet
        assert abs(log_ratios(demo_once, f"SELECT effort {rows}", truths[stock].effort[fleet]).mean()) < 0.1


def test_standardizing_removes_a_drift_that_the_nominal_index_has(demo_once, truths):
    def drift(column):
        sql = f"SELECT {column} FROM standardized_indices WHERE stock = 'walleye'"
        errors = log_ratios(demo_once, sql, truths["walleye"].index("ontario_gillnet").sum(axis=1))
        return np.polyfit(np.linspace(0, 1, len(errors)), errors, 1)[0]

    assert abs(drift("index")) < 0.2 < drift("nominal")


def test_the_planted_flaws_are_warnings(demo_once):
    for flaw in ("odd_condition", "unused_column", "empty_stratum in 2020"):
        assert flaw in demo_once.first_run.err


def test_filled_biology_is_told_by_validation_and_not_again_by_the_fit(demo_once):
    steps = demo_once.values("SELECT DISTINCT step FROM warnings WHERE rule = 'filled_biology'")
    assert steps == ["records"]


def test_a_quick_policy_study_shows_that_harder_fishing_leaves_fewer_spawners(demo_once):
    sql = "SELECT procedure FROM mse_measures WHERE measure = 'spawning_stock' ORDER BY value DESC"
    assert demo_once.values(sql) == ["30% of Fmsy", "60% of Fmsy", "100% of Fmsy"]
    assert "Quick mode" in demo_once.read("published/pages/studies.html")


def test_explain_reaches_the_raw_rows(demo_once):
    out = demo_once.run("explain", "walleye").out
    assert "simulated" in out.splitlines()[0]
    assert "records/creel_interviews/michigan_creel-simulated.tsv: lines 2-" in out
    assert "records/survey_sets/ontario_partnership-simulated.csv: lines 2-" in out


def test_writing_the_demo_again_keeps_the_users_changes(tmp_path):
    write_demo(tmp_path)
    stock_file = tmp_path / "stocks" / "walleye.toml"
    stock_file.write_text("mine", encoding="utf-8")
    write_demo(tmp_path)
    assert stock_file.read_text(encoding="utf-8") == "mine"
