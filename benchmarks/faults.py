"""Put refreshes of a simulated stock through faults, and check that nothing is lost. Needs fork().

    python benchmarks/faults.py [KIND ...] [--times N] [--seed S]

After each fault a reader must see a whole release, and the next refresh must give the very rows that a clean
one gives. Each refresh is a fork of this process, which imports the libraries once and never uses them, since
their threads would not survive the fork. `disk` mounts a small tmpfs, for which it must be run as root.
"""

import argparse
import gc
import importlib
import json
import os
import pkgutil
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from dagster_project.cli import main as percid
from pipelines.fingerprints import code_fingerprint, software_version

CASE = Path(__file__).resolve().parents[1] / "tests" / "cases" / "walleye-plan"
TOTALS = "records/annual_totals/simulated.csv"
COMPARED = ("tac", "tac_shares", "rah", "stock_summary", "reference_points", "lineage", "verdict")

INSERT, SWAP = "warehouse.store:Warehouse.insert", "pathlib:Path.replace"
FIT = "pipelines.stock_refresh:StockRefresh.require_sound_fit"
# A function, and words among its arguments.
STAGES = {
    "making the warehouse": (SWAP, "record.duckdb"),
    "keeping a source file": (SWAP, "sources"),
    "storing its rows": (INSERT, "'source_files'"),
    "storing a validation": (INSERT, "'validations'"),
    "fitting": (FIT, ""),
    "storing the release": (INSERT, "'tac'"),
    "storing the diagnostics": (INSERT, "'verdict'"),
    "recording the status": (INSERT, "'outcome': 'unchanged'"),  # the release outlived the last kill
    "swapping the database": (SWAP, "percid.duckdb"),
    "swapping the copies": (SWAP, "verdict.parquet"),  # earlier runs have swapped the advice
    "swapping the pages": (SWAP, "index.html"),
}
STARTS = ("first", "changed")


class Child:
    """A function run in a fork. Its result is its exit code."""

    def __init__(self, work):
        self.log = tempfile.TemporaryFile("w+", encoding="utf-8")  # noqa: SIM115
        sys.stdout.flush()
        self.pid = os.fork()
        if self.pid == 0:
            code = 99
            try:
                for stream in (1, 2):
                    os.dup2(self.log.fileno(), stream)
                code = work() or 0
                sys.stdout.flush()
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(code)

    def wait(self):
        _, status, usage = os.wait4(self.pid, 0)
        self.code, self.seconds = os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime
        with self.log:
            self.log.seek(0)
            self.text = self.log.read()
        assert "Traceback" not in self.text and "fault in percid" not in self.text, self.text
        return self


def start(folder, prepare=lambda: None):
    def work():
        prepare()
        return percid(["refresh", str(folder)])

    return Child(work)


def refresh(folder, prepare=lambda: None):
    return start(folder, prepare).wait()


def kill_at(stage):
    target, words = stage
    owner_name, name = target.rsplit(".", 1)
    owner = pkgutil.resolve_name(owner_name)
    original = getattr(owner, name)

    def intercepted(*arguments, **options):
        if words in repr([each for each in arguments if isinstance(each, str | list | Path)]):
            os.kill(os.getpid(), signal.SIGKILL)
        return original(*arguments, **options)

    setattr(owner, name, intercepted)


def signal_after(cpu_seconds, number):
    """By the kernel's clock, so that it lands inside compiled code and system calls too."""

    def stop(child):
        import psutil

        process = psutil.Process(child.pid)
        while process.status() != psutil.STATUS_ZOMBIE and sum(process.cpu_times()[:2]) < cpu_seconds:
            time.sleep(0.02)
        os.kill(child.pid, number)
        return child.wait()

    return stop


def read(folder):
    """What an analyst sees, or None if nothing is published."""

    def work():
        import duckdb

        with duckdb.connect(folder / "published" / "percid.duckdb", read_only=True) as database:
            rows = {name: database.sql(f"FROM published.{name}").fetchall() for name in COMPARED}
            [(outcome,)] = database.sql("SELECT outcome FROM published.status").fetchall()
            [(releases,)] = database.sql("SELECT count(*) FROM history.releases").fetchall()
        print(json.dumps({"rows": rows, "outcome": outcome, "releases": releases}, default=str))

    if not (folder / "published" / "percid.duckdb").exists():
        return None
    seen = json.loads(Child(work).wait().text)
    copies = [folder / "published" / name for name in ("csv/tac.csv", "csv/rah.csv", "index.html")]
    return seen | {"copies": [path.read_text(encoding="utf-8") if path.exists() else "" for path in copies]}


