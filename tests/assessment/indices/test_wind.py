from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx

from assessment.indices.wind import wind_across

TOW = datetime(2020, 10, 2, 6)  # its twelve hours reach back over midnight
STATIONS = [(41.5, -82.5), (42.3, -82.0), (41.6, -81.0), (42.5, -80.8), (42.0, -81.4)]


def tow(heading=0.0, latitude=41.9, longitude=-81.7, duration_h=None):
    values = {"latitude": latitude, "longitude": longitude, "heading_deg": heading, "duration_h": duration_h}
    return pl.DataFrame([values]).cast(pl.Float64).with_columns(date=TOW.date(), time=TOW.time())


def readings(wind, stations=STATIONS, hours=range(-3, 20)):
    """`wind` gives a direction and a speed, from the hours before the tow and the station's position."""
    rows = [
        ((moment := TOW - timedelta(hours=hour)).date(), moment.time(), *station, *wind(hour, *station))
        for station in stations
        for hour in hours
    ]
    names = ["date", "time", "latitude", "longitude", "direction_deg", "speed_m_s"]
    return pl.DataFrame(rows, names, orient="row", infer_schema_length=None)


@pytest.mark.parametrize(("heading", "across"), [(0, 6), (180, 6), (90, 0), (270, 0), (60, 3)])
@pytest.mark.parametrize("stations", [1, 2, 5])
def test_only_the_component_across_the_tow_counts(heading, across, stations):
    westerly = readings(lambda *_: (270, 6), STATIONS[:stations])
    assert wind_across(tow(heading), westerly).item() == approx(across, abs=1e-9)


def test_the_resultant_is_of_vectors_and_counts_calms():
    def wind(hour, *_):
        return [(350, 8), (10, 8), (None, 0), (None, 0)][hour % 4]

    assert wind_across(tow(90), readings(wind)).item() == approx(4 * np.cos(np.radians(10)))


def test_the_window_is_the_twelve_hours_to_the_end_of_the_tow():
    rising = readings(lambda hour, *_: (90, 20 - hour))
    assert wind_across(tow(), rising).item() == approx(20 - 5.5)
    assert wind_across(tow(duration_h=1.5), rising).item() == approx(20 - 4.5)


def test_the_spline_passes_through_stations_and_recovers_a_plane():
    plane = readings(lambda _, north, east: (90, 5 + 3 * (north - 42) - 2 * (east + 81)))
    assert wind_across(tow(), plane).item() == approx(5 - 0.3 + 1.4)
    bumpy = readings(lambda _, *station: (90, [3, 9, 2, 7, 4][STATIONS.index(station)]))
    assert wind_across(tow(0, *STATIONS[4]), bumpy).item() == approx(4)


def test_a_tow_that_no_station_covers_has_no_wind():
    steady = readings(lambda *_: (270, 6))
    tows = pl.concat([tow(heading=None), tow(longitude=81.7), tow()])
    assert wind_across(tows, steady).to_list() == [None, None, approx(6)]
    assert wind_across(tow(), readings(lambda *_: (270, 6), hours=range(9, 20))).item() is None
