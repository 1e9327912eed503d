"""From an RAH to a TAC: the benchmark, and the limit on change around it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from assessment.settings.harvest import HarvestSettings

Basis = Literal["rah_mean", "upper_bound", "lower_bound", "p_star"]
BenchmarkSource = Literal["last_tac", "tac_before_p_star", "assumed_tac"]


@dataclass(frozen=True)
class Quota:
    """One year's adopted TAC in one area."""

    tac: float
    under_p_star: bool = False
    rah_at_target: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Benchmark:
    """The TAC from which the limit on change is measured, and how it was found."""

    tac: float | None  # None where last year has no TAC
    source: BenchmarkSource = "last_tac"
    p_star_years: int = 0  # in a row, up to last year
    assumed_tac: float | None = None  # after several of them, whether or not it counts
    lacking: str | None = None  # the record that the plan's benchmark needs, where last year's TAC stands in


@dataclass(frozen=True)
class Tac:
    """A TAC, what set it, and the bounds of the limit on change (None where there is no limit)."""

    tac: float
    basis: Basis
    lower_bound: float | None
    upper_bound: float | None


def set_tac(
    rah: float,
    benchmark: float | None,
    max_change: float | None,
    under_p_star: bool = False,
    cap: bool = False,
) -> Tac:
    """The RAH, kept within benchmark * (1 +/- max_change) unless P* applies. All are in one unit.

    The source is the Walleye Management Plan (2024), section 4.3. With `cap`, which is not the plan's, the
    upper bound holds under P* too.
    """
    lower = upper = None
    # A share of nothing would keep a closed fishery closed for ever, so a benchmark of 0 sets no limit.
    if max_change is not None and benchmark:
        lower, upper = benchmark * (1 - max_change), benchmark * (1 + max_change)
    if upper is not None and rah > upper and (cap or not under_p_star):
        return Tac(upper, "upper_bound", lower, upper)
    if under_p_star:
        return Tac(rah, "p_star", lower, upper)
    if lower is not None and rah < lower:
        return Tac(lower, "lower_bound", lower, upper)
    return Tac(rah, "rah_mean", lower, upper)


def find_benchmark(quotas: Mapping[int, Quota], quota_year: int, settings: HarvestSettings) -> Benchmark:
    """What the limit on change is measured from. Only years before `quota_year` are read."""
    if quota_year - 1 not in quotas:
        return Benchmark(None)
    last_tac = quotas[quota_year - 1].tac
    year_before_spell = quota_year - 1
    while year_before_spell in quotas and quotas[year_before_spell].under_p_star:
        year_before_spell -= 1
    spell = range(year_before_spell + 1, quota_year)
    if not spell:
        return Benchmark(last_tac)
    if year_before_spell not in quotas:
        return Benchmark(last_tac, p_star_years=len(spell), lacking=f"the TAC of {year_before_spell}")
    if len(spell) == 1:
        return Benchmark(quotas[year_before_spell].tac, "tac_before_p_star", 1)

    assumed = quotas[year_before_spell].tac
    for year in spell:
        rah = quotas[year].rah_at_target
        if rah is None:
            return Benchmark(last_tac, p_star_years=len(spell), lacking=f"rah_at_target for {year}")
        assumed = set_tac(rah, assumed, settings.max_change).tac
    source = settings.benchmark_after_p_star
    return Benchmark(assumed if source == "assumed_tac" else last_tac, source, len(spell), assumed)
