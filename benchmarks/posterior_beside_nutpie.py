"""Time four chains on the walleye-plan case, beside nutpie on the same density and scale.

Run: python benchmarks/posterior_beside_nutpie.py. Without nutpie installed, only percid is timed.
"""

import time
import tomllib
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import polars as pl

from assessment.catch_at_age.fit import fit_stock
from assessment.catch_at_age.kernel.layout import make_work
from assessment.catch_at_age.terminal import stock_state
from assessment.compiling import kernel
from assessment.estimation.linear_algebra import one_blas_thread
from assessment.estimation.mixing import mixing_of
from assessment.harvest.advice import advise
from assessment.posterior.density import nll_at
from assessment.posterior.positions import mean_hessian, parameters_at, position_near, support_of
from assessment.posterior.posterior import posterior_of, sample_posterior
from assessment.posterior.sampling import Draws
from assessment.posterior.tables import projected_draws
from assessment.records import AnnualRecords
from assessment.settings.posterior import PosteriorSettings
from assessment.settings.stock import StockSettings

CASE = Path(__file__).parents[1] / "tests" / "cases" / "walleye-plan"
SETTINGS = PosteriorSettings()


@kernel
def compiled_nll(layout, work, support, position, parameters, gradient):
    return nll_at(layout, work, support, position, parameters, gradient)


def table(name):
    return pl.read_csv(next((CASE / "records" / name).iterdir()), infer_schema_length=None)


def nutpie_sampler(fit, typical):
    """nutpie gets its scale for nothing, from `typical` draws, and skips numba's check of argument types."""
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    model, count = fit.model, len(fit.model.start)
    support, work, scratch = support_of(model), make_work(model.layout), np.empty((2, count))
    positions = np.array([position_near(support, row, np.full(count, 1e9)) for row in typical])
    centre = positions.mean(axis=0)
    root = np.linalg.inv(np.linalg.cholesky(mean_hessian(model, support, positions)))
    compiled_nll(model.layout, work, support, centre, *scratch)
    [compiled] = compiled_nll.overloads.values()

    def log_density(point):
        cost = compiled.entry_point(model.layout, work, support, centre + point @ root, *scratch)
        return -cost, -(root @ scratch[1])

    target = from_pyfunc(
        count,
        lambda: log_density,
        lambda *_: lambda point: {"point": point},
        [np.dtype(float)],
        [(count,)],
        ["point"],
    )

    def sample():
        options = {"draws": SETTINGS.draws, "tune": SETTINGS.warmup, "chains": SETTINGS.chains, "seed": 1}
        with one_blas_thread():
            trace = nutpie.sample(
                target, cores=1, progress_bar=False, target_accept=SETTINGS.target_acceptance, **options
            )
        parameters = parameters_at(support, centre + trace.posterior["point"].to_numpy() @ root)
        counts = (trace.sample_stats[name].to_numpy().astype(int) for name in ("diverging", "n_steps"))
        return posterior_of(fit, SETTINGS, Draws(parameters, *counts))

    return sample


def measure(name, sample, advice):
    wall, cpu = time.perf_counter(), time.process_time()
    posterior = sample()
    r_hat, _ = posterior.worst
    rah = projected_draws(posterior, advice)["rah"]
    size = mixing_of(rah).ess_bulk[0]
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(
        f"{name}: {wall:.1f} s, {cpu:.1f} s of CPU; largest R-hat {r_hat:.4f}; "
        f"{posterior.divergences} divergent; RAH {rah.mean():,.0f}, SD {rah.std():,.0f}; "
        f"{size:,.0f} effective draws, {size / cpu:.0f} a CPU second"
    )
    return posterior


def main():
    settings = StockSettings.model_validate(tomllib.loads((CASE / "stocks/walleye.toml").read_text("utf-8")))
    fit = fit_stock(settings, AnnualRecords(*map(table, ("annual_totals", "annual_at_age", "biology"))))
    advice = advise(stock_state(fit), settings.harvest, table("quotas"))
    projected_draws(sample_posterior(fit, PosteriorSettings(draws=50, warmup=100)), advice)  # compiles
    ours = measure("percid, two threads", lambda: sample_posterior(fit, SETTINGS, threads=2), advice)
    if find_spec("nutpie"):
        measure("nutpie, one thread", nutpie_sampler(fit, ours.draws.pooled[::250]), advice)


if __name__ == "__main__":
    main()
