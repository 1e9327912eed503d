"""How long a person waits, as multiples of the time to import the libraries in the same run."""

import argparse
import os
import shutil
import tempfile
from pathlib import Path
from statistics import median

from running import cost_of, import_seconds

CASE = Path(__file__).resolve().parents[1] / "tests" / "cases" / "walleye-plan"
STOCK, TOTALS = "stocks/walleye.toml", "records/annual_totals/simulated.csv"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-run", action="store_true", help="time the demo with nothing compiled")
    parser.add_argument("--times", type=int, default=3, help="the median of this many counts")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if options.first_run:
            os.environ["NUMBA_CACHE_DIR"] = str(Path(name, "compiled"))
            return print(f"the demo, with nothing compiled: {cost_of('demo', Path(name, 'lake'))}")
        plan = Path(shutil.copytree(CASE, Path(name, "plan")))
        cost_of("refresh", plan)
        rounds = [_one_round(plan, Path(name, f"lake-{number}"), number) for number in range(options.times)]
    imports = median(each.pop("imports") for each in rounds)
    print(f"{'importing the libraries':34}{imports:6.2f} s")
    for wait in rounds[0]:
        seconds = median(each[wait] for each in rounds)
        print(f"{wait:34}{seconds:6.2f} s {seconds / imports:6.2f} times")


def _one_round(plan: Path, lake: Path, number: int) -> dict[str, float]:
    def after_editing(file: str, old: str, new: str) -> float:
        text = (CASE / file).read_text(encoding="utf-8")
        edited = (plan / file).read_text(encoding="utf-8")
        assert old in text
        (plan / file).write_text(text.replace(old, new, 1), encoding="utf-8")
        assert (plan / file).read_text(encoding="utf-8") != edited
        return cost_of("refresh", plan).elapsed

    return {
        "imports": import_seconds(),
        "nothing changed": cost_of("refresh", plan).elapsed,
        "a model setting changed": after_editing(STOCK, "mortality = 0.32", f"mortality = 0.31{number}"),
        "a record changed": after_editing(TOTALS, ",4689346", f",468930{number}"),
        "fit --set": cost_of("fit", plan, "walleye", "--set", f"natural_mortality=0.28{number}").elapsed,
        "the demo": cost_of("demo", lake).elapsed,
        "the demo again, unchanged": cost_of("refresh", lake).elapsed,
        "query": cost_of("query", lake, "from tac_shares").elapsed,
        "--help": cost_of("--help").elapsed,
    }


if __name__ == "__main__":
    main()
