"""Worked examples. At F = 0.4 the made-up stock's RAH for 2026 is 450,548 fish."""

from dataclasses import replace

import polars as pl
import pytest
from pytest import approx

from assessment.errors import AssessmentError
from assessment.harvest.quotas import quotas_by_area

F_04 = {"form": "constant_f", "f": 0.4}
RAH = approx(450_548, abs=1)


def quota(year, tac, **more):
    return {"year": year, "tac": tac, **more}


def cut(year, tac, rah_at_target=None):
    return quota(year, tac, under_p_star=True, rah_at_target=rah_at_target)


@pytest.fixture
def after(stock, publish):
    return lambda *quotas, **settings: publish(stock, F_04, quotas, max_change=0.2, **settings)


@pytest.mark.parametrize(
    ("previous", "tac", "basis", "words"),
    [
        (300_000, 360_000, "upper_bound", "more than 20% above the TAC of 2025 (300,000 fish)"),
        (400_000, RAH, "rah_mean", "within 20% of the TAC of 2025"),
        (700_000, 560_000, "lower_bound", "held at 560,000 fish"),
    ],
)
def test_the_limit_on_change(after, previous, tac, basis, words):
    result = after(quota(2024, 1.0), quota(2025, previous))
    assert (result.tac["tac"], result.tac["basis"]) == (tac, basis)
    assert (result.tac["lower_bound"], result.tac["upper_bound"]) == approx((0.8 * previous, 1.2 * previous))
    assert words in result.tac["reason"]
    assert not result.warnings


def test_a_lower_bound_that_lifts_the_risk_is_flagged(stock, publish):
    result = publish(stock, {"form": "probabilistic"}, [quota(2025, 1.2e6)], max_change=0.2)
    assert result.tac["tac"] == 960_000
    assert result.rah["risk"] < 0.05 < result.tac["risk_at_tac"]
    assert "The lower bound lifts" in result.warnings["risk_at_tac"]


def test_a_tac_larger_than_the_stock_is_flagged(after):
    result = after(quota(2025, 3e6))
    assert (result.tac["tac"], result.tac["f_at_tac"]) == (2.4e6, 5)
    assert set(result.warnings) == {"tac_exceeds_stock", "benchmark_far_from_rah"}


@pytest.mark.parametrize("previous", [0.4, 400, 4e8])
def test_a_benchmark_in_the_wrong_unit_gives_no_advice(after, previous):
    with pytest.raises(AssessmentError, match="thousands, millions"):
        after(quota(2025, previous))


@pytest.mark.parametrize(
    "quotas", [[], [quota(2024, 1e5)], [quota(2025, 0)], [quota(2026, 1e5), quota(2027, 1e5)]]
)
def test_with_no_benchmark_there_is_no_limit(after, quotas):
    result = after(*quotas)
    assert (result.tac["tac"], result.tac["upper_bound"]) == (RAH, None)
    assert "no_benchmark" in result.warnings


def test_the_adopted_tac_is_shown_and_changes_nothing(after):
    result = after(quota(2025, 3e5), quota(2026, 2e5))
    assert (result.tac["tac"], result.tac["previous_tac"], result.tac["adopted_tac"]) == (3.6e5, 3e5, 2e5)
    assert "adopted_tac_differs" in result.warnings
    assert not after(quota(2025, 3e5), quota(2026, 2e5, reason="A die-off")).warnings
    assert not after(quota(2025, 3e5), quota(2026, 3.6e5)).warnings


@pytest.mark.parametrize("cut_to", [100_000, 0])
def test_after_one_p_star_year_the_benchmark_is_the_tac_before_it(after, cut_to):
    tac = after(cut(2023, 5e4), quota(2024, 350_000), cut(2025, cut_to)).tac
    assert (tac["previous_tac"], tac["benchmark"], tac["tac"]) == (cut_to, 350_000, 420_000)
    assert tac["benchmark_source"] == "tac_before_p_star"


def test_after_several_p_star_years_both_benchmarks_are_published(after):
    # From 400,000 the assumed TAC falls to its bound of 320,000, follows 290,000, and rises to 348,000.
    history = quota(2022, 4e5), cut(2023, 1e5, 2e5), cut(2024, 1.2e5, 2.9e5), cut(2025, 1.5e5, 5e5)
    assumed, last = after(*history), after(*history, benchmark_after_p_star="last_tac")
    for result in (assumed, last):
        tac = result.tac
        assert (tac["p_star_years"], tac["assumed_tac"]) == (3, 348_000)
        assert (tac["tac_from_assumed_tac"], tac["tac_from_last_tac"]) == (417_600, 180_000)
        assert "strong year class" in result.warnings["benchmark_choice"]
    assert (assumed.tac["tac"], last.tac["tac"]) == (417_600, 180_000)


@pytest.mark.parametrize(
    ("history", "lacking"),
    [
        ([cut(2025, 2e5)], "the TAC of 2024"),
        ([quota(2023, 4e5), cut(2024, 1e5), cut(2025, 2e5, 5e5)], "rah_at_target for 2024"),
    ],
)
def test_last_years_tac_stands_in_for_a_benchmark_that_lacks_a_record(after, history, lacking):
    result = after(*history)
    assert result.tac["tac"] == 240_000
    assert lacking in result.warnings["benchmark_incomplete"]


def test_each_area_has_its_own_quotas(two_areas, publish):
    quotas = [quota(2025, 1.5e5, area="east"), quota(2025, 2e5, area="west")]
    assert publish(two_areas, F_04, quotas, max_change=0.2).tables["tac"]["tac"].to_list() == [2.4e5, 1.8e5]
    for unclear, message in [(None, "no area"), ("north", "'north'"), ("east", "two TACs")]:
        with pytest.raises(AssessmentError, match=message):
            publish(two_areas, F_04, [*quotas, quota(2025, 1e5, area=unclear)])


@pytest.mark.parametrize("year", [2018, 2019, 2020, 2021])
def test_the_lake_erie_committees_steps_and_quotas(real_data, stock, publish, year):
    """The RAH is made up, and lies above the upper bound. Figures are rounded to 1,000 fish."""
    history = pl.read_csv(real_data / "walleye-tac-history.csv")
    adopted = history.row(by_predicate=pl.col("year") == year, named=True)
    state = replace(
        stock, years=stock.years + year - 2026, terminal=stock.terminal * [40, 40, 40, 1, 1, 1, 40]
    )
    quotas = [quota(row["year"], row["tac_million"] * 1e6) for row in history.iter_rows(named=True)]
    shares = {"ohio": 0.5111, "ontario": 0.4306, "michigan": 0.0583}
    result = publish(state, F_04, quotas, max_change=0.2, shares=shares)
    assert round(result.tac["tac"] / 1e6, 3) == adopted["tac_million"]
    if year >= 2019:
        published = dict(result.tables["tac_shares"].select("jurisdiction", "tac").iter_rows())
        assert published == approx({name: adopted[f"{name}_million"] * 1e6 for name in shares}, abs=1000)


def test_a_quota_that_states_another_unit_is_refused():
    records = pl.DataFrame({"year": [2024, 2025], "tac": [5e6, 6e6], "unit": [None, "kg"]})
    assert quotas_by_area(records, ["all"], 2026, "kg")[0][2025].tac == 6e6
    with pytest.raises(AssessmentError, match="2025 is in kg, and the advice in fish"):
        quotas_by_area(records, ["all"], 2026, "fish")
