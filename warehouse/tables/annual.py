"""Annual records: what a catch-at-age model and a harvest rule read."""

from warehouse.schema import Column, Table

STOCK = Column("stock", "text", "The stock, named as its file in stocks/.", required=True)
SERIES = Column("series", "text", "A fleet or survey, named as in the stock file.", required=True)
YEAR = Column("year", "integer", "Calendar year.", required=True, minimum=1850, maximum=2200)
AGE = Column("age", "integer", "Age in whole years.", required=True, minimum=0, maximum=200)
AREA = Column("area", "text", "An area of the stock file; blank means every area.")

ANNUAL_TOTALS = Table(
    "annual_totals",
    "record",
    "One series' total for one year: a fleet's catch and effort, or a survey's index.",
    (
        STOCK,
        SERIES,
        YEAR,
        Column("total", "number", "Catch in fish (kg where the stock file says so), or index.", minimum=0),
        Column("effort", "number", "A fleet's effort, in the same unit every year.", minimum=0),
        Column("sample_size", "number", "Effective sample size of the year's ages.", minimum=0),
        Column("cv", "number", "Coefficient of variation of the total, where the stock uses it.", above=0),
    ),
    key=("stock", "series", "year"),
)

ANNUAL_AT_AGE = Table(
    "annual_at_age",
    "record",
    "One series' catch or index at one age in one year.",
    (
        STOCK,
        SERIES,
        YEAR,
        AGE,
        Column("value", "number", "Fish, index or proportion at this age.", minimum=0),
        Column(
            "weight_kg",
            "number",
            "Mean weight of this series' fish. Blank: the stock's.",
            unit="kg",
            minimum=0,
        ),
        Column(
            "released_share", "number", "For discards: share of caught fish let go.", minimum=0, maximum=1
        ),
    ),
    key=("stock", "series", "year", "age"),
)

BIOLOGY = Table(
    "biology",
    "record",
    "Weight and maturity of the stock at one age in one year.",
    (
        STOCK,
        AREA,
        YEAR,
        AGE,
        Column("weight_kg", "number", "Mean weight of one fish.", unit="kg", above=0),
        Column("maturity", "number", "Share of the fish that are mature.", minimum=0, maximum=1),
        Column("spawning_weight_kg", "number", "Weight at spawning. Blank: weight_kg.", unit="kg", minimum=0),
        Column(
            "natural_mortality", "number", "Yearly M, where the stock file asks for it.", above=0, maximum=10
        ),
        *(
            Column(
                f"{rate.lower()}_before_spawning",
                "number",
                f"Share of the year's {rate} that comes before spawning, where the stock file asks for it.",
                minimum=0,
                maximum=1,
            )
            for rate in "FM"
        ),
    ),
    key=("stock", "area", "year", "age"),
)

QUOTAS = Table(
    "quotas",
    "record",
    "The TAC that the committee adopted for one year.",
    (
        STOCK,
        AREA,
        YEAR,
        Column("tac", "number", "Adopted TAC, in the stock's harvest unit.", required=True, minimum=0),
        Column("reason", "text", "Why the committee departed from the rule, if it did."),
        Column("under_p_star", "boolean", "Whether P* cut that year's F. Blank: as percid advised for it."),
        Column(
            "rah_at_target",
            "number",
            "That year's mean RAH at the target F. Blank: as percid advised for it.",
            minimum=0,
        ),
        Column(
            "unit",
            "text",
            "The unit of tac and rah_at_target. Blank: the stock's harvest unit. Pounds become kg.",
            allowed=("fish", "kg", "lb"),
        ),
    ),
    key=("stock", "area", "year"),
)

TABLES = (ANNUAL_TOTALS, ANNUAL_AT_AGE, BIOLOGY, QUOTAS)
