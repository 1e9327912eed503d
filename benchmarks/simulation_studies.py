"""The figures in docs/simulation-studies.md. All of ours are simulated.

tables FOLDER  the studies published in FOLDER, beside Wilberg's tables
fits           the quick fit beside a refresh's cold fit of the same data sets
designs        how the errors depend on what had to be rebuilt from his text
"""

import argparse
import time
import tomllib
from pathlib import Path

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from assessment.catch_at_age.fit import Fit, fit_data
from assessment.simulation.catchability_study.data_sets import Chance, simulate
from assessment.simulation.catchability_study.fitting import Trials, has_estimates, stock_settings
from assessment.simulation.catchability_study.settings import SimulationSettings
from assessment.simulation.catchability_study.tables import study_tables
from pipelines.simulation_studies import SHELF
from warehouse.published import open_published

SCENARIO = ["catchability", "effort", "survey"]
SHIPPED = tomllib.loads((SHELF.shipped / "catchability.toml").read_text(encoding="utf-8"))


def tables(folder: Path) -> None:
    with open_published(folder) as connection:
        errors, choices, fits = (
            connection.sql(f"from simulation_{name}").pl() for name in ("errors", "choices", "fits")
        )
    his = pl.read_csv(Path(__file__).with_name("wilberg_tables.csv"), comment_prefix="#")
    ours = errors.filter(study="catchability", quantity="biomass_kg")
    if ours.height:
        _chapter_two(his.join(ours, on=[*SCENARIO, "estimator"], suffix="_ours", maintain_order="left"))
    if choices.filter(study="model-choice").height:
        _chapter_three(*(each.filter(study="model-choice") for each in (errors, choices, fits)))


def _chapter_two(both: pl.DataFrame) -> None:
    cell = "{median_error_ours:.2f} ({median_error:.2f}) | "
    cell += "{median_absolute_error_ours:.2f} ({median_absolute_error:.2f})"
    for scenario, rows in both.group_by(SCENARIO, maintain_order=True):
        cells = [cell.format(**row) for row in rows.to_dicts()] + [" | "] * (4 - rows.height)
        print("|", " | ".join([*scenario, *cells]).replace("-0.00", "0.00"), "|")
    figures = {
        "failed": pl.sum("failed") / pl.sum("data_sets"),
        "too_uncertain": pl.sum("too_uncertain") / pl.sum("data_sets"),
        "mare_ratio": (pl.col("median_absolute_error_ours") / pl.col("median_absolute_error")).median(),
        "mre_difference": (pl.col("median_error_ours") - pl.col("median_error")).median(),
        "mre_se": pl.median("median_error_se"),
        "mare_se": pl.median("median_absolute_error_se"),
        "largest_se": pl.max("median_error_se"),
    }
    for factor in (*SCENARIO, "estimator"):
        print(both.group_by(factor, maintain_order=True).agg(**figures))
    print(both.select(**figures, correlation=pl.corr("median_absolute_error_ours", "median_absolute_error")))
    best = both.group_by(SCENARIO).agg(
        ours=pl.col("estimator").get(pl.col("median_absolute_error_ours").arg_min()),
        his=pl.col("estimator").get(pl.col("median_absolute_error").arg_min()),
    )
    print("The same estimator is best in", (best["ours"] == best["his"]).sum(), "scenarios. Not in:")
    print(best.filter(pl.col("ours") != pl.col("his")).sort(SCENARIO))


def _chapter_three(errors: pl.DataFrame, choices: pl.DataFrame, fits: pl.DataFrame) -> None:
    print(choices.pivot("estimator", index=["catchability", "criterion", "failed"], values="chosen"))
    count = pl.col("data_sets") - pl.col("failed")
    pooled = [(pl.col(name) * count).sum() / count.sum() for name in ("mean_error", "mean_squared_error")]
    # The scenarios share their random numbers, so pooling them is taken to gain no precision.
    their_errors = pl.col("mean_error_se", "mean_squared_error_se").mean()
    print(errors.group_by("quantity", "estimator").agg(*pooled, their_errors).sort("quantity", "estimator"))
    print(
        fits.group_by("estimator", maintain_order=True).agg(
            pl.len(),
            pl.col("failed", "posterior_converged").sum(),
            pl.col("dic").count(),
            pl.col("p_d", "dic_se").mean(),
        )
    )


def quick_beside_cold(count: int) -> None:
    study, rows = SimulationSettings.model_validate(SHIPPED), []
    trials = Trials(study)

    def biomass(fit: Fit) -> float | None:
        return fit.estimates.yearly["biomass_kg"][0, -1] if has_estimates(fit) else None

    for number, (scenario, name) in enumerate(study.models):
        trials.fit(scenario, name, simulate(study, scenario, Chance(study.seed, None)))
        for data_set in range(number * count + 1, (number + 1) * count + 1):
            data, began = simulate(study, scenario, Chance(study.seed, data_set)), time.process_time()
            quick, middle = biomass(trials.fit(scenario, name, data)), time.process_time()
            cold = biomass(
                fit_data(stock_settings(study, study.estimators[name], data.survey_sd), data.records)
            )
            agree = abs(quick / cold - 1) < 1e-3 if quick and cold else quick == cold
            rows.append((name, bool(agree), 1e3 * (middle - began), 1e3 * (time.process_time() - middle)))
    found = pl.DataFrame(rows, ["estimator", "agree", "quick_ms", "cold_ms"], orient="row")
    figures = pl.len(), pl.sum("agree"), pl.col("quick_ms", "cold_ms").mean()
    print(found.group_by("estimator", maintain_order=True).agg(figures), found.select(figures))


def designs(count: int) -> None:
    """White noise fitted to white noise, at low F with a good survey."""
    low, estimator = np.array(SHIPPED["efforts"]["low"]["by_year"]), SHIPPED["estimators"]["white_noise"]
    known = {"form": "by_age", "values": SHIPPED["fishery"]["selectivity"]}
    base = SHIPPED | {
        "catchabilities": {"white_noise": SHIPPED["catchabilities"]["white_noise"]},
        "efforts": {"low": SHIPPED["efforts"]["low"]},
        "surveys": {"good": SHIPPED["surveys"]["good"]},
        "estimators": {"white_noise": estimator},
    }
    for name, changes in {
        "as shipped": {},
        "effort with 1.6 times the contrast": {"efforts": {"low": {"by_year": (1.6 * low - 1.5).tolist()}}},
        "the fishery's selectivity known": {"estimators": {"known": estimator | {"selectivity": known}}},
    }.items():
        study = SimulationSettings.model_validate(base | changes)
        results = np.array(list(map(Trials(study), range(1, count + 1))))
        row = study_tables(study, results)["simulation_errors"].row(0, named=True)
        print(name, {key: round(row[key], 3) for key in row if key.startswith(("failed", "median"))})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("tables", "fits", "designs"))
    parser.add_argument("folder", nargs="?", type=Path, default=Path())
    parser.add_argument("--data-sets", type=int)
    arguments = parser.parse_args()
    with threadpool_limits(1), pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=3):
        if arguments.what == "tables":
            tables(arguments.folder)
        elif arguments.what == "fits":
            quick_beside_cold(arguments.data_sets or 2)
        else:
            designs(arguments.data_sets or 500)


if __name__ == "__main__":
    main()
