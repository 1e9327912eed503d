"""Time `percid demo`, a refresh with nothing to do, `--help` and `query`, each in a new process."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from running import cost_of

LIBRARIES = "dagster, duckdb, great_expectations, numba, polars"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-run", action="store_true", help="start with nothing compiled")
    with tempfile.TemporaryDirectory() as name:
        if parser.parse_args().first_run:
            os.environ["NUMBA_CACHE_DIR"] = str(Path(name, "compiled"))
        lake = Path(name, "lake")
        full = cost_of("demo", lake)
        print(f"demo:              {full}", flush=True)
        started = time.perf_counter()
        subprocess.run([sys.executable, "-c", f"import {LIBRARIES}"], check=True)
        imports = time.perf_counter() - started
        print(
            f"importing {LIBRARIES}: {imports:.2f} s; the demo takes {full.elapsed / imports:.1f} times that"
        )
        unchanged = cost_of("refresh", lake)
        print(f"unchanged refresh: {unchanged}; {unchanged.elapsed / full.elapsed:.2f} of the demo's")
        print(f"--help:            {min(cost_of('--help') for _ in range(3))}")
        print(f"query:             {min(cost_of('query', lake, 'from tac_shares') for _ in range(3))}")


if __name__ == "__main__":
    main()
