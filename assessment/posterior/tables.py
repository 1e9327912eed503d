"""A posterior as tidy tables. warehouse/tables/posterior.py says what each column means."""

from base64 import b64decode, b64encode
from dataclasses import replace

import numpy as np
import polars as pl

from assessment.arrays import Floats
from assessment.catch_at_age.fit import Fit
from assessment.errors import AssessmentError
from assessment.estimation.mixing import Mixing, mixing_of
from assessment.estimation.reported import REPORTED
from assessment.estimation.tables import checklist_table
from assessment.harvest.advice import Advice
from assessment.harvest.projection import Outlook
from assessment.posterior.posterior import Posterior, posterior_of
from assessment.posterior.sampling import Draws
from assessment.settings.posterior import PosteriorSettings
from assessment.settings.stock import ONLY_AREA

VECTORS = "posterior_vectors"
QUANTILES = {"q025": 0.025, "q16": 0.16, "median": 0.5, "q84": 0.84, "q975": 0.975}
_STORED_AS = "<f4"


def posterior_tables(posterior: Posterior, advice: Advice | None) -> dict[str, pl.DataFrame]:
    """The posterior's tables by name. With `advice`, they have draws of the RAH and the SSB after it."""
    projected = projected_draws(posterior, advice) if advice else {}
    tables = {
        "posteriors": _overview(posterior, advice),
        "posterior_checklist": checklist_table(posterior.checklist),
        "posterior_summary": _summary(posterior, projected),
        "posterior_parameters": _parameters(posterior),
        "posterior_draws": _draws(posterior, projected),
        VECTORS: _vectors(posterior),
    }
    return {name: frame.fill_nan(None) for name, frame in tables.items()}


def stored_posterior(fit: Fit, settings: PosteriorSettings, vectors: pl.DataFrame) -> Posterior:
    """The posterior again, with no sampling, from its release's rows of `posterior_vectors`."""
    vectors, shape = vectors.sort("chain", "draw"), (settings.chains, settings.draws)
    values = np.frombuffer(b"".join(map(b64decode, vectors["parameters"])), _STORED_AS)
    if vectors.height != shape[0] * shape[1] or len(values) != vectors.height * len(fit.model.start):
        raise AssessmentError("The stored draws are not those of this model.")
    counts = (vectors[name].to_numpy().reshape(shape) for name in ("divergences", "gradients"))
    return posterior_of(fit, settings, Draws(values.astype(np.float64).reshape(*shape, -1), *counts))


def projected_draws(posterior: Posterior, advice: Advice) -> dict[str, Floats]:
    """Each (C, D, areas): the catch at the applied F, and SSB in Y+2 once the mean RAH is taken."""
    shape = posterior.objective.shape
    state = replace(advice.outlook.state, draws=posterior.terminal.reshape(posterior.objective.size, -1))
    projection = Outlook(state, advice.areas[0].settings.unit).at_f(advice.decision.applied.f)
    return {
        "rah": np.reshape(np.asarray(projection.catch_draws), (*shape, -1)),
        "projected_ssb_kg": np.reshape(np.asarray(projection.ssb_kg_draws), (*shape, -1)),
    }


def _overview(posterior: Posterior, advice: Advice | None) -> pl.DataFrame:
    r_hat, size = posterior.worst
    row = {
        "area": ONLY_AREA,
        "chains": posterior.settings.chains,
        "draws": posterior.objective.size,
        "seed": posterior.settings.seed,
        "converged": posterior.converged,
        "gives_advice": advice is not None and advice.outlook.draws is not None,
        "max_r_hat": r_hat,
        "min_ess": size,
        "divergences": posterior.divergences,
        "gradients": int(posterior.draws.gradients.sum()),
    }
    return pl.DataFrame([row])


def _described(draws: Floats, mixing: Mixing) -> dict[str, Floats]:
    """`draws` is (C, D, quantities)."""
    quantiles = np.quantile(draws, list(QUANTILES.values()), axis=(0, 1))
    return {
        "mean": draws.mean(axis=(0, 1)),
        "sd": draws.std(axis=(0, 1), ddof=1),
        **dict(zip(QUANTILES, quantiles, strict=True)),
        **mixing._asdict(),
    }


def _summary(posterior: Posterior, projected: dict[str, Floats]) -> pl.DataFrame:
    model = posterior.fit.model
    areas, years = model.settings.areas, model.data.years.tolist()
    keys = [(quantity, area, year) for quantity in REPORTED for area in areas for year in years]
    keys += [
        (name, area, model.data.assessment_year + ahead)
        for ahead, name in enumerate(projected, 1)
        for area in areas
    ]
    yearly = posterior.yearly.reshape(*posterior.objective.shape, -1)
    draws = np.concatenate([yearly, *projected.values()], axis=2)
    frame = pl.DataFrame(keys, ["quantity", "area", "year"], orient="row")
    is_published = pl.col("quantity").is_in(list(projected)) | (pl.col("year") <= model.data.assessment_year)
    return frame.with_columns(**_described(draws, mixing_of(draws))).filter(is_published)


def _parameters(posterior: Posterior) -> pl.DataFrame:
    members, draws = posterior.fit.model.members, posterior.draws.parameters.copy()
    logged = np.array([group.on_log_scale for group, _ in members])
    draws[..., logged] = np.exp(draws[..., logged])
    schema = {"quantity": pl.String, "owner": pl.String, "year": pl.Int64, "age": pl.Int64}
    frame = pl.DataFrame([group.label.key(member) for group, member in members], schema, orient="row")
    described = _described(draws, posterior.parameter_mixing)
    return frame.with_columns(area=pl.lit(ONLY_AREA), **described).sort(*schema, maintain_order=True)


def _numbered(posterior: Posterior) -> pl.DataFrame:
    chain, draw = np.indices(posterior.objective.shape).reshape(2, -1) + 1
    return pl.DataFrame({"chain": chain, "draw": draw})


def _draws(posterior: Posterior, projected: dict[str, Floats]) -> pl.DataFrame:
    last = posterior.yearly[..., posterior.fit.model.data.assessed - 1]
    values = dict(zip(REPORTED, np.moveaxis(last, 2, 0), strict=True)) | projected
    return pl.concat(
        _numbered(posterior).with_columns(
            area=pl.lit(area), **{name: draws[..., home].ravel() for name, draws in values.items()}
        )
        for home, area in enumerate(posterior.fit.model.settings.areas)
    )


def _vectors(posterior: Posterior) -> pl.DataFrame:
    draws = posterior.draws
    return _numbered(posterior).with_columns(
        divergences=draws.divergences.ravel(),
        gradients=draws.gradients.ravel(),
        objective=posterior.objective.ravel(),
        parameters=pl.Series([b64encode(row.tobytes()).decode() for row in draws.pooled.astype(_STORED_AS)]),
    )
