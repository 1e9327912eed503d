"""What becomes of a slip: it is held, named, harmless or silent."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import polars as pl

from assessment.checks import require_passed
from assessment.errors import AssessmentError
from benchmarks.slips.planting import Slip, all_slips
from benchmarks.slips.refreshing import Refresh, read_project
from pipelines.examples.demo import write_demo
from pipelines.project.recipes import BIOLOGY
from pipelines.release.advising import advice_of, warnings_of
from pipelines.release.fitting import Assessment, assess
from pipelines.studies.diagnostics import diagnostic_tables

PLAN = Path(__file__).resolve().parents[2] / "tests" / "cases" / "walleye-plan"
LARGE_MOVE = 0.1
RESULTS = ("harmless", "held", "named", "silent")


class Outcome(NamedTuple):
    result: str
    rule: str = ""  # that held the stock or named the slip
    move: float | None = None  # the larger of the RAH's and the TAC's, where it came to a fit


class Remark(NamedTuple):
    """A finding, a warning of the fit or the advice, or a failed diagnostic."""

    rule: str
    about: str  # its table, series and message
    holds: bool = False

    @property
    def gist(self) -> tuple[str, str]:
        """Without the figures, which any slip may nudge. Years stay."""
        return self.rule, re.sub(r"\b(?!(19|20)\d\d\b)\d[\d.,]*", "", self.about)


class Campaign:
    """One project, and what is said of it when it has no slip. Only what is new can name a slip."""

    def __init__(self, project: str, seed: int = 0) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, project)
            if project == "demo":
                write_demo(folder)
            else:
                shutil.copytree(PLAN, folder)
            self.clean = Refresh(*read_project(folder, "walleye"))
        self.slips = list(all_slips(project, dict(self.clean.tables), seed))
        touched = {slip.source.table for slip in self.slips}
        remarks = [each for name in touched for each in _of_findings(self.clean.table_findings(name))]
        remarks += _of_findings([self.clean.stock_findings()])
        assert self.clean.sound is not None, "the clean project is held back"
        clean = assess(self.clean.sound.for_advice)
        remarks += [*_of_fit(clean), *_of_diagnostics(clean)]
        self.usual = {remark.gist for remark in remarks}
        self.advice = _rah_and_tac(clean)

    def judge(self, slip: Slip) -> Outcome:
        table, program = slip.source.table, slip.source.name
        tables = {**self.clean.tables, table: slip.plant(self.clean.tables[table])}
        readers = {
            at: recipe.series
            for at, recipe in enumerate(self.clean.recipes)
            if table in recipe.selection and program in (recipe.selection[table]["program"] or [program])
        }
        unchanged = {at: frames for at, frames in self.clean.derived.items() if at not in readers}
        names = {"biology" if series == BIOLOGY else series for series in readers.values()}
        names |= {table, program or table}
        try:
            return self._follow(Refresh(self.clean.file, tables, unchanged), table, names)
        except AssessmentError:
            return Outcome("held", "no fit or advice")

    def _follow(self, refresh: Refresh, table: str, names: set[str]) -> Outcome:
        def naming(remarks: Iterable[Remark]) -> Outcome | None:
            named = None
            for remark in remarks:
                if remark.holds:
                    return Outcome("held", remark.rule)
                if remark.gist not in self.usual and any(name in remark.about for name in names):
                    named = named or Outcome("named", remark.rule)
            return named

        by_table = naming(_of_findings(refresh.table_findings(table)))
        if by_table and by_table.result == "held":
            return by_table
        if outcome := naming(_of_findings([refresh.stock_findings()])) or by_table:
            return outcome
        assert refresh.sound is not None
        assessment = assess(refresh.sound.for_advice)
        require_passed(assessment.fit.checklist)
        moves = [new / old - 1 for new, old in zip(_rah_and_tac(assessment), self.advice, strict=True)]
        move = max(moves, key=abs)
        if abs(move) <= LARGE_MOVE:
            return Outcome("harmless", move=move)
        outcome = naming(_of_fit(assessment)) or naming(_of_diagnostics(assessment))
        return (outcome or Outcome("silent"))._replace(move=move)


def _rah_and_tac(assessment: Assessment) -> tuple[float, float]:
    advice = advice_of(assessment)
    assert advice is not None
    [area] = advice.areas
    return area.rah_mean, area.outcome.tac.tac


def _of_findings(frames: Iterable[pl.DataFrame]) -> Iterator[Remark]:
    for findings in frames:
        about = pl.concat_str("table", "series", "message", separator=" ", ignore_nulls=True)
        yield from map(Remark._make, findings.select("rule", about, pl.col("severity") == "error").rows())


def _of_fit(assessment: Assessment) -> Iterator[Remark]:
    return (
        Remark(*row)
        for row in warnings_of(assessment, advice_of(assessment)).select("rule", "message").rows()
    )


def _of_diagnostics(assessment: Assessment) -> Iterator[Remark]:
    checks = diagnostic_tables(assessment, is_full=False)["diagnostic_checks"]
    return (Remark(*row) for row in checks.filter(pl.col("status") != "pass")["check_name", "message"].rows())
