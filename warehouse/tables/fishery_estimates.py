"""What a release estimated from landings, creels, charter reports and measured fish."""

from warehouse.schema import Column, Table

SERIES = Column("series", "text", "The fleet, as named in the stock file.")
SOURCE = Column("source", "text", "The kind of records, and their programs.", required=True)
YEAR = Column("year", "integer", "Calendar year.", required=True)
HARVEST_KG = Column("harvest_kg", "number", "Weight landed, or of the fish kept.", unit="kg")


def _estimate(name: str, meaning: str, unit: str | None = None) -> tuple[Column, ...]:
    return (
        Column(name, "number", meaning, unit=unit),
        Column(f"{name}_se", "number", "Its standard error.", unit=unit),
        Column(f"{name}_lower", "number", "Its lower 95% limit.", unit=unit),
        Column(f"{name}_upper", "number", "Its upper 95% limit.", unit=unit),
    )


_HARVEST = _estimate("harvest", "Fish landed or kept, of all ages.", "fish")
_EFFORT = _estimate("effort", "Effort for the species: angler hours, or as in the landings.")

FISHERY_TOTALS = Table(
    "fishery_totals",
    "result",
    "Each fishery's year, as estimated from its raw records.",
    (
        SERIES,
        SOURCE,
        YEAR,
        *_HARVEST,
        HARVEST_KG,
        *_EFFORT,
        *_estimate("catch_rate", "Fish kept by the parties whose effort counts.", "fish per angler hour"),
        *_estimate("released", "Fish let go.", "fish"),
        Column("aged", "number", "Fish aged.", unit="fish"),
        Column("scale_aged", "number", "Those of them that were aged from scales.", unit="fish"),
        Column("sample_size", "number", "The sample size given to the year's ages."),
    ),
)

FISHERY_STRATA = Table(
    "fishery_strata",
    "result",
    "The strata that sum to fishery_totals.",
    (
        SERIES,
        SOURCE,
        YEAR,
        Column("stratum", "text", "The stratum, as its columns and their values.", required=True),
        Column("shifts", "integer", "For a creel, the shifts worked."),
        *_HARVEST[:2],
        HARVEST_KG,
        *_EFFORT[:2],
    ),
)

FISH_AT_AGE = Table(
    "fish_at_age",
    "result",
    "Weight and maturity at age, as estimated from measured fish.",
    (
        Column("series", "text", "The biology that they are for."),
        SOURCE,
        YEAR,
        Column("age", "integer", "Age in whole years; the oldest is a plus group.", required=True),
        Column("weight_kg", "number", "Mean weight. Blank if too few were weighed.", unit="kg"),
        Column("weighed", "number", "Aged fish with a weight.", unit="fish"),
        Column("maturity", "number", "Share that is mature. Blank if too few were staged."),
        Column("staged", "number", "Aged fish whose maturity is known.", unit="fish"),
    ),
)

TABLES = (FISHERY_TOTALS, FISHERY_STRATA, FISH_AT_AGE)
