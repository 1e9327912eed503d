"""Time the state-space fit beside TMB's, and at ten times the years. See docs/evidence/benchmarks.md."""

import argparse
import hashlib
import json
import shutil
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from running import require_r, run_r

from assessment.settings.stock import StockSettings
from assessment.state_space import model as equations
from assessment.state_space.data import Data, state_space_data
from assessment.state_space.fit import Fit, fit_data, rough_start
from assessment.state_space.laplace import Laplace
from pipelines.importing.draft import Units
from pipelines.importing.sam import translate

HERE = Path(__file__).resolve().parent
YEARS, AGES = 30, 10


def simulated_stock(years: int) -> tuple[StockSettings, Data]:
    random, ones = np.random.default_rng(1), np.ones((years, AGES))
    steps = random.multivariate_normal(
        np.zeros(AGES), 0.1**2 * 0.8 ** np.abs(np.arange(AGES) - np.arange(AGES)[:, None]), years
    )
    f, numbers = (
        np.geomspace(0.05, 0.3, AGES) * np.exp(steps.cumsum(axis=0)),
        1e6 * 0.7 ** np.arange(AGES) * ones,
    )
    for year in range(1, years):
        alive = numbers[year - 1] * np.exp(-f[year - 1] - 0.2)
        numbers[year] = [numbers[year - 1, 0], *alive[:-2], alive[-2:].sum()]
        numbers[year] *= random.lognormal(0, [0.3] + [0.15] * (AGES - 1))
    z, timings = f + 0.2, {"spring": 0.25, "fall": 0.75}
    observed = {name: 1e-4 * numbers * np.exp(-timing * z) for name, timing in timings.items()}
    observed["catch"] = numbers * f / z * (1 - np.exp(-z))
    observed = {name: values * random.lognormal(0, 0.25, ones.shape) for name, values in observed.items()}
    settings = StockSettings.model_validate(
        {"first_year": 1850, "ages": (1, AGES), "natural_mortality": 0.2, "state_space": {}}
        | {"fleets": {"catch": {}}, "surveys": {name: {"timing": timing} for name, timing in timings.items()}}
    )
    labels = 1850 + np.arange(years), 1 + np.arange(AGES)
    return settings, Data(*labels, years, ones, ones, ones, 0.2 * ones, 0 * ones, 0 * ones, observed)


def imported_stock(folder: Path) -> tuple[StockSettings, Data]:
    draft = translate(folder, None, Units())
    return draft.settings(), state_space_data(draft.settings(), draft.records())


def time_percid(settings: StockSettings, data: Data, repeats: int) -> tuple[Fit, float]:
    seconds = []
    for _ in range(repeats + 1):  # the first loads the compiled code
        began = time.process_time()
        fit = fit_data(settings, data)
        seconds.append(time.process_time() - began)
    return fit, min(seconds)


