"""Bias of the shared SD, and coverage of the RAH range, under the penalized and the marginal fit.

Every data set is simulated. See docs/catch-at-age.md.
"""

import argparse
import tomllib

import numpy as np

from assessment.catch_at_age.fit import fit_stock
from assessment.catch_at_age.tables import fit_tables
from assessment.catch_at_age.terminal import stock_state
from assessment.harvest.advice import advise
from assessment.harvest.tables import advice_tables
from assessment.population import catch_at_age
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings
from assessment.simulation.annual import NATURAL_MORTALITY, SHARED_SD, simulate_walleye

F = 0.23  # about the plan's target for these stocks


def one_fit(seed: int, method: str) -> tuple[float, bool] | None:
    """The shared SD, and whether the RAH range holds the true catch at the same F."""
    truth = simulate_walleye(seed)
    harvest = {"unit": "fish", "rule": {"form": "constant_f", "f": F}}
    settings = StockSettings.model_validate(
        tomllib.loads(truth.stock_file) | {"fit": {"method": method}, "harvest": harvest}
    )
    records = AnnualRecords(*(truth.tables[name] for name in ("annual_totals", "annual_at_age", "biology")))
    fit = fit_stock(settings, records)
    if not fit.passed or settings.harvest is None:
        return None
    rah = advice_tables(advise(stock_state(fit), settings.harvest, truth.tables["quotas"]))["rah"]
    fishing = F * truth.fishing[-1:] / truth.fishing[-1].max()
    mortality = np.full(fishing.shape[1], NATURAL_MORTALITY)
    true_catch = catch_at_age(truth.numbers[-1:], fishing, mortality, np.ones((1, 1))).sum()
    return fit_tables(fit)["fits"]["shared_sd"].item(), rah["rah_min"].item() <= true_catch <= rah[
        "rah_max"
    ].item()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=200)
    count = parser.parse_args().data_sets
    print(f"{count} simulated data sets; the true shared SD is {SHARED_SD}")
    for method in ("penalized", "marginal"):
        results = [result for seed in range(count) if (result := one_fit(seed, method))]
        shared_sd, covered = np.mean(results, axis=0)
        failed = count - len(results)
        print(f"{method:10} mean shared SD {shared_sd:.4f}, range covers {covered:.1%}, {failed} failed")


if __name__ == "__main__":
    main()
