"""One year's decision and the forecast against the truth, on simulated stocks like walleye-plan.

Prints figures for docs/evidence/coverage.md. Each stock is fitted from cold.
"""

import argparse
import math
import time
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import brentq

from assessment.arrays import Floats
from assessment.catch_at_age.fit import fit_stock
from assessment.catch_at_age.terminal import stock_state
from assessment.errors import AssessmentError
from assessment.harvest.advice import advise
from assessment.harvest.forecast import forecast
from assessment.records import AnnualRecords
from assessment.settings.harvest import HarvestSettings
from assessment.settings.stock import StockSettings
from assessment.simulation import annual
from assessment.streams import stream

M, SPAWNING_KG = annual.NATURAL_MORTALITY, annual.WEIGHT_KG * annual.MATURITY
METHODS: dict[str, dict[str, Any]] = {
    "Free Ricker": {"stock_recruit": "ricker"},
    "Averaged": {"stock_recruit": "averaged"},
    "Averaged, with the prior": {"stock_recruit": "averaged", "compensation": {"median": 8.2, "sd": 0.78}},
}
NO_QUOTAS = pl.DataFrame(schema={"year": pl.Int64, "tac": pl.Float64})


# The truth is worked out here with none of the code that it judges.
def per_recruit(fishing: Floats) -> tuple[float, float]:
    """SSB and yield, in kg."""
    deaths = M + fishing
    alive = np.exp(-np.append(0, deaths[:-1].cumsum()))
    alive[-1] /= -math.expm1(-deaths[-1])
    return alive @ SPAWNING_KG, (alive * fishing / deaths * -np.expm1(-deaths)) @ annual.WEIGHT_KG


def after_catch(numbers: Floats, selectivity: Floats, catch: float, recruits: float) -> Floats:
    def excess(f: float) -> float:
        deaths = M + f * selectivity
        return float(numbers @ (f * selectivity / deaths * -np.expm1(-deaths))) - catch

    f = brentq(excess, 0, 5) if excess(5) > 0 else 5
    alive = numbers * np.exp(-M - f * selectivity)
    return np.array([recruits, *alive[:-2], alive[-2:].sum()])


PHI0 = per_recruit(np.zeros(len(annual.AGES)))[0]


@dataclass(frozen=True)
class Kind:
    """A Beverton-Holt truth has the Ricker truth's SSB0, and its slope at the origin."""

    effort: float = 1.0
    alpha: float = annual.ALPHA
    is_ricker: bool = True

    def recruits(self, ssb_kg: float) -> float:
        if self.is_ricker:
            return self.alpha * ssb_kg * math.exp(-annual.BETA * ssb_kg)
        return self.alpha * ssb_kg / (1 + self._crowding * ssb_kg)

    def equilibrium_kg(self, phi: float) -> float:
        ratio = self._compensation * phi / PHI0
        return math.log(ratio) / annual.BETA if self.is_ricker else (ratio - 1) / self._crowding

    def f_msy(self, selectivity: Floats) -> float:
        def yield_kg(f: float) -> float:
            phi, per_fish = per_recruit(f * selectivity)
            return self.equilibrium_kg(phi) / phi * per_fish

        return float(max(np.arange(0.01, 1.5, 0.005), key=yield_kg))

    @property
    def _compensation(self) -> float:
        return self.alpha * math.exp(annual.RECRUIT_SD**2 / 2) * PHI0

    @property
    def _crowding(self) -> float:
        return (self._compensation - 1) * annual.BETA / math.log(self._compensation)


KINDS = {
    "as it is": Kind(),
    "three times the effort": Kind(effort=3),
    "half the productivity": Kind(alpha=annual.ALPHA / 2),
    "Beverton-Holt": Kind(is_ricker=False),
    "Beverton-Holt, 3.5 times the effort": Kind(effort=3.5, is_ricker=False),
}


