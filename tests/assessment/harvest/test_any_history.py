"""What the advice must obey whatever the rule, the shares and the quotas before it."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx

from assessment.population import catch_at_age, next_numbers

CATCH = st.floats(2e4, 3e6)
PAST_YEAR = st.fixed_dictionaries(
    {"tac": CATCH | CATCH | st.just(0.0), "under_p_star": st.booleans(), "rah_at_target": CATCH | st.none()}
)
HISTORIES = st.builds(
    lambda records, gaps: {2026 - ago: each for ago, each in enumerate(records) if 2026 - ago not in gaps},
    st.lists(PAST_YEAR, min_size=7, max_size=7),
    st.sets(st.integers(2018, 2026), max_size=2),
)
RULES = st.fixed_dictionaries({"form": st.just("constant_f"), "f": st.floats(0.05, 1)}) | (
    st.fixed_dictionaries({"form": st.just("probabilistic"), "ssb0_limit_fraction": st.floats(0.1, 0.45)})
)


def held(value, benchmark, change):
    return float(np.clip(value, (1 - change) * benchmark, (1 + change) * benchmark)) if benchmark else value


def benchmark_of(history, change, choice):
    """The manual's table of benchmarks, worked forward through the years."""
    benchmark = before_spell = assumed = None
    spell = 0
    for year in range(2019, 2026):
        if year not in history:
            benchmark = before_spell = assumed = None
            spell = 0
            continue
        benchmark, rah = history[year]["tac"], history[year]["rah_at_target"]
        if not history[year]["under_p_star"]:
            before_spell, assumed, spell = benchmark, benchmark, 0
            continue
        spell += 1
        assumed = None if assumed is None or rah is None else held(rah, assumed, change)
        if spell == 1 and before_spell is not None:
            benchmark = before_spell
        elif assumed is not None and choice == "assumed_tac":
            benchmark = assumed
    return benchmark


@settings(max_examples=200)
@given(HISTORIES, RULES, st.floats(0, 0.6), st.sampled_from(["assumed_tac", "last_tac"]))
def test_the_tac_obeys_the_rule_for_any_history(stock, publish, history, rule, change, choice):
    quotas = [{"year": year, **record} for year, record in history.items()]
    result = publish(stock, rule, quotas, max_change=change, benchmark_after_p_star=choice)
    rah, tac = result.rah, result.tac
    assert rah["rah_mean"] == publish(stock, rule).rah["rah_mean"]
    if rule["form"] == "probabilistic" and rah["risk"] >= 0.05:
        assert (tac["basis"], tac["tac"]) == ("p_star", rah["rah_mean"])
        assert rah["f_applied"] < rah["f_target"]
        assert rah["f_applied"] == 0 or tac["risk_at_tac"] == approx(0.05, abs=1e-5)
    else:
        assert rah["f_applied"] == rah["f_target"]
        assert tac["tac"] == approx(held(rah["rah_mean"], benchmark_of(history, change, choice), change))


@st.composite
def shares(draw):
    parts = draw(st.lists(st.integers(0, 10_000), min_size=1, max_size=6).filter(any))
    return {f"state_{number}": part / sum(parts) for number, part in enumerate(parts)}


@given(shares(), shares(), st.integers(2024, 2028), RULES, CATCH, st.sampled_from(["fish", "kg"]))
def test_shares_sum_to_the_tac(two_areas, publish, usual, own, since, rule, last_tac, unit):
    tables = publish(
        two_areas,
        rule,
        [{"year": 2025, "area": "west", "tac": last_tac}],
        unit=unit,
        max_change=0.2,
        shares=usual,
        allocations=[{"area": "east", "from_year": since, "shares": own}],
    ).tables
    for area, tac in tables["tac"].select("area", "tac").rows():
        quotas = dict(tables["tac_shares"].filter(area=area).select("jurisdiction", "tac").rows())
        in_force = own if area == "east" and since <= 2026 else usual
        assert sum(quotas.values()) == approx(tac, rel=1e-12)
        assert quotas == approx({name: share * tac for name, share in in_force.items()})


@given(st.integers(1, 4), st.integers(2, 9), st.data())
def test_every_fish_survives_is_caught_or_dies(areas, ages, data):
    def draw(shape, least, most):
        return data.draw(arrays(float, shape, elements=st.floats(least, most, allow_subnormal=False)))

    numbers, recruits = draw((areas, ages), 0, 1e9), draw(areas, 0, 1e9)
    fishing, natural = draw((areas, ages), 0, 5), draw(ages, 0, 2)
    movement = draw((areas, areas), 0, 1) + 0.01 * np.eye(areas)
    movement /= movement.sum(axis=1, keepdims=True)

    later = next_numbers(numbers, fishing, natural, movement, recruits)
    caught = catch_at_age(numbers, fishing, natural, movement)
    # Natural deaths, as M times the fish alive through the year, by quadrature.
    times, weights = np.polynomial.legendre.leggauss(20)
    alive = np.exp(-(natural + fishing)[..., None] * (times + 1) / 2) @ weights / 2
    died = natural * (movement.T @ numbers) * alive
    assert (later[:, 0] == recruits).all() and (later >= 0).all() and (caught >= 0).all()
    assert later[:, 1:].sum() + caught.sum() + died.sum() == approx(numbers.sum(), rel=1e-10)
