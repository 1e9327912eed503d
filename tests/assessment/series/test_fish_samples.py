from datetime import date

import numpy as np
import polars as pl
import pytest

from assessment.errors import AssessmentError
from assessment.series.age_length import assign_ages, sample_sizes
from assessment.series.catch_samples import with_weights
from assessment.series.commercial import estimate_commercial
from assessment.series.life_history import weight_and_maturity
from assessment.settings.sources.fisheries import AgeKey, CommercialSource, FishSource
from tests.raw_rows import rows_of

DAY = date(2020, 6, 1)


def fish_of(rows):
    return rows_of("fish", rows, program="p", date=DAY, species="walleye")


def lengths_and_ages(*rows, **columns):
    frame = pl.DataFrame(rows, schema=["total_length_mm", "age", "count"], orient="row", strict=False)
    return fish_of(frame.with_columns(pl.Series(name, values) for name, values in columns.items()))


def at_age(found):
    return dict(found.fish.group_by("age").agg(pl.col("fish").sum()).rows())


def test_a_key_spreads_each_bin_by_its_aged_fish():
    fish = lengths_and_ages((300, 1, 3), (310, 2, 1), (324, None, 40), (325, 2, 2), (340, None, 10))
    found = assign_ages(fish, AgeKey())
    assert at_age(found) == {1: 33, 2: 11 + 12}
    assert found.fills.is_empty()


def test_an_empty_bin_takes_the_nearest_ages_of_its_year_and_is_recorded():
    fish = lengths_and_ages((300, 1, 1), (350, 2, 3), (325, None, 8), (600, None, 5), (None, None, 2))
    next_year = lengths_and_ages((325, 9, 1), date=[date(2021, 6, 1)])
    found = assign_ages(pl.concat([fish, next_year], how="diagonal"), AgeKey())
    assert at_age(found) == {1: 1 + 2, 2: 3 + 6 + 5, 9: 1}
    assert found.fills.select("rule", "amount").rows() == [
        ("bin_from_distant", 5),
        ("bin_from_nearest", 8),
        ("no_length", 2),
    ]
    with pytest.raises(AssessmentError, match="2020, length_bin 325"):
        assign_ages(fish, AgeKey(empty_bins="refuse"))


def test_a_stratum_has_its_own_key_and_borrows_a_bin_that_it_lacks():
    fish = lengths_and_ages(
        (300, 1, 1), (300, 2, 1), (300, None, 10), (300, None, 4), unit=["a", "b", "a", "c"]
    )
    found = assign_ages(fish, AgeKey(by=("unit",)))
    assert at_age(found) == {1: 1 + 10 + 2, 2: 1 + 2}
    assert found.fills.select("stratum", "rule").rows() == [("unit c", "bin_from_other_strata")]


def test_fork_lengths_serve_where_they_are_the_usual_measure():
    fish = fish_of(
        {"fork_length_mm": [300, 400, 400], "total_length_mm": [400, None, None], "age": [1, 2, None]}
    )
    assert at_age(assign_ages(fish, AgeKey())) == {1: 1, 2: 2}


def test_scale_ages_lower_the_sample_size():
    fish = lengths_and_ages(
        (300, 1, 150), (400, 2, 50), (400, None, 9), age_structure=["scale", "otolith", None]
    )
    assert sample_sizes(fish, AgeKey()).row(0) == pytest.approx((2020, 200, 150, 185))
    assert sample_sizes(fish, AgeKey(), most=100)["sample_size"][0] == pytest.approx(92.5)


