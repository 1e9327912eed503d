"""Time and memory of a refresh at several times the size of the simulated demo, beside the demo's own.

records  the same five stocks, with more sets, interviews, landings and fish
lakes    more copies of the whole lake, each with its own five stocks and its own programs
"""

import argparse
import re
import tempfile
from dataclasses import replace
from pathlib import Path

import polars as pl
from running import cost_of

from assessment.simulation.lake import Lake, simulate_lake
from pipelines.examples.demo import SEED, project_files
from pipelines.importing.saving import save
from pipelines.project.files import PROJECT_FILE

SAMPLED = ("survey_sets", "survey_catches", "fish", "creel_interviews", "creel_catches")
NAMES = re.compile(r"\b(?=(?:ontario|ohio|michigan|new_york|interagency|perch)_)")
MORE_INTERVIEWS = """
[[waivers]]
rule = "count_under_interviews"
table = "creel_counts"
reason = "Each interview is repeated, and the counts are not."
"""


def more_records(lake: Lake, times: int) -> dict[str, str]:
    def copy(rows: pl.DataFrame, number: int) -> pl.DataFrame:
        ids = [name for name in ("sample", "interview", "trip", "fish_id") if name in rows]
        return rows.with_columns(
            pl.col(name) + (number * 10**6 if rows[name].dtype.is_integer() else f"-{number}") for name in ids
        )

    records = dict(lake.records)
    for (table, program), rows in lake.records.items():
        if table == "commercial_landings":  # more trips land the same catch
            rows = rows.with_columns(pl.col("landed_kg", "effort") / times)
        if table in (*SAMPLED, "commercial_landings"):
            records[table, program] = pl.concat(copy(rows, number) for number in range(times))
    files = project_files(replace(lake, records=records))
    return files | {PROJECT_FILE: files[PROJECT_FILE] + MORE_INTERVIEWS}


def more_lakes(lake: Lake, times: int) -> dict[str, str]:
    demo, files = project_files(lake), {PROJECT_FILE: ""}
    for prefix in (f"lake{number}_" for number in range(times)):
        for name, text in demo.items():
            name, text = (NAMES.sub(prefix, each) for each in (name, text))
            name = name.replace("/walleye", f"/{prefix}walleye")
            files[name] = files.get(name, "") + text.replace("\nwalleye,", f"\n{prefix}walleye,")
    return files


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kinds", nargs="*", default=["records", "lakes"])
    parser.add_argument("--times", type=int, default=10)
    arguments = parser.parse_args()
    lake, growing = simulate_lake(SEED), {"records": more_records, "lakes": more_lakes}
    projects = {"demo": project_files(lake)}
    projects |= {kind: growing[kind](lake, arguments.times) for kind in arguments.kinds}
    for kind, files in projects.items():
        with tempfile.TemporaryDirectory() as folder:
            save(Path(folder), files)
            lines = sum(text.count("\n") for text in files.values())
            print(f"{kind:8}{lines:>10,} lines: {cost_of('refresh', folder)}", flush=True)
            print(f"{'again, unchanged':>24}: {cost_of('refresh', folder)}", flush=True)


if __name__ == "__main__":
    main()
