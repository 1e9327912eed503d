"""The derived quantities that every model reports with standard errors."""

from assessment.arrays import Floats

REPORTED = ("abundance", "recruits", "biomass_kg", "ssb_kg", "f_max")


def split_report(values: Floats, areas: int, years: int) -> tuple[dict[str, Floats], Floats]:
    """An array (R, T) for each name in REPORTED, and all that follows them."""
    size = len(REPORTED) * areas * years
    return dict(zip(REPORTED, values[:size].reshape(-1, areas, years), strict=True)), values[size:]
