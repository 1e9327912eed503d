"""The base of every table in a stock file."""

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    # A mistyped key must never fall back to a default.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
