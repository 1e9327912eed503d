"""What stands between a release and its approval, who approved it, and the quotas that follow."""

from dataclasses import replace

from warehouse.schema import Column, Table
from warehouse.tables.advice import AREA, QUOTA_YEAR, UNIT
from warehouse.tables.ledger import ASSESSMENT_YEAR, MESSAGE, RELEASE_ID, RULE, STOCK

PROVISIONAL_REASONS = Table(
    "provisional_reasons",
    "ledger",
    "Why a release is provisional, or would be if it were not approved.",
    (
        STOCK,
        ASSESSMENT_YEAR,
        RELEASE_ID,
        replace(RULE, meaning="The name of the rule or check."),
        Column("series", "text", "The fleet or survey whose records are awaited."),
        MESSAGE,
    ),
)

APPROVALS = Table(
    "approvals",
    "ledger",
    "Each approval of a release, and each undoing of one. No row is ever removed.",
    (
        Column("number", "integer", "Its place among the project's decisions, counting from 1."),
        STOCK,
        ASSESSMENT_YEAR,
        RELEASE_ID,
        Column("action", "text", "What was decided.", allowed=("approved", "undone")),
        Column("decided_by", "text", "Who decided it, as they gave their name."),
        Column("decided_at", "timestamp", "When.", unit="UTC"),
        Column("note", "text", "Why."),
        Column("undoes", "integer", "The number of the approval that this row undoes."),
        Column("is_in_force", "boolean", "Whether this is the approval that its stock and year now have."),
    ),
    key=("number",),
)

ADVICE_OF_RECORD = Table(
    "advice_of_record",
    "ledger",
    "Each quota year's approved TAC, shared out: the adopted TAC once it is in the records.",
    (
        STOCK,
        ASSESSMENT_YEAR,
        replace(RELEASE_ID, meaning="The approved release."),
        AREA,
        QUOTA_YEAR,
        UNIT,
        Column("advised_tac", "number", "The area's TAC by the rule, in the approved release."),
        Column(
            "adopted_tac", "number", "The committee's TAC for the area, once it is in the quotas records."
        ),
        Column("jurisdiction", "text", "Named as in the approved release's shares; null if it has none."),
        Column("share", "number", "Its share; an area's shares sum to 1."),
        Column("tac", "number", "Its share times adopted_tac, or until there is one, times advised_tac."),
        Column("approved_by", "text", "Who approved the release."),
        Column("approved_at", "timestamp", "When.", unit="UTC"),
    ),
)

TABLES = (PROVISIONAL_REASONS, APPROVALS, ADVICE_OF_RECORD)
