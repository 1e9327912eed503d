"""The warehouse's own books: files, findings, releases and the state of each stock."""

from dataclasses import replace

from warehouse.schema import Column, Table

STOCK = Column("stock", "text", "The stock, named as its file in stocks/.")
ASSESSMENT_YEAR = Column("assessment_year", "integer", "The last year of data in the assessment.")
RELEASE_ID = Column("release_id", "text", "The release: a hash of its records, settings and software.")
READING_ID = Column("reading_id", "text", "One version of a file, read in one way; see source_files.")
TABLE_NAME = Column("table_name", "text", "The record table.")
FILE = Column("file", "text", "The file, relative to the project folder.")
FILE_HASH = Column(
    "file_hash", "text", "SHA-256 of the file, and the name of its copy in warehouse/sources/."
)
SHEET = Column("sheet", "text", "The sheet, if the file is a workbook.")
LINE = Column("line", "integer", "The line of the file or row of the sheet, counting from 1.")
HEADING = Column("heading", "text", "The heading above the value, in a wide table or an extract.")
CELL = Column("cell", "text", "The value's cell, such as D4, in a wide sheet or an extract from a workbook.")
ALSO_FROM = Column(
    "also_from",
    "text",
    "The other rows that were added up or joined into this record: their places, as JSON.",
)
PLACE_IN_LINE = (HEADING, CELL, ALSO_FROM)
RULE = Column("rule", "text", "The rule's name, as a waiver would give it.")
MESSAGE = Column("message", "text", "What was found, in words.")

_COLUMN = Column("column_name", "text", "The column that the rule looked at.")
_SEVERITY = Column("severity", "text", "An error holds a stock back unless waived; a warning does not.")
_ORIGIN = Column("origin_id", "text", "The reading that gave this row.")
_RAISED_FOR = Column(
    "raised_for", "text", "The stock whose assessment raised this; null if loading the records did."
)

SOURCE_FILES = Table(
    "source_files",
    "ledger",
    "Each version of each record file that was read.",
    (
        READING_ID,
        TABLE_NAME,
        FILE,
        FILE_HASH,
        Column("read_options", "text", "The settings from percid.toml with which it was read, as JSON."),
        Column("rows", "integer", "The number of rows read."),
        Column("added_at", "timestamp", "When it was first read.", unit="UTC"),
        Column("retired_at", "timestamp", "When it was found corrected or removed.", unit="UTC"),
        Column("is_current", "boolean", "Whether the project had this version at the last refresh."),
        Column("notes", "text", "The columns and rows that an extract passed over."),
    ),
    key=("reading_id",),
)

_FINDING = (
    STOCK,
    _SEVERITY,
    RULE,
    MESSAGE,
    TABLE_NAME,
    FILE,
    SHEET,
    LINE,
    HEADING,
    _COLUMN,
    Column("value", "text", "The value at fault."),
    Column("series", "text", "The fleet or survey concerned."),
    Column("year", "integer", "The year concerned."),
    Column("age", "integer", "The age concerned."),
    Column("waiver", "text", "The reason for which it was waived; null if it was not."),
    Column("left_out", "boolean", "Whether the waiver keeps the row out of the assessment."),
)

FINDINGS = Table(
    "findings",
    "ledger",
    "What the last refresh found wrong or doubtful. A finding with no stock touches every stock.",
    (*_FINDING, _RAISED_FOR),
)

_EXPECTATION = (
    STOCK,
    TABLE_NAME,
    RULE,
    _COLUMN,
    Column("expectation", "text", "The type of Great Expectations expectation."),
    _SEVERITY,
    Column("success", "boolean", "Whether every row met it."),
    Column("element_count", "integer", "The number of rows checked."),
    Column("unexpected_count", "integer", "The number of rows that did not meet it."),
)

EXPECTATIONS = Table(
    "expectations",
    "ledger",
    "The result of each expectation at the last refresh, met or not.",
    (*_EXPECTATION, _RAISED_FOR),
)

