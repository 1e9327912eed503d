"""Running percid, and its peers in R, for the benchmarks."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

PERCID = (sys.executable, "-m", "percid")


class Cost(NamedTuple):
    processor: float
    elapsed: float
    peak_bytes: int
    said: str

    def __str__(self) -> str:
        gigabytes = self.peak_bytes / 1e9
        return f"{self.processor:6.2f} s processor, {self.elapsed:6.2f} s elapsed, {gigabytes:.2f} GB"


def cost_of(*arguments: object) -> Cost:
    """Of one percid command, in a new process. Only Unix tells a child's times and peak memory."""
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+", encoding="utf-8") as log:
        process = subprocess.Popen([*PERCID, *map(str, arguments)], stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        log.seek(0)
        said = log.read()
    if status:
        sys.exit(said)
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - started, 1024 * usage.ru_maxrss, said)


def import_seconds() -> float:
    """The yardstick for waits: importing the five large libraries, and nothing else."""
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", "import dagster, duckdb, great_expectations, numba, polars"], check=True
    )
    return time.perf_counter() - started


def require_r(package: str) -> None:
    if shutil.which("Rscript") is None:
        debian = f"apt install r-cran-{package.lower()} r-cran-jsonlite"
        sys.exit(f"This needs R with {package} and jsonlite. On Debian: {debian}")


def run_r(*arguments: object) -> str:
    """What a script prints, run on one thread."""
    ran = subprocess.run(
        ["Rscript", *map(str, arguments)],
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if ran.returncode:
        sys.exit(f"{arguments[0]} failed:\n{ran.stderr}")
    return ran.stdout
