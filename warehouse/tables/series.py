"""Annual series made from raw records, and the account of how they were made."""

from dataclasses import replace

from warehouse.schema import Column, Table
from warehouse.tables.annual import AGE, ANNUAL_AT_AGE, ANNUAL_TOTALS, AREA, BIOLOGY, SERIES, YEAR
from warehouse.tables.ledger import FILE, FILE_HASH, SHEET, TABLE_NAME

_SERIES_OR_BIOLOGY = replace(SERIES, meaning="A fleet or survey of the stock file, or biology_records.")
_IN_MODEL = Column(
    "in_model",
    "boolean",
    "False if annual records were preferred, or it is outside the model's years or ages.",
)

SERIES_TOTALS = Table(
    "series_totals",
    "result",
    "Each year's catch and effort, or index, as made from raw records.",
    (
        SERIES,
        YEAR,
        *(ANNUAL_TOTALS.column(name) for name in ("total", "effort", "sample_size", "cv")),
        Column("total_se", "number", "Standard error of the total."),
        Column("effort_se", "number", "Standard error of the effort."),
        Column("nominal", "number", "For a standardized index, the nominal one."),
        _IN_MODEL,
    ),
)

SERIES_AT_AGE = Table(
    "series_at_age",
    "result",
    "Each year's catch or index at age, as made from raw records.",
    (
        SERIES,
        YEAR,
        AGE,
        Column("value", "number", "Fish, or index, at this age."),
        Column("value_se", "number", "Its standard error, where the source gives one."),
        ANNUAL_AT_AGE.column("weight_kg"),
        _IN_MODEL,
    ),
)

SERIES_BIOLOGY = Table(
    "series_biology",
    "result",
    "Weight and maturity at age, as made from measured fish. input_biology has what the model was given.",
    (AREA, YEAR, AGE, BIOLOGY.column("weight_kg"), BIOLOGY.column("maturity")),
)

SERIES_NOTES = Table(
    "series_notes",
    "result",
    "Each use of a rule that left records out of a series or filled a gap, and each input that went unused.",
    (
        _SERIES_OR_BIOLOGY,
        YEAR,
        Column("stratum", "text", "The part of the year's records concerned."),
        Column("rule", "text", "The rule's name."),
        Column("amount", "number", "How much it applied to; detail says of what."),
        Column("detail", "text", "What was done, in words."),
    ),
)

SERIES_ROWS = Table(
    "series_rows",
    "result",
    "The raw rows from which each series was made, by year and file.",
    (
        _SERIES_OR_BIOLOGY,
        replace(YEAR, meaning="The year of the rows; null for a table that has none."),
        TABLE_NAME,
        FILE,
        FILE_HASH,
        SHEET,
        Column("rows", "integer", "The number of rows used."),
        Column("lines", "text", "Their lines, such as 2-40, 43."),
    ),
)

RECONCILIATION = Table(
    "reconciliation",
    "result",
    "Rows and amounts in the records, beside what reached the series. An unexplained gap holds the stock.",
    (
        _SERIES_OR_BIOLOGY,
        replace(YEAR, meaning="The year; null for a count of rows, which is over all years."),
        Column("quantity", "text", "What is counted."),
        Column("in_records", "number", "The amount in the records that the stock file names."),
        Column("waived", "number", "Rows that a waiver left out."),
        Column("not_needed", "number", "Rows that a rule in series_notes left out, or that add nothing."),
        Column("in_series", "number", "The amount that went into the series."),
    ),
)

RECORD_USE = Table(
    "record_use",
    "ledger",
    "The raw records by the names that stock files choose them by, and the stocks that do.",
    (
        TABLE_NAME,
        Column("names", "text", "The program, species, unit and so on."),
        Column("stocks", "text", "The stocks that read these rows; null if none does."),
        Column("first_year", "integer", "The first year of the rows."),
        Column("last_year", "integer", "The last year of the rows."),
        Column("rows", "integer", "The number of rows."),
    ),
)

SURVEY_INDICES = Table(
    "survey_indices",
    "study",
    "Every survey's nominal indices, whether or not a stock uses them.",
    (
        Column("program", "text", "The survey."),
        Column("season", "text", "The season, where the sets name one."),
        Column("unit", "text", "The management unit; null for the whole survey."),
        Column("species", "text", "The species."),
        Column("life_stage", "text", "The life stage, such as age_0; null for all together."),
        replace(AGE, meaning="The age, by the measured fish; null for all together."),
        YEAR,
        Column("per", "text", "The unit of effort: hectare where most sets have an area swept, else set."),
        Column("index", "number", "Mean fish per unit of effort, weighted by the strata's areas."),
        Column("se", "number", "Its standard error."),
        Column("lower", "number", "The lower end of its 95% interval."),
        Column("upper", "number", "The upper end of its 95% interval."),
        Column("sets", "integer", "The sets that count."),
        Column("sites", "integer", "The sites at which they were made."),
        Column("sets_left_out", "integer", "Sets that were invalid, or whose effort or catch is not known."),
        Column("unsampled_ha", "number", "The area of strata with no set, which the index omits.", unit="ha"),
    ),
)

SURVEY_INDEX_NOTES = Table(
    "survey_index_notes",
    "study",
    "Each use of a rule that left records out of survey_indices, or filled a gap in their sampling.",
    (
        *(SURVEY_INDICES.column(name) for name in ("program", "season", "unit")),
        Column("species", "text", "The species; null for a note about the sets."),
        *(SERIES_NOTES.column(name) for name in ("year", "stratum", "rule", "amount", "detail")),
    ),
)

TABLES = (
    SERIES_TOTALS,
    SERIES_AT_AGE,
    SERIES_BIOLOGY,
    SERIES_NOTES,
    SERIES_ROWS,
    RECONCILIATION,
    RECORD_USE,
    SURVEY_INDICES,
    SURVEY_INDEX_NOTES,
)
