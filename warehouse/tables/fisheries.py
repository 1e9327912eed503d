"""Records of the fisheries: commercial landings, creel surveys and charter reports."""

from warehouse.schema import Column, Table

DATE = Column("date", "date", "The day of the trip or shift. Its calendar year is the data year.", True)
UNIT = Column("unit", "text", "The management unit or statistical district.")
GRID = Column("grid", "text", "The statistical grid.")
SPECIES = Column("species", "text", "The species, spelled as in the stock file.", required=True)
KEPT = Column("kept", "number", "Fish kept.", required=True, unit="fish", minimum=0)
RELEASED = Column("released", "number", "Fish let go.", unit="fish", minimum=0)
ORIGIN = Column("origin", "text", "For an imported row, the agency's own file and line.")
TARGET = Column("target_species", "text", "The species sought.")

COMMERCIAL_LANDINGS = Table(
    "commercial_landings",
    "record",
    "One species and market class landed by one trip. The rows of a trip share its effort.",
    (
        Column("program", "text", "The fishery that reported it.", required=True),
        DATE,
        Column("trip", "text", "The trip, boat or licence: what tells one day's trips apart.", required=True),
        Column("gear", "text", "The gear."),
        UNIT,
        GRID,
        Column("species", "text", "The species landed. Blank for a trip that landed nothing."),
        Column("market_class", "text", "The size grade."),
        Column("landed_kg", "number", "Round weight landed.", required=True, unit="kg", minimum=0),
        TARGET,
        Column(
            "effort",
            "number",
            "The trip's effort with this gear in this grid, such as km of net or lifts. "
            "Give it on one of its rows or repeat it on all: it counts once.",
            minimum=0,
        ),
        ORIGIN,
    ),
    key=("program", "date", "trip", "gear", "unit", "grid", "species", "market_class"),
)

CREEL = Column("program", "text", "The creel survey.", required=True)
YEAR = Column("year", "integer", "Calendar year.", required=True, minimum=1850, maximum=2200)
INTERVIEW = Column("interview", "text", "The interview, unique in its program and year.", required=True)
_STRATUM = (
    Column("season", "text", "The stratum's season or month."),
    Column("day_type", "text", "The stratum's type of day, such as weekday or weekend."),
    Column("period", "text", "The stratum's part of the day."),
    Column("area", "text", "The stratum's stretch of water or group of access sites."),
    Column("mode", "text", "The stratum's way of fishing, such as boat or shore."),
)
CREEL_STRATUM = tuple(column.name for column in _STRATUM)
SITE = Column("site", "text", "The access site, where a stratum has several.")

CREEL_STRATA = Table(
    "creel_strata",
    "record",
    "One stratum of a creel survey's design, whether or not it was sampled.",
    (
        CREEL,
        YEAR,
        *_STRATUM,
        Column("days", "integer", "Days in the stratum.", required=True, minimum=1, maximum=366),
        UNIT,
        Column(
            "method",
            "text",
            "Roving: a count is of those fishing at an instant. "
            "Access: a count is of all who ended a trip at the site during the period.",
            required=True,
            allowed=("roving", "access"),
        ),
        Column("period_hours", "number", "Length of the period.", unit="h", above=0, maximum=24),
        Column("sites", "integer", "Access sites, of which a shift covers one. Blank: 1.", minimum=1),
        ORIGIN,
    ),
    key=("program", "year", *CREEL_STRATUM),
)

CREEL_COUNTS = Table(
    "creel_counts",
    "record",
    "One count in a clerk's shift, of anglers or of parties. A shift that saw nobody has a count of 0.",
    (
        CREEL,
        DATE,
        *_STRATUM,
        SITE,
        Column("time", "time", "When the count was made; tells a shift's counts apart."),
        Column("anglers", "number", "Anglers counted.", minimum=0),
        Column("parties", "number", "Parties or boats counted; read where anglers is blank.", minimum=0),
        ORIGIN,
    ),
    key=("program", "date", *CREEL_STRATUM, "site", "time"),
)

CREEL_INTERVIEWS = Table(
    "creel_interviews",
    "record",
    "One party interviewed.",
    (
        CREEL,
        DATE,
        INTERVIEW,
        Column("anglers", "integer", "Anglers in the party.", required=True, minimum=1, maximum=200),
        Column("hours", "number", "How long the party had fished.", True, unit="h", minimum=0, maximum=48),
        Column("completed", "boolean", "Whether the trip was over.", required=True),
        *_STRATUM,
        SITE,
        GRID,
        TARGET,
        ORIGIN,
    ),
    key=("program", "date", "interview"),
)

CREEL_CATCHES = Table(
    "creel_catches",
    "record",
    "One party's catch of one species. A species with no row was not caught.",
    (
        CREEL,
        YEAR,
        INTERVIEW,
        SPECIES,
        KEPT,
        RELEASED,
        Column("sought", "boolean", "Whether the party sought it, besides its target_species."),
        ORIGIN,
    ),
    key=("program", "year", "interview", "species"),
)

CHARTER_REPORTS = Table(
    "charter_reports",
    "record",
    "One species caught on one charter trip. Reports are a census. The rows of a trip share its effort.",
    (
        Column("program", "text", "The reporting program.", required=True),
        DATE,
        Column("trip", "text", "The trip or boat: what tells one day's trips apart.", required=True),
        UNIT,
        GRID,
        Column("species", "text", "The species caught. Blank for a trip that caught nothing."),
        KEPT,
        RELEASED,
        TARGET,
        Column(
            "angler_hours",
            "number",
            "The trip's effort in this grid. Give it on one of its rows or repeat it on all: it counts once.",
            unit="h",
            minimum=0,
        ),
        ORIGIN,
    ),
    key=("program", "date", "trip", "unit", "grid", "species"),
)

TABLES = (COMMERCIAL_LANDINGS, CREEL_STRATA, CREEL_COUNTS, CREEL_INTERVIEWS, CREEL_CATCHES, CHARTER_REPORTS)
