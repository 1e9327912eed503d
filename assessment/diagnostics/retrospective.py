"""How the estimates for a year change as later years are added."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from assessment.arrays import Floats

PEELS = 5
MIN_YEARS = 5
QUANTITIES = ("ssb_kg", "f_max", "recruits")

Yearly = Mapping[str, Floats]  # (R, T) by quantity, from the stock's first year


def peel_years(first_year: int, year: int) -> range:
    """The terminal year of each peel, latest first."""
    return range(year - 1, max(year - PEELS, first_year + MIN_YEARS - 1) - 1, -1)


def retrospective_tables(
    areas: Sequence[str], first_year: int, fits: Mapping[int, Yearly]
) -> dict[str, pl.DataFrame]:
    """Each peel's estimates by area and year, and Mohn's rho.

    `fits` has the full fit and the peels that converged, by terminal year.
    """
    estimates = pl.concat(
        pl.DataFrame(
            {
                "area": area,
                "last_year": last_year,
                "year": np.arange(first_year, last_year + 1),
                **{
                    name: yearly[name][home, : last_year - first_year + 1]
                    for name in ("abundance", *QUANTITIES)
                },
            }
        )
        for last_year, yearly in fits.items()
        for home, area in enumerate(areas)
    )
    return {"retrospective": estimates, "mohns_rho": mohns_rho(estimates)}


def mohns_rho(retrospective: pl.DataFrame) -> pl.DataFrame:
    """The mean over peels of (the peel's estimate for its terminal year / the full fit's for it) - 1."""
    long = retrospective.unpivot(
        list(QUANTITIES), index=["area", "last_year", "year"], variable_name="quantity"
    )
    is_full = pl.col("last_year") == pl.col("last_year").max()
    tips = long.filter(~is_full, pl.col("year") == pl.col("last_year"))
    full = long.filter(is_full, pl.col("value") > 0).select("area", "quantity", "year", full="value")
    return (
        tips.join(full, on=["area", "quantity", "year"], maintain_order="left")
        .group_by("area", "quantity", maintain_order=True)
        .agg(rho=(pl.col("value") / pl.col("full") - 1).mean(), peels=pl.len())
    )
