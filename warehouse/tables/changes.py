"""Why the advice moved, and what it has been."""

from warehouse.schema import Column, Table
from warehouse.tables.advice import AREA, QUOTA_YEAR, UNIT
from warehouse.tables.ledger import FILE, LINE, SHEET

SINCE_LAST_YEAR = "since last year"
SINCE_APPROVAL = "since approval"

_COMPARISON = Column(
    "comparison",
    "text",
    f"`{SINCE_LAST_YEAR}`, or for a draft `{SINCE_APPROVAL}`; else what percid diff compared.",
)
_STEP = Column("step", "integer", "The step's place in the order in which they were taken.")

RAH_CHANGES = Table(
    "rah_changes",
    "study",
    "The change in the mean RAH from an earlier assessment, as steps that sum to it. Their order matters.",
    (
        _COMPARISON,
        Column("from_year", "integer", "The earlier assessment year."),
        Column(
            "from_release_id", "text", "The earlier release; null if today's records were cut to that year."
        ),
        AREA,
        UNIT,
        _STEP,
        Column("cause", "text", "What this step changed."),
        Column("rah_before", "number", "The RAH before the step."),
        Column("rah_after", "number", "The RAH after it."),
        Column("change", "number", "rah_after less rah_before."),
        Column("note", "text", "Why this step could not be assessed alone, if so. The next one includes it."),
    ),
)

RAH_CHANGE_DETAILS = Table(
    "rah_change_details",
    "study",
    "The rows and settings behind each step of rah_changes, the most changed first.",
    (
        _COMPARISON,
        _STEP,
        Column("item", "text", "The record's key and column, or the setting."),
        Column("was", "text", "Its earlier value; for a new year's record, the value expected."),
        Column("now", "text", "Its later value."),
        FILE,
        SHEET,
        LINE,
    ),
)

PAST_ADVICE = Table(
    "past_advice",
    "study",
    "What each year's release of record advised, beside what is now thought and what was caught.",
    (
        AREA,
        QUOTA_YEAR,
        Column("advised_in_release", "text", "The release that gave this advice."),
        Column(
            "abundance_then",
            "number",
            "That release's forecast for 1 January of the quota year.",
            unit="fish",
        ),
        Column("abundance_now", "number", "This release's figure for the same day.", unit="fish"),
        UNIT,
        Column("rah_mean", "number", "The mean RAH advised."),
        Column("tac", "number", "The TAC by the rule."),
        Column("adopted_tac", "number", "The committee's TAC."),
        Column("harvest", "number", "The landings in the quota year, as this release fits them."),
    ),
)

TABLES = (RAH_CHANGES, RAH_CHANGE_DETAILS, PAST_ADVICE)
