"""Which of a kind of study is the latest, and carrying studies over to a release with the same numbers."""

import hashlib

from warehouse.catalog import tables_of
from warehouse.sql import quoted
from warehouse.standing import settle_studies
from warehouse.store import Warehouse


def make_latest(warehouse: Warehouse, study_id: str) -> None:
    """Among the studies of its kind, name, stock and year."""
    alike = warehouse.connection.execute(
        "SELECT s.study_id, s.stock, s.use_order, s.is_newest FROM studies s, studies own "
        "WHERE own.study_id = ? AND (s.kind, s.name) = (own.kind, own.name) "
        "AND s.stock IS NOT DISTINCT FROM own.stock "
        "AND s.assessment_year IS NOT DISTINCT FROM own.assessment_year ORDER BY s.use_order NULLS FIRST",
        [study_id],
    ).fetchall()
    latest, stock, order, is_newest = alike[-1]
    if latest == study_id and order is not None and is_newest:
        return
    warehouse.execute("UPDATE studies SET use_order = ? WHERE study_id = ?", (order or 0) + 1, study_id)
    if stock is not None:
        settle_studies(warehouse, stock)
    else:
        warehouse.execute(
            "UPDATE studies SET is_current = (study_id = $1), is_newest = (study_id = $1) "
            "WHERE list_contains($2, study_id)",
            study_id,
            [each[0] for each in alike],
        )


def carry_studies(warehouse: Warehouse, earlier: str, later: str) -> None:
    """Copy the studies that someone asked for from one release to another, inside the later's transaction.

    Those that a refresh makes by itself are made again.
    """
    studies = warehouse.connection.execute(
        "SELECT arg_max(study_id, use_order) FROM studies WHERE release_id IN ($1, $2) "
        "AND kind NOT IN ('diff', 'past advice') AND (kind, settings) != ('diagnostics', 'quick') "
        "GROUP BY kind, name HAVING bool_and(release_id = $1) ORDER BY 1",
        [earlier, later],
    ).fetchall()
    for (study_id,) in studies:
        copy_id = hashlib.sha256(f"{study_id} {later}".encode()).hexdigest()[:16]
        for name in ("studies", *tables_of("study")):
            source = ", $1 AS carried_from" if name == "studies" else ""
            warehouse.execute(
                f"INSERT INTO {quoted(name)} SELECT * REPLACE ($2 AS study_id, $3 AS release_id{source}) "
                f"FROM {quoted(name)} WHERE study_id = $1 ORDER BY rowid",
                study_id,
                copy_id,
                later,
            )
        make_latest(warehouse, copy_id)
