"""Run the shipped policy studies on simulated stocks, and print the manual's tables of them.

plan               the plan's study on walleye-plan, with Ricker and with averaged reference points
berger             Berger's study, on a stock of Lake Erie's size
decision-analysis  the 2005 decision analysis, on the same stock

A study that is stopped goes on from where it was, when the same command is given again.
"""

import argparse
import shutil
import subprocess
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
from policy_comparisons import berger, decision_analysis, print_table
from running import PERCID
from scipy.optimize import brentq

from assessment.simulation.annual import SimulatedStock, simulate_walleye

CASE = Path(__file__).parents[1] / "tests" / "cases" / "walleye-plan"
STUDIES = Path(__file__).parents[1] / "pipelines" / "examples" / "policy_studies"
CURVES = ("ricker", "averaged")
PLAN_MEASURES = (
    "yield_kg",
    "tac_cv",
    "share_under_p_star",
    "years_below_20pct_unfished",
    "years_below_4m_pounds",
)
# The Walleye Management Plan (2024), table 2.1: fish of age 2 and older in 2005 to 2012, as estimated in
# 2012, and those years' harvests. They are the lake's history, and no result of either study.
ABUNDANCE = 1e6 * np.mean([82.950, 57.038, 39.982, 26.422, 33.717, 30.525, 24.255, 26.132])
HARVEST = 1e6 * np.mean([3.646, 5.669, 4.486, 2.778, 2.157, 1.997, 1.691, 2.364])
SEED = 1


def mean_abundance_and_harvest(stock: SimulatedStock) -> tuple[float, float]:
    landings = stock.tables["annual_totals"].drop_nulls("effort")["total"].sum()
    return float(stock.numbers[:-1].sum(axis=1).mean()), float(landings) / len(stock.fishing)


def write_lake_erie_size(folder: Path) -> None:
    """The simulated walleye, with effort set for the lake's exploitation, and numbers for its abundance."""

    def excess(effort: float) -> float:
        abundance, harvest = mean_abundance_and_harvest(simulate_walleye(SEED, effort_multiple=effort))
        return harvest / abundance - HARVEST / ABUNDANCE

    effort = brentq(excess, 0.2, 3, xtol=1e-3)
    stock = simulate_walleye(SEED, effort_multiple=effort)
    abundance, harvest = mean_abundance_and_harvest(stock)
    scale = ABUNDANCE / abundance
    print(
        f"Effort times {effort:.2f} and fish times {scale:.2f} give a mean of {scale * abundance:,.0f} fish",
        end="",
    )
    print(f" and a mean harvest of {scale * harvest:,.0f}.")
    for name, table in stock.tables.items():
        (folder / "records" / name).mkdir(parents=True)
        scaled = table.with_columns(pl.col("^(total|value|tac)$") * scale)
        scaled.write_csv(folder / "records" / name / "simulated.csv")
    (folder / "stocks").mkdir()
    (folder / "stocks" / "walleye.toml").write_text(stock.stock_file, encoding="utf-8")
    # The posterior mixes slowly on these records, so the runs are drawn from the fit's covariance.
    (folder / "studies").mkdir()
    for name in ("berger.toml", "decision-analysis.toml"):
        text = (STUDIES / name).read_text(encoding="utf-8")
        assert "[errors]\n" in text
        own = text.replace("[errors]\n", '[errors]\nparameters = "normal"\n')
        (folder / "studies" / name).write_text(own, encoding="utf-8")


def write_plan_case(folder: Path, curve: str) -> None:
    file = shutil.copytree(CASE, folder) / "stocks" / "walleye.toml"
    text, line = file.read_text(encoding="utf-8"), 'stock_recruit = "ricker"'
    assert line in text
    file.write_text(text.replace(line, f'stock_recruit = "{curve}"'), encoding="utf-8")


def run_study(folder: Path, study: str, options: list[str]) -> duckdb.DuckDBPyConnection:
    for command in (["refresh", str(folder)], ["mse", str(folder), study, *options]):
        subprocess.run([*PERCID, *command], check=True, stdout=subprocess.DEVNULL)
    return duckdb.connect(folder / "published" / "percid.duckdb", read_only=True)


def plan(folder: Path, options: list[str]) -> None:
    """Both projects have one fit and one seed, and so meet the same futures."""
    cells: dict[str, dict[tuple[str, str], str]] = {}
    for curve in CURVES:
        if not (folder / curve).exists():
            write_plan_case(folder / curve, curve)
        with run_study(folder / curve, "plan", options) as database:
            query = (
                "select procedure, measure, value, value_se from published.mse_measures where study = 'plan'"
            )
            for procedure, measure, value, error in database.sql(query).fetchall():
                cells.setdefault(procedure, {})[measure, curve] = f"{value:.3g} ± {error or 0:.1g}"
    columns = [(measure, curve) for measure in PLAN_MEASURES for curve in CURVES]
    rows = [[f"`{procedure}`", *(own[column] for column in columns)] for procedure, own in cells.items()]
    print_table(["Procedure", *(f"`{measure}`, {curve}" for measure, curve in columns)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="Other options, such as --runs, --years and --workers, go to percid mse.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("study", choices=("plan", "berger", "decision-analysis"))
    parser.add_argument("folder", type=Path, help="where the projects are made and kept")
    arguments, options = parser.parse_known_args()
    if arguments.study == "plan":
        plan(arguments.folder, options)
        return
    if not (folder := arguments.folder / "lake-erie-size").exists():
        write_lake_erie_size(folder)
    with run_study(folder, arguments.study, options) as database:
        (berger if arguments.study == "berger" else decision_analysis)(database)


if __name__ == "__main__":
    main()