def test_weight_and_maturity_count_each_length_by_all_its_measured_fish():
    fish = lengths_and_ages(
        (300, 2, 2), (300, None, 28), (400, 2, 2), (400, None, 8), (600, 9, 2), (700, 12, 2),
        weight_g=[300, None, 700, None, 2000, 3000],
        mature=[False, None, True, None, True, None],
    )  # fmt: skip
    found, fills = weight_and_maturity(fish, FishSource(kind="fish", program="p"), (2, 7))
    columns = ["year", "age", "weight_kg", "maturity"]
    assert found.select(columns).rows() == [(2020, 2, pytest.approx(0.4), 0.25), (2020, 7, 2.5, None)]
    assert fills.select("stratum", "rule", "amount").rows() == [("age 7", "too_few_fish", 2)]
    later, _ = weight_and_maturity(fish, FishSource(kind="fish", program="p", for_next_year=True), (2, 7))
    assert later.select("year", "age").rows() == [(2021, 3), (2021, 7)]


@pytest.mark.slow
def test_an_unweighed_fish_takes_the_weight_at_its_length_on_its_own_years_curve():
    # Each length has one fish 25% over W = 1e-5 L^b and one 20% under: b is exact, and the mean 2.5% over.
    lengths, off = np.repeat([200.0, 300, 400, 500, 600], 2), np.tile([1.25, 0.8], 5)
    years = [
        fish_of(
            {"total_length_mm": [*lengths, 450.0], "weight_g": [*(1e-5 * lengths**b * off), None]}
        ).with_columns(year=pl.lit(year, pl.Int64))
        for year, b in ((2020, 3.0), (2021, 3.2), (2022, 3.0))
    ]
    fish, fills = with_weights(pl.concat([*years[:2], years[2][1:]]))  # nine weighed fish make no curve
    assert fish.filter(pl.col("weight_g").is_null())["kg"].to_list() == [
        pytest.approx(1.025e-8 * 450**3.0, rel=1e-10),
        pytest.approx(1.025e-8 * 450**3.2, rel=1e-10),
        None,
    ]
    assert fills["rule"].to_list() == ["weight_from_length", "weight_from_length", "no_weight_curve"]


def commercial(landings, fish, **settings):
    landings = rows_of("commercial_landings", landings, program="p", date=DAY, species="walleye", trip="a")
    source = CommercialSource(kind="commercial", program="p", **settings)
    return estimate_commercial(landings, fish, "walleye", source)


GRADED = fish_of(
    {
        "market_class": ["small", "small", "large"],
        "age": [2, 3, 3],
        "weight_g": [400, 800, 2000],
        "count": [15, 5, 10],
    }
)


def test_each_market_class_is_raised_by_its_own_sample_and_effort_counts_once():
    landings = {
        "trip": ["a", "a", "a", "b", "c"],
        "species": ["walleye", "walleye", "yellow_perch", None, "yellow_perch"],
        "target_species": ["walleye", "walleye", None, "walleye", "yellow_perch"],
        "market_class": ["small", "large", None, None, None],
        "effort": [3, 3, None, 2, 7],
        "landed_kg": [100, 600, 55, 0, 80],
    }
    found = commercial(landings, GRADED)
    # 100 kg of 0.5 kg fish, and 600 kg of 2 kg fish.
    assert found.at_age.rows() == [(2020, 2, 150, pytest.approx(60)), (2020, 3, 350, pytest.approx(640))]
    assert found.totals.select("harvest", "harvest_kg", "effort").row(0) == (500, 700, 5)
    # A mean weight of 0.5 kg, with a variance of 0.6 / 19 / 20.
    assert found.totals["harvest_se"][0] == pytest.approx(200 * (0.6 / 19 / 20) ** 0.5 / 0.5)
    assert commercial(landings, GRADED, effort_of="all").totals["effort"][0] == 12


def test_an_unsampled_stratum_borrows_from_its_own_market_class_first():
    landings = {
        "unit": ["1", "2", "2"],
        "market_class": ["small", "small", "jumbo"],
        "landed_kg": [1, 100, 300],
    }
    fish = GRADED.with_columns(unit=pl.lit("1"))
    found = commercial(landings, fish)
    assert found.strata.select("stratum", "harvest").rows() == [
        ("market_class jumbo, unit 2", 300),
        ("market_class small, unit 1", 2),
        ("market_class small, unit 2", 200),
    ]
    assert found.at_age["kg"].sum() == pytest.approx(401)
    borrowed = found.fills.filter(rule="borrowed_sample")
    assert set(borrowed["stratum"]) == {"market_class jumbo, unit 2", "market_class small, unit 2"}
    with pytest.raises(AssessmentError, match="2020, market_class jumbo, unit 2"):
        commercial(landings, fish, unsampled="refuse")


