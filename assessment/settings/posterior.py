"""The `[posterior]` table of a stock file."""

from typing import Self

from pydantic import Field, model_validator

from assessment.settings.base import Settings

MAX_DRAWS = 40_000


class PosteriorSettings(Settings):
    """MCMC sampling of the Bayesian posterior. The heading `[posterior]` alone turns it on."""

    chains: int = Field(default=4, ge=2, le=32)
    """The number of chains."""
    draws: int = Field(default=1000, ge=50)
    """The draws kept from each chain. Chains times draws is at most {MAX_DRAWS:,}."""
    thin: int = Field(default=1, ge=1, le=100)
    """Keeps one draw in this many. Raise it for longer chains in the same storage."""
    warmup: int = Field(default=300, ge=100, le=20_000)
    """The steps of each chain that are spent on tuning, and dropped."""
    seed: int = Field(default=1, ge=0)
    """The same seed gives the same draws on one machine, however many cores it uses."""
    target_acceptance: float = Field(default=0.85, ge=0.5, le=0.999)
    """A higher value takes smaller steps, which diverge less often."""
    advice: bool = True
    """Whether the draws give the RAH's range and the risk. With `false` they are only published."""

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if self.chains * self.draws > MAX_DRAWS:
            raise ValueError(f"chains times draws may be at most {MAX_DRAWS:,}; for longer chains use thin")
        return self
