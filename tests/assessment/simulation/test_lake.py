import numpy as np
import polars as pl
import pytest

from assessment.simulation.lake import simulate_lake

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def lake():
    return simulate_lake(7)


def test_a_seed_gives_one_lake(lake):
    again, other = simulate_lake(7), simulate_lake(8)
    assert all(rows.equals(again.records[name]) for name, rows in lake.records.items())
    assert not lake.records["fish", "ohio_creel"].equals(other.records["fish", "ohio_creel"])


def test_every_fish_survives_is_caught_or_dies(lake):
    for truth in lake.truths.values():
        caught = sum(truth.catch.values())
        died = caught * truth.stock.species.natural_mortality / truth.fishing
        survivors = (truth.numbers - caught - died).sum(axis=1)
        np.testing.assert_allclose(truth.numbers[1:, 1:].sum(axis=1), survivors[:-1])
        np.testing.assert_allclose(truth.numbers[2:, 0], truth.year_classes[:-2])


def test_ontarios_reports_add_up_to_about_the_published_landings(lake):
    landings = lake.records["commercial_landings", "ontario_commercial"]
    landed = landings.filter(pl.col("species") == "walleye", pl.col("date").dt.year() <= 2015)
    published_lb = 1000 * (4417 + 5050 + 4553 + 4871 + 4880)
    assert landed["landed_kg"].sum() * 2.2046 == pytest.approx(published_lb, rel=0.1)
