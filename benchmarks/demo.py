"""Time `percid demo`, a refresh with nothing to do, `--help` and `query`, each in a new process."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple


class Seconds(NamedTuple):
    processor: float  # Windows does not tell a child's, and gives 0
    elapsed: float

    def __str__(self) -> str:
        return f"{self.processor:6.2f} s processor, {self.elapsed:6.2f} s elapsed"


def percid(*arguments: object) -> Seconds:
    before, started = os.times(), time.perf_counter()
    command = [sys.executable, "-m", "dagster_project", *map(str, arguments)]
    ran = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    if ran.returncode:
        raise SystemExit(ran.stderr)
    after = os.times()
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    return Seconds(processor, time.perf_counter() - started)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-run", action="store_true", help="start with nothing compiled")
    with tempfile.TemporaryDirectory() as name:
        if parser.parse_args().first_run:
            os.environ["NUMBA_CACHE_DIR"] = str(Path(name, "compiled"))
        lake = Path(name, "lake")
        full = percid("demo", lake)
        print(f"demo:              {full}", flush=True)
        unchanged = percid("refresh", lake)
        print(f"unchanged refresh: {unchanged}; {unchanged.elapsed / full.elapsed:.2f} of the demo's")
        print(f"--help:            {min(percid('--help') for _ in range(3))}")
        print(f"query:             {min(percid('query', lake, 'from tac_shares') for _ in range(3))}")


if __name__ == "__main__":
    main()
