"""Records of gill-net and trawl surveys."""

from warehouse.schema import Column, Table
from warehouse.tables.annual import YEAR
from warehouse.tables.fisheries import SPECIES, UNIT

PROGRAM = Column("program", "text", "The survey.", required=True)
SAMPLE = Column("sample", "text", "The set or tow, unique in its program and year.", required=True)
STRATUM = Column("stratum", "text", "The stratum of the survey's design.")
GEAR = Column("gear", "text", "The net, trawl or vessel.")
LIFE_STAGE = Column("life_stage", "text", "The group that the catch was sorted into, such as age_0.")
ORIGIN = Column("origin", "text", "For an imported row, the agency's own file and line.")

SET_KEY = ("program", "year", "sample")

SURVEY_SETS = Table(
    "survey_sets",
    "record",
    "One gill-net set or trawl tow, whether or not it caught anything.",
    (
        PROGRAM,
        YEAR,
        SAMPLE,
        Column("date", "date", "The day of the set.", required=True),
        Column("time", "time", "When it began, in local time."),
        Column("valid", "boolean", "Whether it fished properly. Blank: it did."),
        Column(
            "season", "text", "The season or cruise. Seasons are indexed apart unless a stock joins them."
        ),
        UNIT,
        STRATUM,
        Column(
            "site", "text", "The station. Visits to one in a year are averaged. Blank: a place of its own."
        ),
        GEAR,
        Column("latitude", "number", "Decimal degrees north.", minimum=-90, maximum=90),
        Column(
            "longitude", "number", "Decimal degrees east; negative in America.", minimum=-180, maximum=180
        ),
        Column("depth_m", "number", "Depth of the water.", unit="m", minimum=0),
        Column("heading_deg", "number", "A tow's direction, clockwise from north.", minimum=0, maximum=360),
        Column("duration_h", "number", "How long it fished.", unit="h", above=0),
        Column("distance_m", "number", "Distance towed, or length of net.", unit="m", above=0),
        Column("wing_spread_m", "number", "Width of the trawl's path.", unit="m", above=0),
        Column("area_swept_ha", "number", "Blank: distance times wing spread.", unit="ha", above=0),
        ORIGIN,
        Column("covariates", "text", "The file's other columns, as JSON."),
    ),
    key=SET_KEY,
    extra_columns="covariates",
)

SURVEY_CATCHES = Table(
    "survey_catches",
    "record",
    "One set's catch of one species, life stage and panel. A species with no row was not caught.",
    (
        PROGRAM,
        YEAR,
        SAMPLE,
        SPECIES,
        LIFE_STAGE,
        Column("panel", "text", "The mesh panel, or any other part of the catch that was counted apart."),
        Column("count", "number", "Fish caught; may be an estimate. Blank: not counted.", minimum=0),
        Column("weight_kg", "number", "Weight of the catch.", unit="kg", minimum=0),
        Column("sampled", "number", "How many of these fish were measured or subsampled.", minimum=0),
        ORIGIN,
    ),
    key=(*SET_KEY, "species", "life_stage", "panel"),
)

SURVEY_STRATA = Table(
    "survey_strata",
    "record",
    "One stratum of a survey. A survey that has none is an unweighted mean over its sites.",
    (
        PROGRAM,
        Column("stratum", "text", STRATUM.meaning, required=True),
        UNIT,
        Column("area_ha", "number", "Its area, which is its weight.", required=True, unit="ha", above=0),
        ORIGIN,
    ),
    key=("program", "stratum", "unit"),
)

GEAR_FACTORS = Table(
    "gear_factors",
    "record",
    "A factor that multiplies catches to make up for a gear's or vessel's fishing power. Blank means any.",
    (
        PROGRAM,
        GEAR,
        Column("species", "text", SPECIES.meaning),
        LIFE_STAGE,
        Column("first_date", "date", "The first day on which it applies."),
        Column("last_date", "date", "The last day on which it applies."),
        Column("factor", "number", "What catches are multiplied by.", required=True, above=0),
        ORIGIN,
    ),
    key=("program", "gear", "species", "life_stage", "first_date"),
)

TABLES = (SURVEY_SETS, SURVEY_CATCHES, SURVEY_STRATA, GEAR_FACTORS)
