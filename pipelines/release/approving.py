"""Approving a release, and undoing an approval."""

from pipelines.errors import HeldBackError, SettingsError
from pipelines.release.choosing import one_release
from warehouse.approvals import approval_in_force, record_approval, record_undoing
from warehouse.latest import UP_TO_DATE
from warehouse.rows import Row, rows_of
from warehouse.store import Warehouse


def release_to_approve(warehouse: Warehouse, stock: str, year: int | None, named: str | None) -> Row:
    """The newest release of the year, by default the latest year, or the one whose id starts with `named`."""
    latest = one_release(warehouse, stock, draft=True)
    releases = rows_of(warehouse.connection, "FROM releases WHERE stock = ? ORDER BY assessment_year", stock)
    of_year = [each for each in releases if year in (None, each["assessment_year"])]
    if not of_year:
        years = ", ".join(dict.fromkeys(str(each["assessment_year"]) for each in releases))
        raise SettingsError(
            f"{stock} has no release for assessment year {year}. It has: {years}. "
            "The assessment year is the last year of data, and the one before the quota year."
        )
    if named is None:
        return latest if year is None else next(each for each in of_year if each["is_newest"])
    found = [each for each in of_year if named and each["release_id"].startswith(named)]
    if len(found) != 1:
        raise SettingsError(
            f"{named!r} is not the start of one release_id of {stock}; history.releases lists them."
        )
    return found[0]


def approve(warehouse: Warehouse, release: Row, by: str, note: str | None) -> bool:
    """False if that release is the approved one already."""
    if release["standing"] == "approved":
        return False
    if not note and (doubts := _doubts(warehouse, release)):
        raise HeldBackError(
            "\n".join([*doubts, "Nothing was approved. To approve it as it is, say why with --note."])
        )
    record_approval(warehouse, release, by, note)
    return True


def undo(warehouse: Warehouse, release: Row, by: str, note: str | None) -> Row:
    """Undo the approval in force for the release's year, and return it."""
    stock, year = release["stock"], release["assessment_year"]
    if (approval := approval_in_force(warehouse, stock, year)) is None:
        raise SettingsError(f"{stock} has no approval to undo for assessment year {year}.")
    record_undoing(warehouse, approval, by, note)
    return approval


def _doubts(warehouse: Warehouse, release: Row) -> list[str]:
    stock, lines = release["stock"], []
    sql = "FROM provisional_reasons WHERE release_id = ? ORDER BY rowid"
    if reasons := rows_of(warehouse.connection, sql, release["release_id"]):
        lines += [f"The advice for {stock} is provisional.", *(f"  {each['message']}" for each in reasons)]
    sql = "FROM status WHERE stock = $1 AND coalesce(assessment_year, requested_year, $2) = $2 ORDER BY rowid"
    refreshes = rows_of(warehouse.connection, sql, stock, release["assessment_year"])
    if refreshes and (outcome := refreshes[-1]["outcome"]) not in UP_TO_DATE:
        lines.append(f"The advice for {stock} is out of date: its last refresh has the outcome {outcome}.")
    return lines