class Campaign:
    def __init__(self, scratch, seed):
        self.scratch, self.random, self.counts = scratch, random.Random(seed), Counter()
        self.starts = {"first": CASE, "changed": scratch / "changed"}
        self.clean, self.seconds = {}, {}
        self._run_clean("first")
        shutil.copytree(scratch / "project", self.starts["changed"])
        totals = self.starts["changed"] / TOTALS
        totals.write_bytes(totals.read_bytes().replace(b",4689346", b",5689346"))
        self._run_clean("changed")
        assert self.clean["first"]["rows"]["rah"] != self.clean["changed"]["rows"]["rah"]

    def _run_clean(self, when):
        folder = self.project(when)
        ran = refresh(folder)
        assert ran.code == 0, ran.text
        self.clean[when], self.seconds[when] = read(folder), ran.seconds

    def project(self, when, parent=None):
        folder = (parent or self.scratch) / "project"
        shutil.rmtree(folder, ignore_errors=True)
        return Path(shutil.copytree(self.starts[when], folder))

    def require_whole(self, folder, when):
        seen = read(folder)
        earlier = self.clean["first"]["rows"] if when == "changed" else {name: [] for name in COMPARED}
        if seen is None:
            assert when == "first", "the published file is gone"
            return None
        # A refresh that fails in the diagnostics still publishes its advice.
        advice = [{**rows, "verdict": None} for rows in (seen["rows"], earlier, self.clean[when]["rows"])]
        assert advice[0] in advice[1:], "a reader saw a mixture"
        seen["is_earlier"] = advice[0] == advice[1]
        return seen

    def require_recovery(self, folder, when):
        ran = refresh(folder)
        assert ran.code == 0, ran.text
        seen, clean = read(folder), self.clean[when]
        assert seen["outcome"] in ("published", "unchanged"), seen["outcome"]
        assert (seen["rows"], seen["releases"]) == (clean["rows"], clean["releases"]), "the rows differ"
        assert seen["copies"][:2] == clean["copies"][:2], "the CSV copies differ"
        assert seen["copies"][2] and "Out of date" not in seen["copies"][2], "the dashboard is not current"
        self.counts["recoveries"] += 1

    def require_stopped(self, ran, number, folder, when):
        assert ran.code == (-number if number == signal.SIGKILL else 130), f"exit {ran.code}: {ran.text}"
        seen = self.require_whole(folder, when)
        if when == "changed" and seen["is_earlier"] and "Read " in ran.text:
            assert seen["outcome"] == "unfinished", "the old advice looks current"
            assert "Out of date" in seen["copies"][2], "the old dashboard looks current"
        self.counts[signal.Signals(number).name] += 1

    def stages(self, when):
        """Stop one project at each stage in turn, so that each run starts from the last one's wreck."""
        folder = self.project(when)
        for name in list(STAGES)[when == "changed" :]:
            ran = refresh(folder, partial(kill_at, STAGES[name]))
            self.require_stopped(ran, signal.SIGKILL, folder, when)
        self.require_recovery(folder, when)

    def moments(self, when, numbers):
        """Stop a project at random moments, up to three times running."""
        folder = self.project(when)
        ignore_sigint = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)  # as a background job does
        for moment in sorted(self.random.uniform(0.1, self.seconds[when]) for _ in range(3)):
            number = self.random.choice(numbers)
            ran = signal_after(moment, number)(start(folder, ignore_sigint))
            if ran.code == 0 or "Wrote " in ran.text:
                assert ran.seconds < moment + 0.5, f"the signal was swallowed: {ran.text}"
                break
            self.require_stopped(ran, number, folder, when)
        self.require_recovery(folder, when)

    def full_disk(self, when):
        with small_disk(self.scratch / "disk") as disk:
            needed = size_of(self.starts["changed"])
            folder = self.project(when, disk)
            for room in sorted(self.random.uniform(0, needed) ** 2 / needed for _ in range(3)):
                (disk / "filler").write_bytes(b"")
                (disk / "filler").write_bytes(bytes(max(0, int(shutil.disk_usage(disk).free - room))))
                ran = refresh(folder)
                if ran.code == 0:
                    break
                assert ran.code == 1 and " full" in ran.text, f"exit {ran.code}: {ran.text}"
                self.require_whole(folder, when)
                self.counts["full disks"] += 1
            (disk / "filler").unlink()
            self.require_recovery(folder, when)

    def read_only(self):
        folder = self.project("changed")
        for part in (".", "warehouse/sources", "warehouse/dagster", "published"):
            set_writable(folder, True)
            set_writable(folder / part, False)
            ran = refresh(folder, give_up_root)
            set_writable(folder, True)
            assert ran.code == 1 and "read-only" in ran.text, f"{part}: exit {ran.code}: {ran.text}"
            self.require_whole(folder, "changed")
            self.counts["read-only folders"] += 1
        self.require_recovery(folder, "changed")

    def two_at_once(self, when):
        folder = self.project(when)
        runs = sorted([child.wait() for child in [start(folder), start(folder)]], key=lambda ran: ran.code)
        assert [ran.code for ran in runs] == [0, 1], [ran.text for ran in runs]
        assert "Another percid command" in runs[1].text, runs[1].text
        self.counts["pairs at once"] += 1
        self.require_recovery(folder, when)

    def damage(self, pattern):
        """Damage one file. If the refresh refuses, do as it says."""
        folder = self.project("changed")
        path = self.random.choice([path for path in sorted(folder.glob(pattern)) if path.is_file()])
        data, how = path.read_bytes(), self.random.choice(["emptied", "cut", "overwritten", "deleted"])
        at = self.random.randrange(len(data) + 1)
        noise = data[:at] + self.random.randbytes(4096) + data[at + 4096 :]
        path.write_bytes({"cut": data[:at], "overwritten": noise}.get(how, b""))
        if how == "deleted":
            path.unlink()
        ran = refresh(folder)
        print(f"  {path.relative_to(folder)} {how}: exit {ran.code}")
        if ran.code:
            assert ran.code == 1 and not pattern.startswith("published"), ran.text
            self.require_whole(folder, "changed")
            if "from a backup" in ran.text:
                folder = self.project("changed")
            else:
                assert "delete that folder" in ran.text, ran.text
                shutil.rmtree(folder / "warehouse" / "dagster")
        self.counts["damaged files"] += 1
        self.require_recovery(folder, "changed")


