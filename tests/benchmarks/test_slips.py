"""A seeded sample of the campaign in benchmarks/slips, and the clean records that it must not punish."""

import random

import pytest

from benchmarks.slips.clean import errors_of_clean_stock
from benchmarks.slips.judging import Campaign
from quality.rules import stock as stock_rules

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def plan():
    return Campaign("plan")


def test_the_campaign_gives_the_advice_of_a_real_refresh(plan):
    assert plan.advice == pytest.approx((12_654_245, 8_647_200), rel=1e-5)


@pytest.mark.parametrize(("project", "count"), [("plan", 40), ("demo", 15)])
def test_no_slip_of_a_sample_is_silent(plan, project, count):
    campaign = plan if project == "plan" else Campaign(project)
    results = {
        str(slip): campaign.judge(slip).result for slip in random.Random(1).sample(campaign.slips, count)
    }
    assert [slip for slip, result in results.items() if result == "silent"] == []
    assert {"held", "harmless"} <= set(results.values())


def test_a_slip_is_silent_without_the_rule_that_catches_it(plan, monkeypatch):
    name = "plan annual_totals ontario_commercial: another unit (total in pounds), every year"
    [slip] = [slip for slip in plan.slips if str(slip) == name]
    assert plan.judge(slip)[:2] == ("held", "total_exceeds_ages")
    monkeypatch.setattr(stock_rules, "total_faults", lambda _: [])
    assert plan.judge(slip).result == "silent"


@pytest.mark.parametrize("seed", range(8))
def test_a_clean_stock_is_not_held_back_even_with_its_zeros_left_out(seed):
    assert errors_of_clean_stock(seed) == []
