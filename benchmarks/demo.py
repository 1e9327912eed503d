"""Time `percid demo`, a refresh with nothing to do, `--help` and `query`, each in a new process."""

import argparse
import os
import tempfile
from pathlib import Path

from running import cost_of


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-run", action="store_true", help="start with nothing compiled")
    with tempfile.TemporaryDirectory() as name:
        if parser.parse_args().first_run:
            os.environ["NUMBA_CACHE_DIR"] = str(Path(name, "compiled"))
        lake = Path(name, "lake")
        full = cost_of("demo", lake)
        print(f"demo:              {full}", flush=True)
        unchanged = cost_of("refresh", lake)
        print(f"unchanged refresh: {unchanged}; {unchanged.elapsed / full.elapsed:.2f} of the demo's")
        print(f"--help:            {min(cost_of('--help') for _ in range(3))}")
        print(f"query:             {min(cost_of('query', lake, 'from tac_shares') for _ in range(3))}")


if __name__ == "__main__":
    main()
