"""Put refreshes of a simulated stock through faults, and check that nothing is lost. Needs fork().

    python benchmarks/faults.py [KIND ...] [--times N] [--seed S]

After each fault a reader must see a whole release, and the next refresh must give the very rows that a clean
one gives. Each refresh is a fork of this process, which imports the libraries once and never uses them, since
their threads would not survive the fork. It starts its workers as usual.
`disk` mounts a small tmpfs, for which it must be run as root.
"""

import argparse
import gc
import json
import random
import shutil
import signal
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

from mishaps import (
    Child,
    give_up_root,
    kill_a_worker,
    kill_at,
    refresh,
    set_writable,
    signal_after,
    size_of,
    small_disk,
    start,
    wait_until,
)

import pipelines.refresh.assessing  # noqa: F401
from pipelines.examples.demo import write_demo
from pipelines.fingerprints import software_version

CASE = Path(__file__).resolve().parents[1] / "tests" / "cases" / "walleye-plan"
TOTALS = "records/annual_totals/simulated.csv"
COMPARED = ("tac", "tac_shares", "rah", "stock_summary", "reference_points", "lineage", "verdict")

INSERT, SWAP = "warehouse.store:Warehouse.insert", "pathlib:Path.replace"
KEEP, EXECUTE = "warehouse.steps:StepStore.put", "warehouse.store:Warehouse.execute"
# A function, and words among its arguments.
STAGES = {
    "making the warehouse": (SWAP, "record.duckdb"),
    "keeping a source file": (SWAP, "sources"),
    "storing its rows": (INSERT, "'source_files'"),
    "storing the checked inputs": (KEEP, "'inputs'"),
    "storing the fit": (KEEP, "'fit'"),
    "storing the release": (INSERT, "'tac'"),
    "storing the diagnostics": (INSERT, "'verdict'"),
    "recording the status": (EXECUTE, "'unchanged'"),  # the release outlived the last kill
    "swapping the database": (SWAP, "percid.duckdb"),
    "swapping the copies": (SWAP, "verdict.parquet"),  # earlier runs have swapped the advice
    "swapping the pages": (SWAP, "index.html"),
}
STARTS = ("first", "changed")


def read(folder):
    """What an analyst sees, or None if nothing is published."""

    def work():
        import duckdb

        with duckdb.connect(folder / "published" / "percid.duckdb", read_only=True) as database:
            rows = {name: database.sql(f"FROM published.{name}").fetchall() for name in COMPARED}
            [(outcome,)] = database.sql("SELECT max(outcome) FROM published.status").fetchall()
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
        if when == "changed" and seen["is_earlier"] and ("Read " in ran.text or "Assessing" in ran.text):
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
            ran = signal_after(start(folder, ignore_sigint), moment, number)
            if ran.code == 0 or "Wrote " in ran.text:
                assert ran.seconds < moment + 0.5, f"the signal was swallowed: {ran.text}"
                break
            self.require_stopped(ran, number, folder, when)
        self.require_recovery(folder, when)

    def worker(self, when):
        """Kill one worker. The refresh must end by itself, and say so unless that worker's work was done."""
        folder = self.project(when)
        child = start(folder)
        was_killed = kill_a_worker(
            child, self.random.uniform(0.1, 0.9) * self.seconds[when], self.random.choice
        )
        ran = child.wait()
        assert ran.code == 0 or (ran.code == 1 and "ended from outside" in ran.text), (
            f"exit {ran.code}: {ran.text}"
        )
        self.require_whole(folder, when)
        self.counts["workers killed"] += was_killed
        self.require_recovery(folder, when)

    def demo(self):
        """Kill the demo, which has raw records and five stocks, again and again until it gets through."""
        if "demo" not in self.starts:
            self.starts["demo"] = self.scratch / "demo"
            Child(lambda: write_demo(self.starts["demo"])).wait()
            self._run_clean("demo")
        folder, clean = self.project("demo"), self.clean["demo"]["rows"]
        while True:
            moment = self.random.uniform(0.05, 0.35) * self.seconds["demo"]
            ran = signal_after(start(folder), moment, signal.SIGKILL)
            if ran.code == 0:
                break
            assert ran.code == -signal.SIGKILL, ran.text
            self.counts["kills of the demo"] += 1
            if seen := read(folder):
                shown = {row[0] for row in seen["rows"]["tac"]}  # each row starts with its stock
                for name in set(COMPARED) - {"verdict"}:
                    whole = [row for row in clean[name] if row[0] in shown]
                    assert seen["rows"][name] == whole, "a reader saw part of a release"
        self.require_recovery(folder, "demo")

    def saving(self):
        """Save a file in two steps, with a refresh begun between them. It ends at a line, so looks whole."""
        folder = self.project("changed")
        whole = (folder / TOTALS).read_bytes()
        cut = whole.index(b"\n", self.random.randrange(len(whole) * 9 // 10, len(whole) - 100))
        (folder / TOTALS).write_bytes(whole[: cut + 1])
        child = start(folder)
        wait_until(child, self.random.uniform(0.05, 0.4) * self.seconds["changed"])
        (folder / TOTALS).write_bytes(whole)
        ran = child.wait()
        assert ran.code == 0 or (ran.code == 1 and TOTALS in ran.text), f"exit {ran.code}: {ran.text}"
        self.require_whole(folder, "changed")
        self.counts["files saved meanwhile"] += 1
        self.require_recovery(folder, "changed")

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
        for part in (".", "warehouse/sources", "warehouse/steps", "warehouse/dagster", "published"):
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
            assert ran.code == 1 and not pattern.startswith(("published", "warehouse/steps")), ran.text
            self.require_whole(folder, "changed")
            if "from a backup" in ran.text:
                folder = self.project("changed")
            else:
                assert "delete that folder" in ran.text, ran.text
                shutil.rmtree(folder / "warehouse" / "dagster")
        self.counts["damaged files"] += 1
        self.require_recovery(folder, "changed")


def trials(campaign):
    stops = [signal.SIGINT, signal.SIGTERM]
    stored = ("warehouse/record.duckdb", "warehouse/steps/**/*", "warehouse/dagster/**/*")
    files = ("published/*.duckdb", "published/**/*", *stored)
    return {
        "stages": [partial(campaign.stages, when) for when in STARTS],
        "kills": [partial(campaign.moments, when, [signal.SIGKILL]) for when in STARTS],
        "stops": [partial(campaign.moments, when, stops) for when in STARTS],
        "workers": [partial(campaign.worker, when) for when in STARTS],
        "demo": [campaign.demo],
        "saving": [campaign.saving],
        "disk": [partial(campaign.full_disk, when) for when in STARTS],
        "read-only": [campaign.read_only],
        "pairs": [partial(campaign.two_at_once, when) for when in STARTS],
        "damage": [partial(campaign.damage, pattern) for pattern in files],
    }


def main():
    every = ["stages", "kills", "stops", "workers", "demo", "saving", "disk", "read-only", "pairs", "damage"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", default=every, help=f"of {', '.join(every)}")
    parser.add_argument("--times", type=int, default=1, help="rounds of each kind")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    software_version()  # so that every fork names its releases alike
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
