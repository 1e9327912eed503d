"""Results that are made on demand, or that belong to no one stock."""

from dataclasses import replace

from warehouse.schema import Column, Table
from warehouse.tables.ledger import ASSESSMENT_YEAR, RELEASE_ID, STOCK

STUDY_ID = Column("study_id", "text", "The study: a hash of its inputs, settings and software; see studies.")

STUDIES = Table(
    "studies",
    "ledger",
    "One row for each study: results that are stored for good, beside the releases.",
    (
        replace(STOCK, meaning="The stock studied, if there is one."),
        replace(ASSESSMENT_YEAR, meaning="The assessment year of the release studied."),
        replace(RELEASE_ID, meaning="The release studied, whose lineage is the study's too."),
        STUDY_ID,
        Column("kind", "text", "What made it; usually a command."),
        Column("name", "text", "Its name among those of its kind; usually that of its settings file."),
        Column("settings", "text", "The whole text of its settings."),
        Column("software_version", "text", "percid's version, and after the + a hash of its code."),
        Column("created_at", "timestamp", "When it was stored.", unit="UTC"),
        Column(
            "is_current",
            "boolean",
            "Whether schema published shows it: the latest of its kind, name, stock and year, drafts aside.",
        ),
        Column("is_newest", "boolean", "Whether schema draft shows it."),
        Column("use_order", "integer", "Higher for a study that was run, or asked for again, more lately."),
        Column(
            "carried_from", "text", "The study that it copies, of an earlier release with the same numbers."
        ),
    ),
    key=("study_id",),
)

TABLES = (STUDIES,)
