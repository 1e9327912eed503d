"""A what-if through `percid serve`, beside a refresh with the same change: python benchmarks/what_if.py"""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from http.client import HTTPConnection
from pathlib import Path

from percid.web.server import serving_published

CASE = Path(__file__).parents[1] / "tests" / "cases" / "walleye-plan"
MORTALITIES = (0.26, 0.28, 0.30)
TRIALS_BESIDE_EACH = 5


def refresh_seconds(folder):
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "percid", "refresh", folder], check=True, capture_output=True)
    return time.perf_counter() - began


def answer_seconds(address, path, changes):
    connection, began = HTTPConnection(address.removeprefix("http://")), time.perf_counter()
    while True:
        connection.request("POST", path, json.dumps({"changes": changes}))
        reply = connection.getresponse()
        body = reply.read()
        if reply.status != 503:  # it is still starting
            assert reply.status == 200, body
            return time.perf_counter() - began


def main(scratch):
    served, refreshed = scratch / "served", scratch / "refreshed"
    shutil.copytree(CASE, served, copy_function=shutil.copyfile)
    refresh_seconds(served)
    shutil.copytree(served, refreshed)
    stock_file = refreshed / "stocks" / "walleye.toml"
    text, times = stock_file.read_text(encoding="utf-8"), {}
    route, page = "/api/what-if/walleye", "/workbench/walleye/results"
    with serving_published(served, "127.0.0.1", 0, "") as address:
        answer_seconds(address, route, {})
        for mortality in MORTALITIES:
            stock_file.write_text(text.replace("= 0.32", f"= {mortality}"), encoding="utf-8")
            times.setdefault("a refresh with a new M", []).append(refresh_seconds(refreshed))
            for step in range(TRIALS_BESIDE_EACH):
                # Each M is new, so that no fit is found ready.
                first, second, third = (
                    {"natural_mortality": mortality + (step + part / 3) / 1000} for part in range(3)
                )
                for name, path, changes in (
                    ("a what-if with a new M", route, first),
                    ("then a new harvest rule", route, first | {"harvest": {"max_change": 0.1}}),
                    ("a new M, with no forecast", route, second | {"harvest": {"forecast": {"years": 0}}}),
                    ("a new M, for the page", page, third),
                ):
                    times.setdefault(name, []).append(answer_seconds(address, path, changes))
    medians = {name: statistics.median(seconds) for name, seconds in times.items()}
    for name, seconds in medians.items():
        ratio = medians["a refresh with a new M"] / seconds
        print(f"{name:28}{1000 * seconds:8,.0f} ms   1/{ratio:.0f} of a refresh")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
