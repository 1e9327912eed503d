"""Plant ordinary slips in simulated records, one at a time, and count what becomes of them.

    python -m benchmarks.slips [PATTERN] [--all] [--seed S]

PATTERN is a regular expression that chooses slips by name, such as "plan.*pasted". The silent ones are
listed, or with --all every one. The table is that of docs/evidence/slips.md.
"""

import argparse
import re
import time
from collections import Counter

from benchmarks.slips.judging import RESULTS, Campaign
from benchmarks.slips.planting import SOURCES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pattern", nargs="?", default="")
    parser.add_argument("--all", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    counts: Counter[tuple[str, str]] = Counter()
    for project in SOURCES:
        campaign = Campaign(project, arguments.seed)
        for slip in campaign.slips:
            if re.search(arguments.pattern, str(slip)):
                result, rule, move = campaign.judge(slip)
                counts.update([(slip.kind, result), ("all", result)])
                if arguments.all or result == "silent":
                    print(result, slip, rule, "" if move is None else f"{move:+.0%}", sep="\t", flush=True)
    print("\n| Slip |", " | ".join(map(str.capitalize, RESULTS)), "|\n|---|---|---|---|---|")
    for kind in sorted({kind for kind, _ in counts}, key=lambda kind: kind == "all"):
        print(f"| {kind.capitalize()} |", " | ".join(str(counts[kind, result]) for result in RESULTS), "|")
    print(f"\n{counts.total() // 2} slips in {time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    main()
