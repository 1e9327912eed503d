from datetime import date

import numpy as np
import polars as pl
import pytest

from assessment.errors import AssessmentError
from assessment.series.charter import estimate_charter
from assessment.series.creel import estimate_creel, parties_of
from assessment.settings.sources.fisheries import CharterSource, CreelSource
from tests.raw_rows import rows_of

JUNE = [date(2020, 6, day) for day in range(1, 5)]


def estimate(strata, counts, parties, method="roving", **settings):
    """`parties` are interviews, each with the walleye that it `kept`."""
    strata = rows_of("creel_strata", strata, program="c", year=2020, method=method, days=10, period_hours=8)
    parties = pl.DataFrame(parties, strict=False).with_columns(interview=pl.int_range(pl.len()))
    interviews = rows_of("creel_interviews", parties, program="c", anglers=1, completed=True)
    catches = parties.select("interview", "kept", year=pl.col("date").dt.year()).filter(pl.col("kept") > 0)
    catches = rows_of("creel_catches", catches, program="c", species="walleye")
    return estimate_creel(
        strata,
        rows_of("creel_counts", counts, program="c"),
        parties_of(interviews, catches, "walleye"),
        CreelSource(kind="creel", program="c", **settings),
    )


def totals(*arguments, **settings):
    return estimate(*arguments, **settings).totals.row(0, named=True)


ONE_STRATUM = {"season": [None]}
TWO_DAYS = [JUNE[0], JUNE[0], JUNE[1], JUNE[1]]
COUNTS = {"date": TWO_DAYS, "anglers": [8, 12, 18, 22]}
PARTIES = {"date": TWO_DAYS, "hours": [1, 4, 2, 2], "kept": [2, 2, 1, 3]}


def test_completed_trips_give_a_ratio_of_means():
    # Days: 80 and 160 hours, at 4/5 and 4/4 fish an hour, so 64 and 160 fish.
    year = totals(ONE_STRATUM, COUNTS, PARTIES)
    assert year["effort"] == pytest.approx(10 * (80 + 160) / 2)
    assert year["harvest"] == pytest.approx(10 * (64 + 160) / 2)
    assert year["catch_rate"] == pytest.approx(224 / 240)
    # Each day's effort has variance 8^2 * 8 / 2 = 256; its rate 2.88 / (2 * 2.5^2), then 2 / (2 * 2^2).
    assert year["effort_se"] ** 2 == pytest.approx(10**2 / 2 * (0.8 * 3200 + 0.2 * 256))
    first = 80**2 * 0.2304 + 0.8**2 * 256 - 0.2304 * 256
    second = 160**2 * 0.25 + 256 - 0.25 * 256
    assert year["harvest_se"] ** 2 == pytest.approx(10**2 / 2 * (0.8 * 4608 + 0.2 * (first + second) / 2))


def test_unfinished_trips_give_a_mean_of_ratios_without_the_shortest():
    parties = {"date": [*TWO_DAYS, JUNE[0]], "hours": [1, 4, 2, 2, 0.1], "kept": [2, 2, 1, 3, 1]}
    found = estimate(ONE_STRATUM, COUNTS, parties | {"completed": [False] * 5})
    assert found.totals["harvest"][0] == pytest.approx(10 * (80 * (2 + 0.5) / 2 + 160 * 1) / 2)
    assert found.fills.select("rule", "amount").rows() == [("interview_left_out", 1)]


def test_an_access_site_expands_its_parties_to_all_days_and_sites():
    counts = {"date": JUNE[:2], "parties": [2, 6]}
    year = totals({"sites": [3]}, counts, PARTIES | {"anglers": [2, 1, 3, 1]}, method="access")
    assert year["effort"] == pytest.approx(30 * (6 + 6 * 4) / 2)
    assert year["harvest"] == pytest.approx(30 * (4 + 6 * 2) / 2)
    # The first day is a census; on the second, 2 of 6 parties were met.
    within = (0 + 6**2 * (1 - 2 / 6) * 2 / 2) / 2
    assert year["harvest_se"] ** 2 == pytest.approx(30**2 / 2 * (28 / 30 * 32 + 2 / 30 * within))


def test_only_parties_that_sought_the_species_count_as_effort():
    parties = PARTIES | {"target_species": ["walleye", "yellow_perch", "walleye", "walleye"]}
    year = totals(ONE_STRATUM, COUNTS, parties)
    assert (year["effort"], year["harvest"]) == pytest.approx((5 * (16 + 160), 1120))
    assert year["catch_rate"] == pytest.approx((32 + 160) / (16 + 160))
    assert totals(ONE_STRATUM, COUNTS, parties, effort_of="all")["effort"] == pytest.approx(1200)


def test_a_shift_with_no_interview_borrows_its_rate_and_an_empty_one_is_a_zero():
    counts = {"date": TWO_DAYS + JUNE[2:], "anglers": [8, 12, 18, 22, 30, 0]}
    found = estimate(ONE_STRATUM, counts, PARTIES)
    assert found.totals["harvest"][0] == pytest.approx(10 * (224 + 240 * 224 / 240 + 0) / 4)
    assert found.fills["rule"].to_list() == ["borrowed_rate"]


