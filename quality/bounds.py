"""The `[bounds]` table of percid.toml: where this project's records may lie."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict


def _least_first(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] >= span[1]:
        raise ValueError("give the least value, then the greatest")
    return span


Span = Annotated[tuple[float, float], AfterValidator(_least_first)]


class Bounds(BaseModel):
    """The least and greatest values of a column, in every table that has it.

    Beyond them is an `out_of_bounds` error.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    latitude: Span | None = None
    """In decimal degrees, such as `[41.3, 43.0]`."""
    longitude: Span | None = None
    """In decimal degrees, negative to the west, such as `[-83.6, -78.8]`."""
    depth_m: Span | None = None
    """In metres, such as `[0, 65]`."""
