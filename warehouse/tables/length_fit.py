"""What a fit of the length-and-sex model adds to a release. These are empty for other stocks."""

from dataclasses import replace

from warehouse.schema import Column, Table
from warehouse.tables.advice import AGE, AREA
from warehouse.tables.annual_lengths import ANY_SEX, SEX
from warehouse.tables.fit import SERIES, YEAR

LENGTH = Column("length_cm", "number", "The lower edge of a length bin.", unit="cm")

STOCK_BY_SEX = Table(
    "stock_by_sex",
    "result",
    "Numbers, mortality and size by year, sex and age, from the length-and-sex model.",
    (
        AREA,
        YEAR,
        SEX,
        AGE,
        Column("abundance", "number", "Fish on 1 January.", unit="fish"),
        Column("f", "number", "Total fishing mortality.", unit="per year"),
        Column("mean_length_cm", "number", "Mean length on 1 January.", unit="cm"),
        Column("mean_length_cm_se", "number", "Standard error of mean_length_cm.", unit="cm"),
        Column("weight_kg", "number", "Mean weight on 1 January.", unit="kg"),
    ),
    key=("year", "sex", "age"),
)

GROWTH_BY_SEX = Table(
    "growth_by_sex",
    "result",
    "The von Bertalanffy curve that each sex grew by in each year.",
    (
        AREA,
        YEAR,
        SEX,
        Column("l_infinity_cm", "number", "The mean length that growth tends to.", unit="cm"),
        Column("l_infinity_cm_se", "number", "Standard error of l_infinity_cm.", unit="cm"),
        Column("k", "number", "The Brody growth coefficient.", unit="per year"),
        Column("k_se", "number", "Standard error of k.", unit="per year"),
    ),
    key=("year", "sex"),
)

SELECTIVITY_AT_LENGTH = Table(
    "selectivity_at_length",
    "result",
    "Each fleet's and survey's selectivity by length, in the years that it fished.",
    (AREA, SERIES, YEAR, LENGTH, Column("selectivity", "number", "At the bin's middle, from 0 to 1.")),
    key=("series", "year", "length_cm"),
)

FITTED_BY_SEX_AND_LENGTH = Table(
    "fitted_by_sex_and_length",
    "result",
    "Each value in the objective that is of one sex or about length, beside the model's. "
    "The others are in fitted_values.",
    (
        AREA,
        SERIES,
        Column(
            "kind",
            "text",
            "What was fitted.",
            required=True,
            allowed=("total", "age shares", "length shares", "mean length"),
        ),
        YEAR,
        ANY_SEX,
        replace(AGE, meaning="For age shares and mean lengths.", required=False),
        LENGTH,
        Column("observed", "number", "The record: an index, a proportion, or a mean length in cm."),
        Column("fitted", "number", "The model's value, in the same unit."),
        Column("sd", "number", "The SD that the fit assumed; for a total, that of its logarithm."),
        Column("sample_size", "number", "The effective sample size, or the fish that a mean is of."),
        Column("residual", "number", "Observed less fitted, in SDs."),
    ),
    key=("series", "kind", "year", "sex", "age", "length_cm"),
)

TABLES = (STOCK_BY_SEX, GROWTH_BY_SEX, SELECTIVITY_AT_LENGTH, FITTED_BY_SEX_AND_LENGTH)