def test_a_stratum_with_no_shift_follows_the_stated_rule():
    strata = {"period": ["am", "pm"], "period_hours": [8, 4]}
    sampled = [each | {"period": ["am"] * 4} for each in (COUNTS, PARTIES)]
    alone, borrowed = totals(strata, *sampled, empty_strata="zero"), estimate(strata, *sampled)
    assert alone["harvest"] == pytest.approx(1120)
    assert borrowed.strata["harvest"].to_list() == pytest.approx([1120, 560])
    assert borrowed.totals["harvest_se"][0] == pytest.approx(1.5 * alone["harvest_se"])
    assert borrowed.fills.select("rule", "stratum").rows() == [("empty_stratum", "program c, period pm")]
    with pytest.raises(AssessmentError, match="2020, program c, period pm"):
        estimate(strata, *sampled, empty_strata="refuse")


def test_one_area_never_stands_for_another():
    sampled = [each | {"area": ["west"] * 4} for each in (COUNTS, PARTIES)]
    with pytest.raises(AssessmentError, match="area east: this stratum has no count"):
        estimate({"area": ["west", "east"]}, *sampled)


def test_a_charter_trip_gives_its_effort_once():
    reports = {
        "trip": ["a", "a", "b", "c"],
        "species": ["walleye", "yellow_perch", None, "walleye"],
        "angler_hours": [30, 30, 20, None],
        "kept": [10, 50, 0, 5],
    }
    reports = rows_of("charter_reports", reports, program="c", date=JUNE[0])
    found = estimate_charter(reports, "walleye", CharterSource(kind="charter", program="c"))
    assert found.totals.select("harvest", "effort").row(0) == (15, 50 + 5 * 50 / 10)
    assert found.fills["rule"].to_list() == ["effort_from_catch"]


def simulated_seasons(method, counted, completed, seed, seasons=1000):
    """Every party of many seasons, each a year of its own, and a clerk's sample of them.

    Busy days are good days, parties differ in skill, and half of them seek something else.
    """
    random = np.random.default_rng(seed)
    days, worked, period = 28, 5, 8.0
    day = np.arange(seasons * days)
    weekend = day % days >= 20
    weather = random.gamma(5, 1 / 5, day.size)
    on = np.repeat(day, random.poisson(np.where(weekend, 45, 22) * weather))
    hours = random.uniform(1, 6, on.size)
    start = random.uniform(0, period - hours)
    anglers = random.integers(1, 5, on.size)
    seeks = random.random(on.size) < 0.6
    pace = anglers**0.7 * np.where(seeks, 0.7, 0.1) * np.sqrt(weather[on]) * random.gamma(3, 1 / 3, on.size)
    kept = random.poisson(pace * hours)
    truth = {
        name: np.bincount(on // days, amount)
        for name, amount in {"harvest": kept, "effort": anglers * hours * seeks, "rate": kept * seeks}.items()
    }
    truth["catch_rate"] = truth.pop("rate") / truth["effort"]

    draws = random.random((seasons, days))
    ranks = np.hstack([part.argsort().argsort() for part in (draws[:, :20], draws[:, 20:])])
    is_shift = ranks.ravel() < worked

    def calendar(each):
        return pl.DataFrame({"day": each, "day_type": np.where(weekend[each], "weekend", "weekday")}).select(
            "day_type", date=pl.date(1000 + pl.col("day") // days, 6, 1 + pl.col("day") % days)
        )

    def elapsed_at_random():
        elapsed = random.uniform(0, period, day.size)[on] - start
        return elapsed, (elapsed > 0) & (elapsed < hours)

    present = [elapsed_at_random()[1] for _ in range(3)] if method == "roving" else [1]
    size = anglers if counted == "anglers" else np.ones(on.size)
    counts = pl.concat(
        calendar(day[is_shift]).with_columns(
            pl.Series(counted, np.bincount(on, size * here, day.size)[is_shift])
        )
        for here in present
    )
    if completed:
        met = random.random(on.size) < 0.4
    else:
        elapsed, met = elapsed_at_random()
        kept, hours = random.binomial(kept, np.clip(elapsed / hours, 0, 1)), elapsed
    met &= is_shift[on]
    parties = calendar(on[met]).with_columns(
        anglers=anglers[met],
        hours=hours[met],
        kept=kept[met],
        completed=completed,
        target_species=pl.Series(np.where(seeks[met], "walleye", "yellow_perch")),
    )
    strata = {
        "year": np.repeat(1000 + np.arange(seasons), 2),
        "day_type": ["weekday", "weekend"] * seasons,
        "days": [20, 8] * seasons,
    }
    return estimate(strata, counts, parties, method).totals, truth


DESIGNS = [
    ("roving", "anglers", False),
    ("roving", "parties", False),
    ("roving", "anglers", True),
    ("roving", "parties", True),
    ("access", "anglers", True),
    ("access", "parties", True),
]


@pytest.mark.parametrize("design", DESIGNS, ids=str)
@pytest.mark.slow
def test_estimates_are_unbiased_and_their_limits_cover(design):
    found, truth = simulated_seasons(*design, seed=DESIGNS.index(design))
    for name, true in truth.items():
        estimated, lower, upper = (found[name + part].to_numpy() for part in ("", "_lower", "_upper"))
        bias, cover = (estimated / true).mean() - 1, ((lower <= true) & (true <= upper)).mean()
        print(f"{design} {name}: bias {bias:+.2%}, coverage {cover:.1%}")
        assert abs(bias) < 3 * (estimated / true).std() / len(true) ** 0.5
        assert 0.90 <= cover <= 0.98
