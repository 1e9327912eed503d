"""How a model is fitted."""

from typing import Literal

from assessment.settings_base import Settings


class FitSettings(Settings):
    method: Literal["penalized", "marginal"] = "penalized"
    tune_sample_sizes: Literal["francis", "mcallister_ianelli"] | None = None
