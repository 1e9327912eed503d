"""Prints how near the demo's estimates are to its simulated truth.

Run `percid demo lake`, and then `python benchmarks/demo_against_truth.py lake`.
"""

import sys
from pathlib import Path

import duckdb
import numpy as np

from assessment.simulation.lake import simulate_lake
from pipelines.examples.demo import SEED
from warehouse.files import published_database

print("stock      median error  last year  correlation  drift: standardized  nominal")
with duckdb.connect(published_database(Path(sys.argv[1])), read_only=True) as database:
    for name, truth in simulate_lake(SEED).truths.items():

        def log_errors(table: str, column: str, true: np.ndarray, stock: str = name) -> np.ndarray:
            sql = f"SELECT {column} FROM published.{table} WHERE stock = ? AND year <= assessment_year"
            values = database.execute(f"{sql} ORDER BY year", [stock]).fetchnumpy()[column]
            return np.log(values / true[-len(values) :])

        abundance, index = truth.numbers.sum(axis=1), truth.index("ontario_gillnet").sum(axis=1)
        errors = log_errors("stock_summary", "abundance", abundance)
        correlation = np.corrcoef(np.log(abundance), np.log(abundance) + errors)[0, 1]
        indices = [log_errors("standardized_indices", column, index) for column in ("index", "nominal")]
        drifts = [np.expm1(np.polyfit(np.linspace(0, 1, len(each)), each, 1)[0]) for each in indices]
        print(
            f"{name:10} {np.median(abs(np.expm1(errors))):12.1%} {np.expm1(errors[-1]):+10.1%}"
            f" {correlation:12.3f} {drifts[0]:+20.0%} {drifts[1]:+8.0%}"
        )
