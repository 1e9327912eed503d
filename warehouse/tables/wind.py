"""Records of weather stations."""

from warehouse.schema import Column, Table

WIND_READINGS = Table(
    "wind_readings",
    "record",
    "One weather station's wind at one time. Stations serve every survey.",
    (
        Column("station", "text", "The weather station or buoy.", required=True),
        Column("date", "date", "The day of the reading.", required=True),
        Column("time", "time", "The time of the reading, on the same clock as the tows'.", required=True),
        Column("latitude", "number", "Decimal degrees north.", required=True, minimum=-90, maximum=90),
        Column(
            "longitude",
            "number",
            "Decimal degrees east; negative in America.",
            required=True,
            minimum=-180,
            maximum=180,
        ),
        Column(
            "direction_deg",
            "number",
            "Where the wind blows from, clockwise from north. Blank in a calm.",
            minimum=0,
            maximum=360,
        ),
        Column("speed_m_s", "number", "Wind speed. Blank: not read.", unit="m/s", minimum=0, maximum=75),
    ),
    key=("station", "date", "time"),
)

TABLES = (WIND_READINGS,)