def test_a_year_with_no_sample_has_no_numbers_and_a_closed_one_has_none_caught():
    years = [date(2021, 6, 1), date(2022, 6, 1)]
    found = commercial({"date": years, "landed_kg": [50, 0], "effort": [1, 0]}, GRADED)
    assert found.totals.select("harvest", "harvest_kg", "effort").rows() == [(None, 50, 1), (0, 0, 0)]


def test_two_gears_are_not_summed_unasked():
    with pytest.raises(AssessmentError, match="gill_net, trap_net may be in different units"):
        commercial({"gear": ["gill_net", "trap_net"], "effort": [1, 1], "landed_kg": [1, 1]}, GRADED)


@pytest.mark.slow
def test_simulated_landings_give_unbiased_ages_and_limits_that_cover():
    """Trips differ in their fish; 12 of 60 are sampled, and 6 fish a length bin are aged and weighed."""
    random = np.random.default_rng(2)
    years, trips, each = 500, 60, 40
    trip = np.repeat(np.arange(years * trips), each)
    age = 2 + random.binomial(4, random.beta(6, 10, years * trips)[trip])
    length = 650 * (1 - np.exp(-0.3 * (age + 0.5))) * random.lognormal(0, 0.06, age.size)
    everything = pl.DataFrame(
        {
            "sample": trip,
            "age": age,
            "total_length_mm": length,
            "weight_g": 1e-5 * length**3 * random.lognormal(0, 0.1, age.size),
            "market_class": pl.Series(length > 480).cast(pl.String),
        }
    ).with_columns(date=pl.date(1000 + pl.col("sample") // trips, 6, 1))
    landings = everything.group_by("date", "market_class").agg(landed_kg=pl.col("weight_g").sum() / 1000)
    picked = pl.int_range(pl.len()).over("date", pl.col("total_length_mm") // 25) < 6
    sample = everything.filter(pl.col("sample") % trips < 12).sample(fraction=1, shuffle=True, seed=3)
    sample = fish_of(sample.with_columns(pl.when(picked).then(pl.col("age", "weight_g"))))

    found = commercial(landings, sample)
    true_ages = np.bincount(age)[2:] / years
    ages = found.at_age.group_by("age").agg(pl.col("fish").sum() / years).sort("age")["fish"].to_numpy()
    cover = found.totals.select(
        pl.lit(trips * each).is_between("harvest_lower", "harvest_upper").mean()
    ).item()
    print(
        f"total {found.totals['harvest'].mean() / (trips * each) - 1:+.2%}, coverage {cover:.1%}",
        ages / true_ages,
    )
    assert found.totals["harvest"].mean() == pytest.approx(trips * each, rel=0.001)
    assert ages / true_ages.sum() == pytest.approx(true_ages / true_ages.sum(), abs=0.004)
    assert cover == pytest.approx(0.97, abs=0.005)
    assert found.at_age["kg"].sum() == pytest.approx(landings["landed_kg"].sum(), rel=1e-12)

    biology, _ = weight_and_maturity(sample, FishSource(kind="fish", program="p"), (2, 5))
    true_kg = everything.group_by(pl.col("age").clip(2, 5)).agg(pl.col("weight_g").mean() / 1000).sort("age")
    kg = biology.group_by("age").agg(pl.col("weight_kg").mean()).sort("age")["weight_kg"].to_numpy()
    print("weights", kg / true_kg["weight_g"].to_numpy())
    assert kg == pytest.approx(true_kg["weight_g"].to_numpy(), rel=0.01)
