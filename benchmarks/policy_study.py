"""Time Berger's study at full size on the simulated walleye-plan case, beside TMB."""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import suppress
from pathlib import Path

import psutil
from fit_beside_tmb import CASE, time_tmb
from running import PERCID, require_r


def percid(*arguments: object) -> str:
    return subprocess.check_output([*PERCID, *map(str, arguments)], encoding="utf-8")


def watch(*arguments: object) -> tuple[float, float, int]:
    """A command's elapsed seconds, and the processor seconds and peak memory of all its processes."""
    began, seconds, peak = time.perf_counter(), {}, 0
    command = psutil.Popen([*PERCID, *map(str, arguments)])
    while command.poll() is None:
        with suppress(psutil.Error):  # one may end while it is being read
            processes = [command, *command.children(recursive=True)]
            seconds |= {each.pid: sum(each.cpu_times()[:2]) for each in processes}
            peak = max(peak, sum(each.memory_info().rss for each in processes))
        time.sleep(0.5)
    if command.returncode:
        sys.exit("The study failed.")
    return time.perf_counter() - began, sum(seconds.values()), peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=250)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="a new folder in which to leave the project"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(CASE, arguments.keep or Path(scratch) / "project")
        percid("refresh", folder)
        percid("mse", folder, "berger", "--runs", 2, "--years", 2, "--workers", 0)  # compiles
        elapsed, cpu, peak = watch(
            "mse", folder, "berger", "--runs", arguments.runs, "--workers", arguments.workers
        )
        sums = "select sum(refits), sum(refits_retried), sum(refits_failed) from mse_procedures"
        refits, retried, failed = json.loads(percid("query", folder, sums, "--format", "json"))[0].values()
    print(f"{refits:,} refits: {retried:,} retried, {failed:,} failed, {1 - failed / refits:.3%} converged.")
    print(f"{elapsed:.0f} s elapsed, {cpu:.0f} s of processor time, {peak / 1e9:.2f} GB at most.")
    print(f"The whole command's processor time for each refit: {1000 * cpu / refits:.2f} ms.")
    require_r("TMB")
    tmb = time_tmb(tomllib.loads((CASE / "stocks" / "walleye.toml").read_text(encoding="utf-8")), 3)[
        "refit_seconds"
    ]
    print(f"TMB's warm refit of 48 years: {1000 * tmb:.0f} ms, {tmb * refits / cpu:.0f} times as long.")
    print(f"At that pace the study would take TMB {tmb * refits / 3600:.0f} processor hours.")


if __name__ == "__main__":
    main()
