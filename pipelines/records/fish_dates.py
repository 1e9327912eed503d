"""A fish with no date takes that of its set or interview."""

import polars as pl

from pipelines.fingerprints import code_fingerprint, fingerprint
from quality.rows import long_row_schema
from warehouse import sources
from warehouse.store import Warehouse
from warehouse.tables.fish import FISH
from warehouse.tables.ledger import PLACE_IN_LINE

_UNDATED = "fish.date IS NULL AND fish.sample IS NOT NULL"
_DATES = f"""
    WITH samples AS (
        SELECT 'survey' AS source, program, year, sample, date, reading_id FROM survey_sets
        UNION ALL SELECT 'creel', program, year(date), interview, date, reading_id FROM creel_interviews
    )
    SELECT fish.source, fish.program, fish.year, fish.sample, min(samples.date) AS sampled_on
    FROM (SELECT DISTINCT source, program, year, sample FROM fish WHERE reading_id = ? AND {_UNDATED}) fish
    JOIN samples USING (source, program, sample)
    WHERE samples.reading_id IN (SELECT reading_id FROM source_files WHERE is_current)
        AND (fish.year IS NULL OR fish.year = samples.year)
    GROUP BY ALL HAVING count(DISTINCT samples.date) = 1 ORDER BY ALL
"""


def with_dates(warehouse: Warehouse, reading_ids: list[str], known: set[str]) -> list[str]:
    """The readings to use for these of `fish`. Sets and interviews must be current by now.

    Dated fish are a reading of their own, whose id holds the dates: a corrected set reaches every step.
    """
    if not reading_ids:
        return []
    undated = set(warehouse.query(f"SELECT DISTINCT reading_id FROM fish WHERE {_UNDATED}")["reading_id"])
    return [_dated(warehouse, each, known) if each in undated else each for each in reading_ids]


def _dated(warehouse: Warehouse, reading_id: str, known: set[str]) -> str:
    dates = warehouse.query(_DATES, reading_id)
    if dates.is_empty():
        return reading_id
    dated_id = fingerprint(reading_id, dates.write_csv(), code_fingerprint(__name__))
    if dated_id not in known:
        date = pl.coalesce("date", "sampled_on")
        rows = (
            warehouse.query("FROM fish WHERE reading_id = ? ORDER BY rowid", reading_id)
            .join(dates, on=dates.columns[:-1], how="left", nulls_equal=True, maintain_order="left")
            .with_columns(date=date, year=pl.coalesce("year", date.dt.year()))
            .select(*long_row_schema(FISH), *(column.name for column in PLACE_IN_LINE))
        )
        [source] = (
            warehouse.select("source_files", reading_id=reading_id)
            .drop("rows", "added_at", "retired_at", "is_current")
            .to_dicts()
        )
        findings = warehouse.select("stored_findings", origin_id=reading_id).drop("origin_id")
        sources.store_reading(warehouse, source | {"reading_id": dated_id}, rows, findings)
        known.add(dated_id)
    return dated_id
