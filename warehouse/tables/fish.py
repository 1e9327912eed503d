"""Fish measured from landings, creels and survey sets."""

from warehouse.schema import Column, Table
from warehouse.tables.fisheries import ORIGIN, SPECIES, UNIT

FISH = Table(
    "fish",
    "record",
    "One measured fish, or a tally of fish of one length.",
    (
        Column("source", "text", "What was sampled.", True, allowed=("commercial", "creel", "survey")),
        Column("program", "text", "The fishery, creel or survey, named as in its own tables.", required=True),
        Column("date", "date", "The day of the trip, interview or set. Blank: its sample's, if known."),
        Column(
            "year", "integer", "Calendar year. That of the date, if there is one.", minimum=1850, maximum=2200
        ),
        Column("sample", "text", "The trip, interview or set that it came from, if known."),
        SPECIES,
        Column(
            "fish_id", "text", "Tells the fish of one sample, panel and species apart, if they are numbered."
        ),
        Column("total_length_mm", "number", "Total length.", unit="mm", above=0, maximum=3000),
        Column("fork_length_mm", "number", "Fork length.", unit="mm", above=0, maximum=3000),
        Column("weight_g", "number", "Round weight of one fish.", unit="g", above=0, maximum=200_000),
        UNIT,
        Column("gear", "text", "The gear, for a fish from landings."),
        Column("market_class", "text", "The size grade, for a fish from landings."),
        Column("life_stage", "text", "The size or age group that the catch was sorted into."),
        Column("panel", "text", "For a fish from a survey, its panel as in survey_catches."),
        Column("count", "integer", "For a length tally, the number of fish. Blank: 1.", minimum=1),
        Column("sex", "text", "Sex.", allowed=("male", "female", "both", "unknown")),
        Column("mature", "boolean", "Whether it would spawn in the next season. Blank: unknown."),
        Column("age", "integer", "Age in whole years, with a birthday on 1 January.", minimum=0, maximum=200),
        Column(
            "age_structure",
            "text",
            "What the age was read from.",
            allowed=("scale", "otolith", "spine", "other"),
        ),
        ORIGIN,
    ),
    key=("source", "program", "year", "date", "sample", "species", "fish_id", "panel"),
)

TABLES = (FISH,)
