"""Annual records by length and by sex: what the length-and-sex model reads beside the other annual tables."""

from dataclasses import replace

from warehouse.schema import Column, Table
from warehouse.tables.annual import AGE, ANNUAL_AT_AGE, ANNUAL_TOTALS, SERIES, STOCK, YEAR

SEX = Column("sex", "text", "The sex of the fish.", required=True, allowed=("female", "male"))
ANY_SEX = replace(SEX, meaning="The sex of the fish; blank means both together.", required=False)

ANNUAL_TOTALS_BY_SEX = Table(
    "annual_totals_by_sex",
    "record",
    "One survey's index of one sex for one year.",
    (
        STOCK,
        SERIES,
        YEAR,
        SEX,
        Column("total", "number", "The index of this sex.", minimum=0),
        ANNUAL_TOTALS.column("sample_size"),
        ANNUAL_TOTALS.column("cv"),
    ),
    key=("stock", "series", "year", "sex"),
)

ANNUAL_AT_AGE_BY_SEX = Table(
    "annual_at_age_by_sex",
    "record",
    "One series' catch or index of one sex at one age in one year.",
    (STOCK, SERIES, YEAR, SEX, AGE, ANNUAL_AT_AGE.column("value")),
    key=("stock", "series", "year", "sex", "age"),
)

ANNUAL_AT_LENGTH = Table(
    "annual_at_length",
    "record",
    "One series' catch or index in one length class in one year.",
    (
        STOCK,
        SERIES,
        YEAR,
        ANY_SEX,
        Column("length_cm", "number", "The lower edge of the class.", required=True, unit="cm", minimum=0),
        Column("value", "number", "Fish, index or proportion in this class.", minimum=0),
        Column(
            "sample_size",
            "number",
            "Effective sample size of all this year's lengths of this sex; give it on any of their rows.",
            minimum=0,
        ),
    ),
    key=("stock", "series", "year", "sex", "length_cm"),
)

ANNUAL_LENGTH_AT_AGE = Table(
    "annual_length_at_age",
    "record",
    "The mean length of the fish of one age that a survey caught in one year.",
    (
        STOCK,
        SERIES,
        YEAR,
        ANY_SEX,
        AGE,
        Column("mean_length_cm", "number", "Their mean length.", unit="cm", above=0),
        Column("n_fish", "number", "How many aged fish the mean is of.", required=True, minimum=0),
    ),
    key=("stock", "series", "year", "sex", "age"),
)

TABLES = (ANNUAL_TOTALS_BY_SEX, ANNUAL_AT_AGE_BY_SEX, ANNUAL_AT_LENGTH, ANNUAL_LENGTH_AT_AGE)
