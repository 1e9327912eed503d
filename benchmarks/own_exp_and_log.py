"""What the kernel's own exp and log are worth to a fit.

python benchmarks/own_exp_and_log.py

A copy of the package is compiled with the C library's, which takes a minute. The stocks are simulated.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "assessment"
PLAIN = "from math import exp, log\nquick_exp = guarded_exp = exp\nquick_log = guarded_log = log\n"
TIMING = """
import time, tomllib
from assessment.catch_at_age.fit import fit_stock
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings
from assessment.simulation.annual import simulate_walleye

def seconds(settings, records):
    began = time.process_time()
    assert fit_stock(settings, records).passed
    return time.process_time() - began

total = 0.0
for truth in map(simulate_walleye, range(5)):
    settings = StockSettings.model_validate(tomllib.loads(truth.stock_file))
    records = AnnualRecords(*(truth.tables[name] for name in ("annual_totals", "annual_at_age", "biology")))
    total += min(seconds(settings, records) for _ in range(9))
print(total / 5)
"""


def seconds_a_fit(folder: Path) -> float:
    """Processor time, with the package that is in `folder`."""
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return float(subprocess.check_output([sys.executable, "-c", TIMING], cwd=folder, env=environment))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(PACKAGE, Path(folder, PACKAGE.name))
        (copy / "catch_at_age/kernel/elementary.py").write_text(PLAIN, encoding="utf-8")
        plain, ours = seconds_a_fit(copy.parent), seconds_a_fit(PACKAGE.parent)
    print(f"The C library's: {1000 * plain:.0f} ms, {plain / ours:.2f} times our {1000 * ours:.0f} ms")


if __name__ == "__main__":
    main()
