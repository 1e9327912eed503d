"""The committee adopts a TAC on the advice that stood at the time, and is judged against no other."""

from collections.abc import Iterator, Mapping
from math import isclose
from typing import Any

import polars as pl

from pipelines.steps.calls import Tables
from warehouse.approvals import releases_of_record
from warehouse.latest import latest_year
from warehouse.rows import Row, rows_of
from warehouse.store import Warehouse

DEPARTURE = "adopted_tac_differs"
ADVICE_MOVED = "advice_moved_after_adoption"


def is_hindsight(warehouse: Warehouse, stock: str, year: int, requested_year: int | None) -> bool:
    """Whether an earlier year was asked for when a later one had been assessed."""
    if requested_year is None:
        return False
    releases = rows_of(warehouse.connection, "FROM releases WHERE is_current AND stock = ?", stock)
    refreshes = rows_of(warehouse.connection, "FROM status WHERE stock = ? ORDER BY rowid", stock)
    return year < latest_year(releases, refreshes)


def has_adopted_tac(results: Tables) -> bool:
    return "tac" in results and results["tac"]["adopted_tac"].count() > 0


def with_adoption_judged(
    warehouse: Warehouse, release: Mapping[str, Any], results: Tables, in_hindsight: bool
) -> Tables:
    """The results, less any warning that sets the adopted TAC against advice that the committee never saw."""
    if not has_adopted_tac(results):
        return results
    warnings = results["warnings"]
    others = warnings.filter(pl.col("rule") != DEPARTURE)
    of_record = releases_of_record(warehouse, release["stock"]).get(release["assessment_year"])
    if of_record is None:
        return results | {"warnings": others if in_hindsight else warnings}
    sql = "FROM tac JOIN rah USING (release_id, area, unit) WHERE release_id = ?"
    stood = {(row["area"], row["unit"]): row for row in rows_of(warehouse.connection, sql, of_record)}
    rows = [
        {"step": "advice", "rule": rule, "message": f"{now['area']}: {text}" if len(stood) > 1 else text}
        for now in results["tac"].drop_nulls("adopted_tac").to_dicts()
        if (then := stood.get((now["area"], now["unit"])))
        for rule, text in _remarks(then, now)
    ]
    return results | {"warnings": pl.concat([others, pl.DataFrame(rows, warnings.schema)])}


def _remarks(then: Row, now: Row) -> Iterator[tuple[str, str]]:
    from assessment.harvest.report import ROUNDING

    adopted, advised, today = (
        f"{value:,.0f} {now['unit']}" for value in (now["adopted_tac"], then["tac"], now["tac"])
    )
    has_range = then["under_p_star"] and then["rah_min"] is not None
    low, high = (then["rah_min"], then["rah_max"]) if has_range else (then["tac"], then["tac"])
    if not now["adopted_reason"] and not low * (1 - ROUNDING) <= now["adopted_tac"] <= high * (1 + ROUNDING):
        yield (
            DEPARTURE,
            f"The TAC adopted for {now['quota_year']} ({adopted}) differs from the advice that stood "
            f"({advised}), and its quotas record gives no reason.",
        )
    if not isclose(then["tac"], now["tac"], rel_tol=1e-5):
        yield (
            ADVICE_MOVED,
            f"The TAC for {now['quota_year']} was adopted ({adopted}) when the advice was {advised}, "
            f"in release {then['release_id']}. The rule now gives {today}, which changes no adopted quota.",
        )
