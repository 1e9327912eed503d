"""The figures of a trial that stand beside the published ones, on the page and in its workbook."""

from collections.abc import Iterator
from typing import NamedTuple

from pipelines.reports.dashboard.wording import proper
from pipelines.reports.workbench.trials import Results

_FIGURES = (
    ("TAC by the rule", "tac", "tac", "catch"),
    ("RAH", "rah", "rah_mean", "catch"),
    ("RAH, low end", "rah", "rah_min", "catch"),
    ("RAH, high end", "rah", "rah_max", "catch"),
    ("Risk at the TAC", "tac", "risk_at_tac", "chance"),
    ("Risk by averaged curves", "tac", "risk_at_tac_averaged", "chance"),
    ("Target F", "rah", "f_target", "per year"),
    ("Final abundance", "stock_summary", "abundance", "fish"),
    ("Final SSB", "stock_summary", "ssb_kg", "kg"),
    ("SSB limit", "rah", "ssb_limit_kg", "kg"),
)


class Compared(NamedTuple):
    name: str
    unit: str  # "chance" for a probability, and "year" for a year
    published: float | None
    trial: float | None

    @property
    def heading(self) -> str:
        return self.name if self.unit in ("chance", "year") else f"{self.name} ({self.unit})"

    @property
    def change(self) -> float | None:
        if self.unit in ("chance", "year") or not self.published or self.trial is None:
            return None
        return self.trial / self.published - 1


def compared(published: Results, trial: Results, area: str) -> Iterator[Compared]:
    def both(table: str, column: str, **values: str) -> list[float | None]:
        found = (side.rows(table, area=area, **values) for side in (published, trial))
        return [max(rows, key=lambda row: row.get("year", 0)).get(column) if rows else None for rows in found]

    catch, old_catch = (side.row("tac", area=area).get("unit") for side in (trial, published))
    figures = [(name, unit, both(table, column)) for name, table, column, unit in _FIGURES]
    for share in trial.rows("tac_shares", area=area):
        who = share["jurisdiction"]
        figures.append((f"{proper(who)}'s share", "catch", both("tac_shares", "tac", jurisdiction=who)))
    if own := trial.own_tac(area):
        risks = [row["risk"] for row in own if row["risk"] is not None]
        figures += [
            ("Your TAC", "catch", [None, own[0]["catch"]]),
            ("Risk at your TAC", "chance", [None, own[0]["risk"]]),
            ("Its highest yearly risk", "chance", [None, max(risks, default=None)]),
        ]
        for share in trial.rows("tac_shares", area=area):
            figures.append(
                (
                    f"{proper(share['jurisdiction'])}'s part of it",
                    "catch",
                    [None, share["share"] * own[0]["catch"]],
                )
            )
    if len(set(years := both("stock_summary", "year"))) > 1:
        figures.insert(0, ("Last year of data", "year", years))
    for name, unit, (old, new) in figures:
        if unit == "catch":
            unit, old = str(catch or old_catch), old if catch in (None, old_catch) else None
        if old is not None or new is not None:
            yield Compared(name, unit, old, new)
