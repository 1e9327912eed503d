"""How often the quick diagnostics cry wolf, how often they catch a drift, and what they cost.

Every data set is simulated. See docs/evidence/coverage.md.
"""

import argparse
import time
import tomllib
from collections import Counter

import polars as pl

from assessment.catch_at_age.fit import fit_stock
from assessment.diagnostics.suite import diagnose
from assessment.diagnostics.verdict import verdict_tables
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings
from assessment.simulation.annual import YEARS, simulate_walleye

DRIFT_YEARS = 10


def verdict(seed: int, yearly_drift: float) -> tuple[str, float]:
    """The verdict when one of three surveys' catchability rises over the last years, and its CPU seconds."""
    stock = simulate_walleye(seed)
    settings = StockSettings.model_validate(tomllib.loads(stock.stock_file))
    years = (pl.col("year") - int(YEARS[-1]) + DRIFT_YEARS).clip(0) * (pl.col("series") == "ontario_gillnet")
    totals = stock.tables["annual_totals"].with_columns(pl.col("total") * (1 + yearly_drift) ** years)
    records = AnnualRecords(totals, stock.tables["annual_at_age"], stock.tables["biology"])
    fit, began = fit_stock(settings, records), time.process_time()
    tables = verdict_tables(diagnose(fit, lambda year: fit_stock(settings, records, year), False), False)
    return tables["verdict"]["verdict"].item(), time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=40)
    count = parser.parse_args().data_sets
    for yearly_drift in (0.0, 0.1, 0.15):
        verdicts, seconds = zip(*(verdict(seed, yearly_drift) for seed in range(count)), strict=True)
        median = sorted(seconds)[count // 2]
        print(f"drift of {yearly_drift:.0%} a year: {dict(Counter(verdicts))}; median {median:.1f} s of CPU")


if __name__ == "__main__":
    main()
