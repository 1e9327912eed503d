"""The `[bounds]` table of percid.toml: where this project's records may lie."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict


def _least_first(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] >= span[1]:
        raise ValueError("give the least value, then the greatest")
    return span


Span = Annotated[tuple[float, float], AfterValidator(_least_first)]


class Bounds(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    latitude: Span | None = None
    longitude: Span | None = None
    depth_m: Span | None = None
