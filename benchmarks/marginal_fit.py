"""Bias of the shared SD, and coverage of the RAH range, under each way of fitting.

Every data set is simulated, from the seeds 0, 1, 2 and so on. See docs/evidence/coverage.md.
"""

import argparse
import tomllib
from typing import Any

import numpy as np

from assessment.catch_at_age.fit import fit_stock
from assessment.catch_at_age.tables import fit_tables
from assessment.catch_at_age.terminal import stock_state
from assessment.harvest.advice import advise
from assessment.harvest.tables import advice_tables
from assessment.population import catch_at_age
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings
from assessment.simulation.annual import NATURAL_MORTALITY, SHARED_SD, SimulatedStock, simulate_walleye

F = 0.23  # about the plan's target for these stocks
PROCESS_ERROR = {"value": NATURAL_MORTALITY, "process_error": {"estimate_sd": True}}
FITS: dict[str, dict[str, Any]] = {
    "penalized": {"fit": {"method": "penalized"}},
    "marginal": {"fit": {"method": "marginal"}},
    "process error": {"fit": {"method": "marginal"}, "natural_mortality": PROCESS_ERROR},
}


def one_fit(truth: SimulatedStock, choices: dict[str, Any]) -> tuple[float, float, float, bool] | None:
    """The two SDs, the RAH's relative error, and whether its range holds the true catch at that F."""
    harvest = {"unit": "fish", "rule": {"form": "constant_f", "f": F}}
    settings = StockSettings.model_validate(tomllib.loads(truth.stock_file) | choices | {"harvest": harvest})
    records = AnnualRecords(*(truth.tables[name] for name in ("annual_totals", "annual_at_age", "biology")))
    fit = fit_stock(settings, records)
    if not fit.passed or settings.harvest is None:
        return None
    rah = advice_tables(advise(stock_state(fit), settings.harvest, truth.tables["quotas"]))["rah"]
    fishing = F * truth.fishing[-1:] / truth.fishing[-1].max()
    mortality = np.full(fishing.shape[1], NATURAL_MORTALITY)
    true_catch = catch_at_age(truth.numbers[-1:], fishing, mortality, np.ones((1, 1))).sum()
    sds = dict(fit_tables(fit)["parameters"].select("quantity", "estimate").rows())
    mean, error, low, high = rah.select("rah_mean", "rah_se", "rah_min", "rah_max").row(0)
    return sds["shared SD"], sds.get("SD of survival errors", 0.0), error / mean, low <= true_catch <= high


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=200)
    parser.add_argument(
        "--survival-sd", type=float, default=0.0, help="of the true process error in survival"
    )
    arguments = parser.parse_args()
    count, survival_sd = arguments.data_sets, arguments.survival_sd
    print(
        f"{count} simulated data sets; the true shared SD is {SHARED_SD}, and that of survival {survival_sd}"
    )
    stocks = [simulate_walleye(seed, survival_sd) for seed in range(count)]
    for name in FITS if survival_sd else ("penalized", "marginal"):
        results = [result for stock in stocks if (result := one_fit(stock, FITS[name]))]
        shared_sd, own_sd, error, covered = np.mean(results, axis=0)
        print(
            f"{name:14} mean shared SD {shared_sd:.4f}, survival SD {own_sd:.4f}, RAH's error {error:.1%}, "
            f"range covers {covered:.1%}, {count - len(results)} failed",
            flush=True,
        )


if __name__ == "__main__":
    main()