def for_tmb(fit: Fit) -> dict[str, Any]:
    """The template's data, and percid's own starting values."""
    model, settings, data = fit.model, fit.model.settings, fit.model.data
    surveys, ages = list(settings.surveys.values()), len(data.ages)
    if not model.process.plus_group or any(each.index_of not in (None, "ssb") for each in surveys):
        sys.exit("The template has a plus group, and of indices without ages only that of SSB.")

    def keys(quantity: str, owner: str = "") -> np.ndarray:
        return model.by_age.get((quantity, owner), np.full(ages, -1))

    def place(quantity: str) -> int:
        return model.keys.index(quantity) if quantity in model.keys else -1

    names, f_state = list(settings.aged_series), np.maximum(model.f_state - ages, -1)
    states, seen = np.arange(f_state.max() + 1), [each for each in model.densities if each.owner]
    lags = np.abs(states - states[:, None])
    levels = np.concatenate([model.terms.residuals["parameter"][each.rows] for each in seen]).astype(int)
    given = {
        "M": data.natural_mortality,
        "output_kg": data.spawning_output_kg,
        "f_before": data.f_before_spawning,
        "m_before": data.m_before_spawning,
        "f_state": f_state,
        "f_sd": keys(equations.F_SD)[(f_state == states[:, None]).argmax(axis=1)],
        "n_sd": keys(equations.NUMBERS_SD),
        "f_mean_shares": equations.reported_ages(settings, data.ages),
        "rho_key": place(equations.F_CORRELATION),
        "lags": lags if model.process.f_correlation == "ar1" else np.sign(lags),
        "curve": ("random_walk", "ricker", "beverton_holt").index(model.process.recruitment),
        "curve_keys": [place(equations.SLOPE), place(equations.DENSITY_DEPENDENCE)],
        "recruit_age": data.ages[0],
        "timing": [0, *(each.timing or 0 for each in surveys)],
        "is_ssb": [0, *(int(each.index_of == "ssb") for each in surveys)],
        "pooled_from": [
            settings.ages_of(name)[1] - data.ages[0] if settings.aged_series[name].plus_group else -1
            for name in names
        ],
        "sd_key": [keys(equations.ERROR_SD, name) for name in names],
        "distance_key": [keys(equations.DISTANCE, name) for name in names],
        "is_correlated": [int((equations.DISTANCE, name) in model.by_age) for name in names],
        "series": np.concatenate([np.full(len(each.age), names.index(each.owner)) for each in seen]),
        "year": np.concatenate([each.year for each in seen]),
        "age": np.concatenate([each.age for each in seen]),
        "log_value": np.log(
            np.concatenate([data.observed[each.owner][each.year, each.age] for each in seen])
        ),
        "level_key": np.where(levels < len(model.keys), levels, -1),
        "power_key": np.concatenate([keys(equations.POWER, each.owner)[each.age] for each in seen]),
    }
    theta, start = rough_start(Laplace(model))
    log_n, log_f = np.split(start.reshape(model.shape), [ages], axis=1)
    return {"data": given, "start": {"theta": theta, "log_n": log_n, "log_f": log_f}}


def time_tmb(fit: Fit, repeats: int) -> dict[str, Any]:
    template = HERE / "state_space.cpp"
    # Compiling takes about a minute, so its result is kept for as long as the template stays the same.
    build = HERE / "__pycache__" / f"tmb-{hashlib.sha256(template.read_bytes()).hexdigest()[:12]}"
    build.mkdir(parents=True, exist_ok=True)
    if not (build / template.name).exists():
        print("Compiling the TMB template, once...", file=sys.stderr)
        shutil.copy(template, build)
    (build / "stock.json").write_text(
        json.dumps(for_tmb(fit), default=lambda each: each.tolist()), encoding="utf-8"
    )
    run_r(HERE / "state_space.R", build / template.name, repeats, build / "stock.json")
    return json.loads((build / "result.json").read_text(encoding="utf-8"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="SAM assessments to time too")
    parser.add_argument("--repeats", type=int, default=3, help="fits on each side; the quickest counts")
    arguments = parser.parse_args()
    require_r("TMB")
    repeats = max(arguments.repeats, 1)

    stocks = {"simulated": simulated_stock(YEARS)} | {
        each.name: imported_stock(each) for each in arguments.folders
    }
    print(f"Processor time of a cold fit with standard errors; best of {repeats}, one thread")
    for name, stock in stocks.items():
        fit, seconds = time_percid(*stock, repeats)
        tmb, estimates = time_tmb(fit, repeats), fit.estimates
        errors = estimates.yearly_se["ssb_kg"][0] / estimates.yearly["ssb_kg"][0]
        agree = abs(tmb["objective"] - fit.objective) < 0.01 and np.allclose(tmb["log_ssb_se"], errors, 0.01)
        ratio = (
            f"{tmb['seconds'] / seconds:4.0f} times as fast" if agree else "NOT COMPARABLE: the fits differ"
        )
        print(
            f"{name:28} objectives {fit.objective:9.3f} {tmb['objective']:9.3f}   "
            f"percid {1000 * seconds:4.0f} ms   "
            f"TMB {tmb['version']} {1000 * tmb['seconds']:5.0f} ms   {ratio}",
            flush=True,
        )
    short, long = (time_percid(*simulated_stock(years), repeats) for years in (YEARS, 10 * YEARS))
    if not (short[0].estimates.converged and long[0].estimates.converged):
        sys.exit("A simulated stock's fit did not converge, so its time means nothing.")
    print(
        f"{10 * YEARS} years take {1000 * long[1]:.0f} ms, {long[1] / short[1]:.1f} times as long as {YEARS}."
    )


if __name__ == "__main__":
    main()
