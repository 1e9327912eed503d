"""Time `percid check` on simulated raw records, again after one more year's files, and a query of them."""

import argparse
import tempfile
import time
from datetime import date
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
from running import cost_of, import_seconds

YEARS = range(1985, 2025)
SPECIES = ["walleye", "yellow_perch", "white_perch", "white_bass", "smelt"]
ROWS_A_SET = 51  # the set, 20 catch rows, 15 fish, and 15 rows of landings beside it


def one_year(year: int, sets: int) -> dict[str, pl.DataFrame]:
    random = np.random.default_rng(year)

    def rows(each: int, program: str) -> pl.DataFrame:
        at = pl.int_range(sets * each)
        return pl.select(number=at // each, part=at % each).with_columns(
            program=pl.lit(program),
            date=pl.lit(date(year, 5, 1)) + pl.duration(days=pl.col("number") % 150),
            sample=pl.format("s{}", "number"),
            species=(pl.col("part") % 5).replace_strict(dict(enumerate(SPECIES))),
        )

    def around(median: float, each: int, sd: float = 0.2) -> np.ndarray:
        return (median * random.lognormal(0, sd, sets * each)).round(1)

    length = around(300, 15)
    number, part = pl.col("number"), pl.col("part")
    return {
        "survey_sets": rows(1, "trawl").select(
            "program",
            "sample",
            "date",
            year=year,
            distance_m=around(900, 1),
            depth_m=around(9, 1),
            secchi_m=around(2, 1),
        ),
        "survey_catches": rows(20, "trawl").select(
            "program",
            "sample",
            "species",
            year=year,
            panel=part // 5,
            count=around(30, 20).round(),
            weight_kg=around(9, 20),
        ),
        "fish": rows(15, "trawl").select(
            "program",
            "date",
            "sample",
            "species",
            source=pl.lit("survey"),
            fish_id=part,
            total_length_mm=length,
            weight_g=(1e-5 * length**3).round(),
            age=(length // 100).astype(int),
        ),
        "commercial_landings": rows(15, "gillnet").select(
            "program",
            "date",
            "species",
            trip="sample",
            unit=number % 4,
            market_class=part // 5,
            effort=2 + number % 3,
            landed_kg=around(80, 15),
        ),
    }


def write_year(folder: Path, year: int, sets: int) -> int:
    tables = one_year(year, sets)
    for name, rows in tables.items():
        (folder / "records" / name).mkdir(parents=True, exist_ok=True)
        rows.write_csv(folder / "records" / name / f"{year}.csv")
    return sum(rows.height for rows in tables.values())


def check(folder: Path) -> str:
    imports, cost = import_seconds(), cost_of("check", folder, "--verbose")
    times = f"{cost.elapsed / imports:.2f} times the {imports:.1f} s of importing the libraries"
    return f"{cost}, {cost.said.count('Read records/')} files read, {times}"


def query(folder: Path, rows: int) -> str:
    """A query that reads every row that was written."""
    tables = [path.name for path in (folder / "records").iterdir()]
    counts = " + ".join(f"(SELECT count(DISTINCT (file, line)) FROM records.{name})" for name in tables)
    cost = cost_of("query", folder, f"SELECT {counts} AS n", "--format", "csv")
    if cost.said.split() != ["n", str(rows)]:
        raise SystemExit(f"Schema records should have {rows} rows, but the query gave: {cost.said}")
    return str(cost)


def plain_load(folder: Path) -> float:
    """Processor seconds for DuckDB to copy the same files into tables, with no checks."""
    started = time.process_time()
    with duckdb.connect(str(folder / "plain.duckdb")) as connection:
        for number, table in enumerate((folder / "records").iterdir()):
            connection.read_csv(str(table / "*.csv")).create(f"table_{number}")
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("millions", type=float, nargs="*", default=[2.5, 10])
    for millions in parser.parse_args().millions:
        with tempfile.TemporaryDirectory() as name:
            folder, sets = Path(name), int(np.ceil(millions * 1e6 / len(YEARS) / ROWS_A_SET))
            rows = sum(write_year(folder, year, sets) for year in YEARS)
            print(f"{rows:>10,} rows: {check(folder)}", flush=True)
            more = write_year(folder, YEARS[-1] + 1, sets)
            print(f"{more:>10,} more: {check(folder)}", flush=True)
            print(f"Counting them in schema records: {query(folder, rows + more)}", flush=True)
            print(f"DuckDB's plain load: {plain_load(folder):.1f} s processor", flush=True)


if __name__ == "__main__":
    main()
