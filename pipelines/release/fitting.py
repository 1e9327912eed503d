"""The fit step: a model's estimates, with its posterior's draws where the stock file asks for them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from assessment.state import StockState
from pipelines.errors import HeldBackError
from pipelines.release.inputs import ModelInputs, StockInputs
from pipelines.release.models import fit_model, model_of
from pipelines.steps.calls import Call, Tables

if TYPE_CHECKING:  # it brings numba, which a refresh with nothing to fit should not wait for
    from assessment.posterior.posterior import Posterior


@dataclass(frozen=True)
class StoredFit:
    tables: Tables
    estimates: dict[str, np.ndarray]  # as the model's `as_arrays` gives them
    draws: dict[str, np.ndarray]  # the fields of `Draws`, or none

    @property
    def passed(self) -> bool:
        return bool(self.tables["fits"]["passed"].item())

    def require_passed(self) -> None:
        if not self.passed:
            lines = self.tables["checklist"].select(
                pl.format("{}: {}: {}", "status", "check_name", "message")
            )
            raise HeldBackError(
                "\n".join(["The fit failed its checklist, so it gives no advice.", *lines.to_series()])
            )


@dataclass(frozen=True)
class Assessment:
    """A fit in memory, from which advice, diagnostics and studies start."""

    inputs: ModelInputs
    fit: Any  # of the stock's model
    posterior: "Posterior | None" = None

    def state(self) -> StockState:
        return self.posterior.state() if self.posterior else model_of(self.inputs.settings).state(self.fit)


def fit_call(inputs: StockInputs) -> Call[StoredFit]:
    return Call((inputs.file.stock, "fit", inputs.year), fit_step, inputs.for_fit)


def fit_step(inputs: ModelInputs, draws: pl.DataFrame | None = None) -> StoredFit:
    model, assessment = model_of(inputs.settings), assess(inputs, draws)
    sampled = vars(assessment.posterior.draws) if assessment.posterior else {}
    return StoredFit(model.tables(assessment.fit), model.as_arrays(assessment.fit), sampled)


def assess(inputs: ModelInputs, draws: pl.DataFrame | None = None) -> Assessment:
    fit = fit_model(inputs)
    return Assessment(inputs, fit, posterior_for(fit, inputs, draws))


def posterior_for(fit: Any, inputs: ModelInputs, draws: pl.DataFrame | None = None) -> "Posterior | None":
    """`draws` are a release's rows of `posterior_vectors`, to be used in place of sampling."""
    settings = inputs.settings.posterior
    if settings is None or not fit.passed:
        return None
    from assessment.posterior.posterior import sample_posterior
    from assessment.posterior.tables import stored_posterior

    return sample_posterior(fit, settings) if draws is None else stored_posterior(fit, settings, draws)


def restore(inputs: ModelInputs, stored: StoredFit) -> Assessment:
    """The assessment again, with no search and no sampling."""
    model, settings = model_of(inputs.settings), inputs.settings
    fit = model.from_arrays(settings, model.records(inputs.records), inputs.year, stored.estimates)
    if settings.posterior is None or not stored.draws:
        return Assessment(inputs, fit)
    from assessment.posterior.posterior import posterior_of
    from assessment.posterior.sampling import Draws

    return Assessment(inputs, fit, posterior_of(fit, settings.posterior, Draws(**stored.draws)))
