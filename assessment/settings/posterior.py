"""The `[posterior]` table of a stock file."""

from typing import Self

from pydantic import Field, model_validator

from assessment.settings.base import Settings

MAX_DRAWS = 40_000


class PosteriorSettings(Settings):
    """How long the MCMC chains run. Each makes warmup + draws * thin transitions."""

    chains: int = Field(default=4, ge=2, le=32)
    draws: int = Field(default=1000, ge=50)  # kept from each chain
    thin: int = Field(default=1, ge=1, le=100)
    warmup: int = Field(default=300, ge=100, le=20_000)
    seed: int = Field(default=1, ge=0)
    target_acceptance: float = Field(default=0.85, ge=0.5, le=0.999)
    advice: bool = True  # whether the draws give the RAH range and the risk

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if self.chains * self.draws > MAX_DRAWS:
            raise ValueError(f"chains times draws may be at most {MAX_DRAWS:,}; for longer chains use thin")
        return self
