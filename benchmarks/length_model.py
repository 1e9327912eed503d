"""How well the length-and-sex model recovers the simulated Lake Michigan stock.

python benchmarks/length_model.py [SEEDS]
"""

import sys
import time
import tomllib

import numpy as np
import polars as pl

from assessment.length_and_sex.data import RECORD_TABLES, LengthRecords
from assessment.length_and_sex.fit import fit_lengths
from assessment.settings.stock import StockSettings
from assessment.simulation.lake_michigan import STOCK_FILE, YEARS, simulate_perch


def main(seeds: int) -> None:
    settings = StockSettings.model_validate(tomllib.loads(STOCK_FILE))
    rows, seconds, passed, vanished = [], [], 0, 0
    for seed in range(seeds):
        truth, began = simulate_perch(seed), time.process_time()
        fit = fit_lengths(
            settings, LengthRecords(*(truth.records[name] for name in RECORD_TABLES)), YEARS[-1]
        )
        seconds.append(time.process_time() - began)
        passed += fit.passed
        vanished += any(check.name == "vanished_recruits" for check in fit.checklist)
        estimates, errors = fit.estimates.yearly, fit.estimates.yearly_se
        length_se = np.sqrt(fit.estimates.terminal_covariance.diagonal()[-truth.numbers.size :])
        compared = {
            "SSB": (estimates["ssb_kg"][0], errors["ssb_kg"][0], truth.ssb_kg),
            "last year's SSB": (estimates["ssb_kg"][:, -1], errors["ssb_kg"][:, -1], truth.ssb_kg[-1:]),
            "abundance": (estimates["abundance"][0], errors["abundance"][0], truth.numbers.sum(axis=(1, 2))),
            "females' highest F": (
                estimates["f_max"][0],
                errors["f_max"][0],
                truth.fishing[:, 0].max(axis=1),
            ),
            "mean length at age": (
                fit.at.stock.lengths[:-1].ravel(),
                length_se,
                truth.mean_length_cm.ravel(),
            ),
        }
        for quantity, (estimate, se, true) in compared.items():
            covered = np.abs(np.log(estimate / true)) < 1.96 * se / estimate
            rows.append(
                pl.DataFrame({"quantity": quantity, "error": estimate / true - 1, "covered": covered})
            )
    summary = (
        pl.concat(rows)
        .group_by("quantity", maintain_order=True)
        .agg(
            median_error=pl.median("error"),
            median_size_of_error=pl.col("error").abs().median(),
            within_95_percent_interval=pl.mean("covered"),
        )
    )
    print(summary.write_csv(float_precision=3), end="")
    print(f"{passed} of {seeds} fits passed the checklist; {vanished} estimated some year class as none.")
    print(f"Median CPU time: {np.median(seconds):.1f} s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 30)