def trial(name: str, seed: int, fit_method: str = "penalized") -> Iterator[dict[str, Any]]:
    """A row for each method that gives this stock advice."""
    kind = KINDS[name]
    truth = annual.simulate_walleye(seed, effort_multiple=kind.effort, curve=kind.recruits)
    toml = tomllib.loads(truth.stock_file) | {"fit": {"method": fit_method}}
    records = AnnualRecords(*(truth.tables[each] for each in ("annual_totals", "annual_at_age", "biology")))
    fit = fit_stock(StockSettings(**toml), records)
    if not fit.passed:
        return
    state, selectivity = stock_state(fit), truth.fishing[-1] / truth.fishing[-1].max()
    ssb0_kg, f_msy, numbers = kind.equilibrium_kg(PHI0), kind.f_msy(selectivity), truth.numbers[-1]
    strength = stream(seed, "third year").lognormal(0, annual.RECRUIT_SD)
    third_recruits = kind.recruits(numbers @ SPAWNING_KG) * strength

    for method, keys in METHODS.items():
        harvest = toml["harvest"] | keys
        try:
            advice = advise(state, HarvestSettings(**harvest), NO_QUOTAS)
        except AssessmentError:
            continue
        area, target = advice.areas[0], advice.decision.at_target
        share = after_catch(numbers, selectivity, target.catch[0], truth.recruits[-1]) @ SPAWNING_KG / ssb0_kg
        assert area.points.ssb0_kg and area.points.ssb0_log_se

        # The truth and the forecast take the same catch, the mean RAH, in each of the first two years.
        listed = {"years": 3, "catches": [{"name": "same", "catch": area.rah_mean}]}
        settings = HarvestSettings(**harvest, forecast=listed)  # type: ignore[arg-type]
        third = forecast(advise(state, settings, NO_QUOTAS, [area.points])).table.filter(scenario="same")[-1]
        second = after_catch(numbers, selectivity, area.rah_mean, truth.recruits[-1])
        third_kg = after_catch(second, selectivity, area.rah_mean, third_recruits) @ SPAWNING_KG
        yield {
            "kind": name,
            "method": method,
            "false_closure": area.rah_mean == 0 and share > 0.4,
            "missed_cut": not area.outcome.under_p_star and share < 0.2,
            "covers_ssb0": abs(math.log(area.points.ssb0_kg / ssb0_kg)) < 1.96 * area.points.ssb0_log_se,
            "above_f_msy": target.f[0] > f_msy,
            "in_doubt": area.is_in_doubt,
            "covers_third_year": third["ssb_kg_low"].item() < third_kg < third["ssb_kg_high"].item(),
            "under_third_year": third_kg <= third["ssb_kg_low"].item(),
        }


def trials(each: int, fit_method: str = "penalized") -> pl.DataFrame:
    """`each` stocks of every kind, all with seeds of their own."""
    rows = [
        row
        for number, name in enumerate(KINDS, 1)
        for index in range(each)
        for row in trial(name, 1000 * number + index, fit_method)
    ]
    return pl.DataFrame([{key: np.asarray(value).item() for key, value in row.items()} for row in rows])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=100, help="stocks of each of the five kinds")
    parser.add_argument("--fit", choices=("penalized", "marginal"), default="penalized")
    arguments = parser.parse_args()
    results = trials(arguments.each, arguments.fit)
    wrong, doubted = pl.col("false_closure") | pl.col("missed_cut"), pl.col("in_doubt")
    summary = (
        pl.len().alias("advised"),
        pl.sum("false_closure", "missed_cut", "above_f_msy", "in_doubt"),
        (wrong & doubted).sum().alias("wrong_and_doubted"),
        pl.mean("covers_ssb0", "covers_third_year", "under_third_year").round(3),
    )
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=220, fmt_str_lengths=40):
        for by in (["method"], ["method", "kind"]):
            print(results.group_by(by).agg(*summary).sort(by))
    print(f"{time.process_time():.0f} CPU seconds")