@contextmanager
def small_disk(folder):
    folder.mkdir(exist_ok=True)
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=128m", "tmpfs", folder], check=True)
    try:
        yield folder
    finally:
        subprocess.run(["umount", folder], check=True)


def size_of(folder):
    return sum(path.stat().st_size for path in folder.rglob("*"))


def set_writable(folder, is_writable):
    for path in [folder, *folder.rglob("*")]:
        path.chmod((0o755 if is_writable else 0o555) if path.is_dir() else (0o644 if is_writable else 0o444))


def give_up_root():
    """Root writes anywhere. Without its capabilities it is an owner like any other, and can still import."""
    if os.geteuid() == 0:
        import ctypes

        header, none = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(header, none) == 0


def trials(campaign):
    stops = [signal.SIGINT, signal.SIGTERM]
    files = ("published/*.duckdb", "published/**/*", "warehouse/record.duckdb", "warehouse/dagster/**/*")
    return {
        "stages": [partial(campaign.stages, when) for when in STARTS],
        "kills": [partial(campaign.moments, when, [signal.SIGKILL]) for when in STARTS],
        "stops": [partial(campaign.moments, when, stops) for when in STARTS],
        "disk": [partial(campaign.full_disk, when) for when in STARTS],
        "read-only": [campaign.read_only],
        "pairs": [partial(campaign.two_at_once, when) for when in STARTS],
        "damage": [partial(campaign.damage, pattern) for pattern in files],
    }


def main():
    every = ["stages", "kills", "stops", "disk", "read-only", "pairs", "damage"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", default=every, help=f"of {', '.join(every)}")
    parser.add_argument("--times", type=int, default=1, help="rounds of each kind")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    for name in (
        "great_expectations",
        "dagster_project.materializing",
        "pipelines.trust.diagnosing",
        "assessment.catch_at_age.fit",
    ):
        importlib.import_module(name)
    importlib.import_module("numba").njit(lambda: 0)()  # numba imports the rest of itself on first use
    software_version(), code_fingerprint("pipelines/reading")  # so that every fork names its releases alike
    gc.freeze()  # or each fork's collector would copy every page
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        campaign = Campaign(Path(scratch), arguments.seed)
        print("CPU seconds of a clean refresh:", campaign.seconds)
        for kind in arguments.kinds * arguments.times:
            for trial in trials(campaign)[kind]:
                try:
                    trial()
                except AssertionError as error:
                    failures += 1
                    print(f"FAILED {kind} {trial}: {error}")
                print(f"After {kind}: {dict(campaign.counts)}, failures: {failures}", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
