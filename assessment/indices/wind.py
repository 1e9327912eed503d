"""The wind across each tow, from weather stations' readings (Peterson 2014, chapter 2)."""

from datetime import timedelta

import numpy as np
import polars as pl

from assessment.arrays import Floats

WINDOW = timedelta(hours=12)
MIN_HOURS = 4  # of the window, in which a station must have a reading
FARTHEST_KM = 200.0  # from the tow to its nearest station
_KM_PER_DEGREE = 111.2

TOW_COLUMNS = ("date", "time", "latitude", "longitude", "heading_deg")


def wind_across(tows: pl.DataFrame, readings: pl.DataFrame) -> pl.Series:
    """In m/s, from either side. Null where the tow lacks one of TOW_COLUMNS, or no station covers it."""
    moment = pl.col("date").dt.combine(pl.col("time"))
    speed, angle = pl.col("speed_m_s"), pl.col("direction_deg").radians()
    angle = pl.when(speed == 0).then(0.0).otherwise(angle)  # a calm has no direction, and still counts
    vectors = readings.select(
        "latitude", "longitude", moment=moment, east=speed * angle.sin(), north=speed * angle.cos()
    )
    vectors = vectors.drop_nulls().sort("moment", "latitude", "longitude")
    lasted = pl.duration(seconds=(pl.col("duration_h").fill_null(0) * 3600).round())
    ends = tows.select((moment + lasted).alias("end"), "latitude", "longitude", "heading_deg")
    across: list[float | None] = []
    for end, latitude, longitude, heading in ends.iter_rows():
        if None in (end, latitude, longitude, heading):
            across.append(None)
            continue
        first, last = vectors["moment"].search_sorted(pl.Series([end - WINDOW, end]), side="right")
        across.append(_at_tow(_resultants(vectors[first:last]), latitude, longitude, heading))
    return pl.Series(across, dtype=pl.Float64)


def _resultants(vectors: pl.DataFrame) -> pl.DataFrame:
    """Each station's mean wind vector, so that opposite winds cancel."""
    return (
        vectors.group_by("latitude", "longitude", maintain_order=True)
        .agg(pl.mean("east", "north"), hours=pl.col("moment").dt.truncate("1h").n_unique())
        .filter(pl.col("hours") >= MIN_HOURS)
    )


def _at_tow(stations: pl.DataFrame, latitude: float, longitude: float, heading: float) -> float | None:
    degrees = stations.select("longitude", "latitude").to_numpy() - (longitude, latitude)
    km = degrees * _KM_PER_DEGREE * (np.cos(np.radians(latitude)), 1)
    if np.hypot(*km.T).min(initial=np.inf) > FARTHEST_KM:
        return None
    # speed * sin(direction - heading). It keeps its sign until the end, so that the surface is smooth.
    angle = np.radians(heading)
    across = stations["east"].to_numpy() * np.cos(angle) - stations["north"].to_numpy() * np.sin(angle)
    return abs(_spline_at_origin(km, across))


def _spline_at_origin(km: Floats, values: Floats) -> float:
    """A thin-plate spline, or a linear one where the stations lie along a line.

    A spline can overshoot far from its stations, so the result is kept within their range.
    """
    from scipy.interpolate import RBFInterpolator  # slow to import, and few surveys use wind

    spans_a_plane = np.linalg.matrix_rank(km - km[0], tol=1.0) == 2
    kernel = "thin_plate_spline" if spans_a_plane else "linear"
    value = RBFInterpolator(km, values, kernel=kernel)(np.zeros((1, 2)))[0]
    return float(np.clip(value, values.min(), values.max()))
