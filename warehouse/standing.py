"""What follows from a stock's approvals: the releases and studies on show, their standing, and the quotas.

Releases and studies never change. All that is written here is in the ledgers, and is worked out afresh
from them, so it cannot depend on the order of events.
"""

from warehouse.store import Warehouse

_APPROVALS = """
UPDATE approvals SET is_in_force = number IN (
    SELECT max(number) FROM approvals
    WHERE action = 'approved' AND number NOT IN (SELECT undoes FROM approvals WHERE action = 'undone')
    GROUP BY stock, assessment_year
) WHERE stock = $1
"""

# A release of format 1 keeps a null standing until pipelines/release/provisional.py has judged it.
_RELEASES = """
UPDATE releases SET
    is_current = coalesce(
        release_id = (
            SELECT a.release_id FROM approvals a
            WHERE a.is_in_force AND a.stock = $1 AND a.assessment_year = releases.assessment_year
        ),
        is_newest
    ),
    standing = CASE
        WHEN standing IS NULL THEN NULL
        WHEN release_id IN (SELECT release_id FROM approvals WHERE is_in_force) THEN 'approved'
        WHEN release_id IN (SELECT release_id FROM provisional_reasons) THEN 'provisional'
        ELSE 'complete'
    END
WHERE stock = $1
"""

# A release's own study comes before a later one of another release. A draft's is never shown in `published`.
_STUDIES = """
UPDATE studies SET is_current = chosen.is_current, is_newest = chosen.is_newest
FROM (
    SELECT
        s.study_id,
        coalesce(r.is_current OR shown.standing IS DISTINCT FROM 'approved'
            OR (r.created_at < shown.created_at AND NOT r.is_newest), true) AS may_show,
        may_show AND 1 = row_number() OVER (
            alike ORDER BY may_show DESC, r.is_current IS TRUE DESC, s.use_order DESC
        ) AS is_current,
        1 = row_number() OVER (alike ORDER BY r.is_newest IS TRUE DESC, s.use_order DESC) AS is_newest
    FROM studies s
    LEFT JOIN releases r USING (release_id)
    LEFT JOIN (FROM releases WHERE is_current) shown
        ON shown.stock = s.stock AND shown.assessment_year = s.assessment_year
    WHERE s.stock = $1
    WINDOW alike AS (PARTITION BY s.kind, s.name, s.assessment_year)
) chosen
WHERE studies.study_id = chosen.study_id
"""

# The committee adopts a TAC after the approval, so it is taken from the newest releases: next year's if
# there is one, since a refresh no longer assesses this year by then.
_ADVICE_OF_RECORD = """
INSERT INTO advice_of_record BY NAME
WITH newest AS (SELECT tac.* FROM tac JOIN releases USING (release_id) WHERE is_newest AND tac.stock = $1),
advised AS (
    SELECT
        t.stock, t.assessment_year, t.release_id, t.area, t.quota_year, t.unit, t.tac AS advised_tac,
        CASE
            WHEN later.release_id IS NOT NULL THEN later.previous_tac
            WHEN same.release_id IS NOT NULL THEN same.adopted_tac
            ELSE t.adopted_tac
        END AS adopted_tac,
        a.decided_by AS approved_by, a.decided_at AS approved_at
    FROM approvals a
    JOIN tac t USING (release_id)
    LEFT JOIN newest same ON (same.area, same.unit, same.quota_year) = (t.area, t.unit, t.quota_year)
    LEFT JOIN newest later ON (later.area, later.unit, later.quota_year) = (t.area, t.unit, t.quota_year + 1)
    WHERE a.is_in_force AND a.stock = $1
)
SELECT
    advised.*, s.jurisdiction, coalesce(s.share, 1) AS share,
    coalesce(s.share, 1) * coalesce(adopted_tac, advised_tac) AS tac
FROM advised LEFT JOIN tac_shares s USING (release_id, area)
ORDER BY advised.quota_year, advised.area, s.rowid
"""


def settle(warehouse: Warehouse, stock: str) -> None:
    """Call inside the transaction that changes a stock's releases, approvals or provisional reasons."""
    [(has_approvals,)] = warehouse.connection.execute(
        "SELECT count(*) > 0 FROM approvals WHERE stock = ?", [stock]
    ).fetchall()
    if has_approvals:
        warehouse.execute(_APPROVALS, stock)
        warehouse.execute("DELETE FROM advice_of_record WHERE stock = ?", stock)
        warehouse.execute(_ADVICE_OF_RECORD, stock)
    warehouse.execute(_RELEASES, stock)
    settle_studies(warehouse, stock)


def settle_studies(warehouse: Warehouse, stock: str) -> None:
    warehouse.execute(_STUDIES, stock)
