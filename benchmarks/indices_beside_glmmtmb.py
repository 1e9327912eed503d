"""Time the simulated gill-net case beside glmmTMB, and Berger's full selection on it."""

import argparse
import json
import sys
import time
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from running import require_r, run_r

from assessment.indices.standardize import Standardized, standardize
from assessment.settings.sources.standardization import Standardization

HERE = Path(__file__).resolve().parent
CASE = HERE.parent / "tests" / "cases" / "ontario-gillnet-sets"
LIKELIHOOD_TOLERANCE = 0.01


def time_glmmtmb(repeats: int) -> dict[str, Any]:
    return json.loads(run_r(HERE / "gillnet_sets.R", CASE, repeats))


def timed(sets: pl.DataFrame, settings: Standardization) -> tuple[float, float, Standardized]:
    """Processor and elapsed seconds, and the result."""
    processor, elapsed = time.process_time(), time.perf_counter()
    result = standardize(sets, settings, ["year", "basin"])
    return time.process_time() - processor, time.perf_counter() - elapsed, result


def compare(sets: pl.DataFrame, repeats: int) -> None:
    formula = json.loads((CASE / "expected.json").read_text(encoding="utf-8"))["formula"]
    runs = [timed(sets, Standardization(formula=formula)) for _ in range(repeats + 1)][
        1:
    ]  # the first compiles
    seconds, _, result = min(runs, key=lambda run: run[0])
    own, peer = result.details["models"]["log_likelihood"].to_list(), time_glmmtmb(repeats)
    print(f"ontario-gillnet-sets (simulated), {sets.height:,} sets; best processor time of {repeats}")
    print(f"{'':16}{'presence':>12}{'positive':>12}{'seconds':>10}")
    for name, (presence, positive), took in (
        ("percid", own, seconds),
        (f"glmmTMB {peer['version']}", peer["log_likelihoods"], peer["seconds"]),
    ):
        print(f"{name:16}{presence:12.4f}{positive:12.4f}{took:10.2f}")
    if not np.allclose(own, peer["log_likelihoods"], rtol=0, atol=LIKELIHOOD_TOLERANCE):
        sys.exit("Both must reach the same log-likelihoods, or their times cannot be compared.")
    print(f"percid is {peer['seconds'] / seconds:.0f} times as fast.")


def select(sets: pl.DataFrame) -> None:
    """Berger's Canadian model. The case has no temperature, so one with no effect is drawn."""
    sets = sets.with_columns(temperature_c=np.random.default_rng(1).normal(16.8, 3, sets.height))
    factors = ("year", "week", "basin", "sub_basin")
    groupings = [":".join(names) for size in (2, 3, 4) for names in combinations(factors, size)]
    groupings.remove("year:basin")
    formula = (
        "cpe ~ year * basin + week + sub_basin + temperature_c + secchi_m + depth_m + hypoxia + set_type"
        + "".join(f" + (1 | {grouping})" for grouping in groupings)
    )
    processor, elapsed, result = timed(sets, Standardization(formula=formula, selection="average"))
    models = result.details["models"]
    print(f"\nBerger's selection, from {len(groupings)} random terms: {models.height} fits")
    print(f"{processor:.1f} s of processor time, {elapsed:.1f} s elapsed")
    for part, best in (
        models.filter(stage="final").unique("part", keep="first").select("part", "formula").rows()
    ):
        print(f"{part}: {best}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="fits on each side; the quickest counts")
    repeats = max(parser.parse_args().repeats, 1)
    require_r("glmmTMB")
    sets = pl.read_csv(CASE / "sets.csv")
    compare(sets, repeats)
    select(sets)


if __name__ == "__main__":
    main()
