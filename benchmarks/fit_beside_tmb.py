"""Time percid's fit of the simulated walleye-plan case beside TMB's. See docs/evidence/benchmarks.md."""

import argparse
import hashlib
import json
import shutil
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import polars as pl
from running import require_r, run_r

from assessment.catch_at_age.data import stock_data
from assessment.catch_at_age.design.model import build_model
from assessment.catch_at_age.estimates import estimates_at
from assessment.catch_at_age.fit import Fit, fit_data
from assessment.catch_at_age.optimize import compile_kernels, minimize
from assessment.estimation.linear_algebra import one_blas_thread
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings

HERE = Path(__file__).resolve().parent
CASE = HERE.parent / "tests" / "cases" / "walleye-plan"
OBJECTIVE_TOLERANCE = 0.001


def time_tmb(stock: dict[str, Any], repeats: int) -> dict[str, Any]:
    template, script = HERE / "walleye_plan.cpp", HERE / "walleye_plan.R"
    # Compiling takes about a minute, so its result is kept for as long as the sources stay the same.
    sources = hashlib.sha256(template.read_bytes() + script.read_bytes()).hexdigest()[:12]
    build = HERE / "__pycache__" / f"tmb-{sources}"
    build.mkdir(parents=True, exist_ok=True)
    if not (build / template.name).exists():
        print("Compiling the TMB template, once...", file=sys.stderr)
        shutil.copy(template, build)
    (build / "stock.json").write_text(json.dumps(stock), encoding="utf-8")
    run_r(script, CASE, build / "stock.json", build / template.name, repeats, build / "result.json")
    return json.loads((build / "result.json").read_text(encoding="utf-8"))


def time_percid(stock: dict[str, Any], repeats: int) -> tuple[list[tuple[Fit, float]], float]:
    """Each fit and its processor time, and the best time of one search with standard errors, as TMB makes.

    The first fit is the first in this process, as a refresh's is.
    """
    records = AnnualRecords(
        *(
            pl.read_csv(CASE / "records" / table / "simulated.csv", infer_schema_length=None)
            for table in ("annual_totals", "annual_at_age", "biology")
        )
    )
    settings, year = StockSettings.model_validate(stock), max(records.totals["year"])
    data, timed, single = stock_data(settings, records, year), [], []
    with one_blas_thread():
        compile_kernels(build_model(settings, data))
        for _ in range(repeats + 1):
            began = time.process_time()
            timed.append((fit_data(settings, data), time.process_time() - began))
            began, model = time.process_time(), build_model(settings, data)
            estimates_at(model, minimize(model, with_jacobian=True))
            single.append(time.process_time() - began)
    return timed, min(single)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=7, help="fits on each side; the quickest counts")
    repeats = max(parser.parse_args().repeats, 1)
    require_r("TMB")

    stock = tomllib.loads((CASE / "stocks" / "walleye.toml").read_text(encoding="utf-8"))
    expected = json.loads((CASE / "expected.json").read_text(encoding="utf-8"))["fits"]["objective"]
    tmb, (((fit, first), *later), single) = time_tmb(stock, repeats), time_percid(stock, repeats)
    objective, best = fit.objective, min(seconds for _, seconds in later)

    print(f"walleye-plan (simulated), {tmb['n_parameters']} parameters; best of {repeats}, one thread")
    print(f"{'':12}{'objective':>12}{'cold fit with standard errors':>32}")
    print(f"{'percid':12}{objective:12.6f}{1000 * best:29.1f} ms")
    print(f"{'TMB ' + tmb['version']:12}{tmb['objective']:12.6f}{1000 * tmb['seconds']:29.1f} ms")
    if not all(abs(reached - expected) <= OBJECTIVE_TOLERANCE for reached in (objective, tmb["objective"])):
        sys.exit(f"Both must reach the objective {expected:.6f}, or their times cannot be compared.")
    print(f"percid is {tmb['seconds'] / best:.0f} times as fast.")
    print(
        f"Its first fit in a process took {1000 * first:.1f} ms, which is {tmb['seconds'] / first:.0f} times."
    )
    print(f"That fit's `seconds`, which is by the clock, was {1000 * fit.seconds:.1f} ms.")
    print(
        f"Without the checklist and the searches from other starts, which TMB's side lacks, its best was "
        f"{1000 * single:.1f} ms, which is {tmb['seconds'] / single:.0f} times."
    )
    parts = (f"{part} {1000 * tmb[f'{part}_seconds']:.0f} ms" for part in ("tape", "nlminb", "sdreport"))
    print(f"TMB's time: {', '.join(parts)}.")
    print(f"TMB's warm refit after one year's totals changed: {1000 * tmb['refit_seconds']:.0f} ms.")


if __name__ == "__main__":
    main()
