"""How a model is fitted."""

from typing import Literal

from pydantic import Field

from assessment.settings.base import Settings


class FitSettings(Settings):
    """The `[fit]` table: the likelihood that is maximized, and any tuning of effective sample sizes."""

    method: Literal["penalized", "marginal"] = "penalized"
    tune_sample_sizes: Literal["francis", "mcallister_ianelli"] | None = None
    # Scattered starts to search from, however well the first few agree
    starts: int | None = Field(default=None, ge=1, le=1000)
