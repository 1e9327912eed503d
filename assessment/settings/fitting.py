"""How a model is fitted."""

from typing import Literal

from pydantic import Field

from assessment.settings.base import Settings


class FitSettings(Settings):
    """How the model is fitted."""

    method: Literal["penalized", "marginal"] = "penalized"
    """`"penalized"` treats yearly deviations as parameters, as Lake Erie's task groups do. `"marginal"`
    integrates them out by the Laplace approximation. The state-space model is always marginal."""
    tune_sample_sizes: Literal["francis", "mcallister_ianelli"] | None = None
    """Reweights the age compositions by this method, refitting until their effective sample sizes settle."""
    starts: int | None = Field(default=None, ge=1, le=1000)
    """Searches from this many scattered starting values (jitters), however well the first few agree."""
