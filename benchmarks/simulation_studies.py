"""The figures in docs/evidence/simulation-studies.md. All of ours are simulated.

tables FOLDER  the studies published in FOLDER, beside Wilberg's tables
sample         a small study, with fresh data sets for each scenario, pooled beside his tables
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
from assessment.simulation.catchability_study.data_sets import RandomNumbers, simulate
from assessment.simulation.catchability_study.fitting import Trials, has_estimates, stock_settings
from assessment.simulation.catchability_study.settings import SimulationSettings
from assessment.simulation.catchability_study.tables import median_with_se, study_tables
from pipelines.studies.simulation import SHELF
from warehouse.published import open_published

SCENARIO = ["catchability", "effort", "survey"]
SHIPPED = tomllib.loads((SHELF.shipped / "catchability.toml").read_text(encoding="utf-8"))
HIS = pl.read_csv(Path(__file__).with_name("wilberg_tables.csv"), comment_prefix="#")


def tables(folder: Path) -> None:
    with open_published(folder) as connection:
        errors, choices, fits = (
            connection.sql(f"from simulation_{name}").pl() for name in ("errors", "choices", "fits")
        )
    ours = errors.filter(study="catchability", quantity="biomass_kg")
    if ours.height:
        _chapter_two(HIS.join(ours, on=[*SCENARIO, "estimator"], suffix="_ours", maintain_order="left"))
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
        "ran_away": pl.sum("ran_away") / pl.sum("data_sets"),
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


def sample(count: int) -> None:
    """No two scenarios share a data set here, so that pooling them gains precision."""
    frames, began = [], time.process_time()
    for number, scenario in enumerate(SimulationSettings.model_validate(SHIPPED).scenarios):
        tables = zip(("catchabilities", "efforts", "surveys"), scenario, strict=True)
        study = SimulationSettings.model_validate(
            SHIPPED | {key: {at: SHIPPED[key][at]} for key, at in tables}
        )
        results = np.array(list(map(Trials(study), range(number * count + 1, (number + 1) * count + 1))))
        frames.append(study_tables(study, results)["simulation_fits"])
    error = pl.col("biomass_kg") / pl.col("true_biomass_kg") - 1
    fits = pl.concat(frames).join(HIS, on=[*SCENARIO, "estimator"], maintain_order="left")
    fits = fits.with_columns(kept=error, error=pl.when("ran_away").then(1e9).otherwise(error))
    print(f"{fits.height} fits, {1e3 * (time.process_time() - began) / fits.height:.1f} ms each")
    # Each error is set against his figure for its own scenario.
    less_his, over_his = (
        pl.col("error") - pl.col("median_error"),
        pl.col("error").abs() / pl.col("median_absolute_error"),
    )
    figures = {
        "ran_away": pl.mean("ran_away"),
        "other_failures": (pl.col("failed") & ~pl.col("ran_away")).mean(),
        "too_uncertain": pl.col("too_uncertain").sum() / pl.len(),
        "mre_less_his": less_his.median(),
        "without_runaways": (pl.col("kept") - pl.col("median_error")).median(),
        "mare_over_his": over_his.median(),
    }
    print(fits.select(**figures))
    for factor in ("effort", "estimator"):
        print(fits.group_by(factor, maintain_order=True).agg(**figures))
    for (truth, name), rows in fits.filter(survey="good").group_by(
        "catchability", "estimator", maintain_order=True
    ):
        errors = rows["error"].drop_nulls().to_numpy()
        ours = (f"{median:.2f} ({se:.2f})" for median, se in map(median_with_se, (errors, np.abs(errors))))
        his = rows.select(pl.mean("median_error", "median_absolute_error").round(2)).row(0)
        print(truth, name, *ours, "his", *his)


def quick_beside_cold(count: int) -> None:
    study, rows = SimulationSettings.model_validate(SHIPPED), []
    trials = Trials(study)

    def biomass(fit: Fit) -> float | None:
        return fit.estimates.yearly["biomass_kg"][0, -1] if has_estimates(fit) else None

    for number, (scenario, name) in enumerate(study.models):
        trials.fit(scenario, name, simulate(study, scenario, RandomNumbers(study.seed, None)))
        for data_set in range(number * count + 1, (number + 1) * count + 1):
            data, began = simulate(study, scenario, RandomNumbers(study.seed, data_set)), time.process_time()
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
    rising = SHIPPED["fishery"]["selectivity"][:4]
    shallow, steep = [*rising, 0.98, 0.92, 0.86, 0.8], [*rising, 0.9, 0.65, 0.4, 0.2]
    base = SHIPPED | {
        "catchabilities": {"white_noise": SHIPPED["catchabilities"]["white_noise"]},
        "efforts": {"low": SHIPPED["efforts"]["low"]},
        "surveys": {"good": SHIPPED["surveys"]["good"]},
        "estimators": {"white_noise": estimator},
    }
    for name, changes in {
        "as shipped": {},
        "effort with 1.6 times the contrast": {"efforts": {"low": {"by_year": (1.6 * low - 1.5).tolist()}}},
        "a dome that falls to 0.8, not 0.5": {"fishery": SHIPPED["fishery"] | {"selectivity": shallow}},
        "a dome that falls to 0.2": {"fishery": SHIPPED["fishery"] | {"selectivity": steep}},
        "the fishery's selectivity known": {"estimators": {"known": estimator | {"selectivity": known}}},
    }.items():
        study = SimulationSettings.model_validate(base | changes)
        results = np.array(list(map(Trials(study), range(1, count + 1))))
        row = study_tables(study, results)["simulation_errors"].row(0, named=True)
        print(
            name, {key: round(row[key], 3) for key in row if key.startswith(("failed", "ran_away", "median"))}
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("tables", "sample", "fits", "designs"))
    parser.add_argument("folder", nargs="?", type=Path, default=Path())
    parser.add_argument("--data-sets", type=int)
    arguments = parser.parse_args()
    with threadpool_limits(1), pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=3):
        if arguments.what == "tables":
            tables(arguments.folder)
        elif arguments.what == "sample":
            sample(arguments.data_sets or 40)
        elif arguments.what == "fits":
            quick_beside_cold(arguments.data_sets or 2)
        else:
            designs(arguments.data_sets or 500)


if __name__ == "__main__":
    main()
