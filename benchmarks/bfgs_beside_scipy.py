"""Our BFGS beside scipy's L-BFGS-B, on the length-and-sex model of a simulated stock.

python benchmarks/bfgs_beside_scipy.py [SEEDS]

Both search twice from the same start, first with the SDs fixed. scipy's is tried as it comes, and with each
parameter scaled by the Hessian's diagonal, which is not counted in its time.
"""

import sys
import time
import tomllib
from functools import partial

import numpy as np
from scipy import optimize

from assessment.estimation.bfgs import Problem, minimize_bfgs
from assessment.estimation.linear_algebra import one_blas_thread
from assessment.estimation.point import MAX_GRADIENT
from assessment.length_and_sex.data import RECORD_TABLES, LengthRecords, length_data
from assessment.length_and_sex.design import build_model
from assessment.length_and_sex.fit import STARTING_FS
from assessment.length_and_sex.objective import evaluate, gradient
from assessment.length_and_sex.optimize import differentiate_at
from assessment.settings.stock import StockSettings
from assessment.simulation.lake_michigan import STOCK_FILE, YEARS, simulate_perch

MAX_EVALUATIONS = 3000  # in each of scipy's searches


def ours(model):
    def nll_and_gradient(parameters):
        at = evaluate(model, parameters)
        return at.objective, partial(gradient, model, at)

    return minimize_bfgs(Problem(nll_and_gradient, model.lower, model.upper), model.start, model.is_sd)


def scipys(model, scale):
    def nll_and_gradient(scaled):
        at = evaluate(model, scaled / scale)
        return at.objective, gradient(model, at) / scale

    scaled = model.start * scale
    options = {"ftol": 0, "gtol": MAX_GRADIENT / np.max(scale), "maxfun": MAX_EVALUATIONS, "maxcor": 30}
    for fixed in (model.is_sd, False):
        bounds = optimize.Bounds(
            *(np.where(fixed, scaled, edge * scale) for edge in (model.lower, model.upper))
        )
        scaled = optimize.minimize(
            nll_and_gradient, scaled, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).x
    return scaled / scale


def main(seeds: int) -> None:
    settings = StockSettings.model_validate(tomllib.loads(STOCK_FILE))
    print(f"A fit passes with a largest gradient under {MAX_GRADIENT:g}.")
    for seed in range(seeds):
        frames = simulate_perch(seed).records
        records = LengthRecords(*(frames[name] for name in RECORD_TABLES))
        model = build_model(settings, length_data(settings, records, YEARS[-1]), STARTING_FS[0])
        scale = np.sqrt(1 + np.abs(differentiate_at(model, model.start).hessian.diagonal()))
        searches = {
            "ours": ours,
            "scipy's": partial(scipys, scale=1.0),
            "scipy's, scaled": partial(scipys, scale=scale),
        }
        for name, search in searches.items():
            began = time.process_time()
            parameters = search(model)
            seconds, point = time.process_time() - began, differentiate_at(model, parameters)
            print(f"{name:16}{seconds:5.1f} s, nll {point.objective:.4f}, gradient {point.max_gradient:.0e}")


if __name__ == "__main__":
    with one_blas_thread(), np.errstate(all="ignore"):
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