WAIVERS = Table(
    "waivers",
    "ledger",
    "The waivers in percid.toml at the last refresh.",
    (
        RULE,
        Column("reason", "text", "Why the rule is waived."),
        Column("applies_to", "text", "The rows that it names, as JSON."),
    ),
)

RELEASES = Table(
    "releases",
    "ledger",
    "One row for each release.",
    (
        STOCK,
        ASSESSMENT_YEAR,
        RELEASE_ID,
        Column("name", "text", "The stock's full name, from its stock file."),
        Column("created_at", "timestamp", "When the release was made.", unit="UTC"),
        Column("software_version", "text", "percid's version, and after the + a hash of its code."),
        Column("settings_hash", "text", "A hash of the stock file's settings, without comments or layout."),
        Column("records_hash", "text", "A hash of the values in this release's input tables."),
        Column("waivers_hash", "text", "A hash of the waivers that applied."),
        Column("stock_file", "text", "The whole text of the stock file."),
        Column(
            "is_current", "boolean", "Whether schema published shows it: its year's approved one, or newest."
        ),
        Column("is_newest", "boolean", "Whether schema draft shows it: its year's last refresh gave it."),
        Column(
            "standing",
            "text",
            "Provisional while provisional_reasons has any for it, unless it is approved.",
            allowed=("provisional", "complete", "approved"),
        ),
        Column(
            "stood_before_adoption",
            "boolean",
            "Whether it is the last that stood before its quota year's adopted TAC was loaded.",
        ),
    ),
    key=("release_id",),
)

STATUS = Table(
    "status",
    "ledger",
    "How each stock's refresh ended. Advice is out of date unless the outcome is published or unchanged.",
    (
        STOCK,
        replace(ASSESSMENT_YEAR, meaning="The assessment year that was tried, if the refresh got that far."),
        replace(RELEASE_ID, meaning="The release that readers see; an earlier one for a stock held back."),
        Column(
            "outcome",
            "text",
            "Unchanged: so is the published release, though a draft may be new. "
            "Held: its records or fit allow no advice. Failed: a wrong setting or a fault. "
            "Removed: its stock file is gone. Unfinished: the refresh is still running, or was stopped.",
            allowed=("published", "unchanged", "held", "failed", "removed", "unfinished"),
        ),
        Column("reason", "text", "Why it was held back, failed or is unfinished."),
        Column("requested_year", "integer", "The year asked for; null if the refresh took the latest."),
        Column(
            "refreshed_at", "timestamp", "When the refresh ended, or began if it is unfinished.", unit="UTC"
        ),
        Column("is_current", "boolean", "Whether this is the stock's last refresh."),
    ),
)

HELD_CHECKLISTS = Table(
    "held_checklists",
    "ledger",
    "The whole checklist of each fit that failed it at the last refresh, and so has no release.",
    (
        STOCK,
        ASSESSMENT_YEAR,
        Column("check_name", "text", "What was checked."),
        Column("status", "text", "How the fit did.", allowed=("pass", "warning", "fail")),
        MESSAGE,
    ),
)

STORED_FINDINGS = Table(
    "stored_findings",
    "ledger",
    "What the reader found in each version of each file, before waivers.",
    (_ORIGIN, *_FINDING),
    private=True,
)

ABSENT_COLUMNS = Table(
    "absent_columns",
    "ledger",
    "The columns of results that were declared after a release was made, and so are no part of it.",
    (RELEASE_ID, replace(TABLE_NAME, meaning="The table."), replace(_COLUMN, meaning="The column.")),
    private=True,
)

TABLES = (
    STATUS,
    RELEASES,
    SOURCE_FILES,
    FINDINGS,
    EXPECTATIONS,
    WAIVERS,
    HELD_CHECKLISTS,
    STORED_FINDINGS,
    ABSENT_COLUMNS,
)
