"""A release's standing in words, so that the command, `explain`, the dashboard and the workbook agree."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from warehouse.rows import Row, rows_of


@dataclass(frozen=True)
class Standing:
    word: str | None  # provisional, complete or approved
    reasons: list[Row]  # of provisional_reasons
    approval: Row  # empty if it has none
    draft: Row  # the newer release that waits; empty if none does
    changes: list[str]  # how that draft's advice differs from this release's

    @property
    def doubts(self) -> list[str]:
        return [reason["message"] for reason in self.reasons]

    @property
    def remedy(self) -> str:
        if self.word != "provisional" or not any(reason["series"] for reason in self.reasons):
            return ""
        return "If awaited records will not come, say so with a waiver of the rule awaited_records."

    @property
    def approved_by(self) -> str:
        note = f" Note: {self.approval['note']}" if self.approval["note"] else ""
        return f"Approved by {self.approval['decided_by']} on {self.approval['decided_at']:%Y-%m-%d}.{note}"

    @property
    def draft_remark(self) -> str:
        name = f"A newer release, {self.draft['release_id']},"
        if not self.changes:
            return f"{name} gives the same advice, so it needs no approval."
        kind = "a provisional draft" if self.draft["standing"] == "provisional" else "a draft"
        return f"{name} waits as {kind}, and changes nothing unless it is approved."

    def lines(self) -> list[str]:
        """For a terminal. None for complete advice."""
        lines = []
        if self.approval:
            lines.append(self.approved_by)
        if self.reasons:
            lines.append(
                "The approved release has these gaps or doubts:"
                if self.approval
                else "The advice is provisional."
            )
            lines += [f"  {doubt}" for doubt in (*self.doubts, self.remedy) if doubt]
        if self.draft:
            lines += [self.draft_remark, *(f"  {change}" for change in self.changes)]
        return lines


def standing_of(connection: DuckDBPyConnection, release_id: str, history: str = "") -> Standing:
    """`history` is "history." for the published file, and empty for the warehouse."""
    [release] = rows_of(connection, f"FROM {history}releases WHERE release_id = ?", release_id)
    sql = f"FROM {history}provisional_reasons WHERE release_id = ? ORDER BY rowid"
    reasons = rows_of(connection, sql, release_id)
    if release["standing"] != "approved":
        return Standing(release["standing"], reasons, {}, {}, [])
    [approval] = rows_of(connection, "FROM approvals WHERE is_in_force AND release_id = ?", release_id)
    if release["is_newest"]:
        return Standing("approved", reasons, approval, {}, [])
    sql = f"FROM {history}releases WHERE is_newest AND stock = ? AND assessment_year = ?"
    [draft] = rows_of(connection, sql, release["stock"], release["assessment_year"])
    changes = advice_changes(connection, release_id, draft["release_id"], history)
    return Standing("approved", reasons, approval, draft, changes)


def advice_changes(connection: DuckDBPyConnection, earlier: str, later: str, history: str = "") -> list[str]:
    """Each TAC, RAH and share that differs between two releases, with both values."""
    old, new = (_figures(connection, release_id, history) for release_id in (earlier, later))
    return [
        f"{name} goes from {_shown(old.get(name))} to {_shown(new.get(name))}."
        for name in old | new
        if not _are_alike(old.get(name), new.get(name))
    ]


Figure = tuple[float, str] | None  # a value and its unit


def _figures(connection: DuckDBPyConnection, release_id: str, history: str) -> dict[str, Figure]:
    figures: dict[str, Figure] = {}
    for table, name, value, unit in (
        ("tac", "'The TAC'", "tac", "unit"),
        ("rah", "'The mean RAH'", "rah_mean", "unit"),
        ("tac_shares", "'The share of ' || jurisdiction", "100 * share", "'%'"),
    ):
        sql = (
            f"SELECT {name}, area, {value}, {unit} FROM {history}{table} WHERE release_id = ? ORDER BY rowid"
        )
        for label, area, *figure in connection.execute(sql, [release_id]).fetchall():
            figures[label if area == "all" else f"{label} in {area}"] = (figure[0], figure[1])
    return figures


def _are_alike(old: Figure, new: Figure) -> bool:
    return bool(old and new and old[1] == new[1] and abs(old[0] - new[0]) <= 1e-5 * abs(new[0]))


def _shown(figure: Figure) -> str:
    if figure is None:
        return "none"
    return f"{figure[0]:g}%" if figure[1] == "%" else f"{figure[0]:,.0f} {figure[1]}"
