"""Runs checks as a Great Expectations suite, and turns what fails into findings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from quality.expectations import Expectation, Suite, expect
from quality.findings import RESULT_SCHEMA, Checked, combine, combine_checked, findings_for
from quality.rule import Rule
from warehouse.schema import Table

_SHARED_EXPECTATION = "ExpectColumnValuesToBeInSet"


@dataclass(frozen=True)
class Check:
    """A rule applied to a frame.

    `broken` is true on the rows that break it. By default it joins the frame's other such rules in one
    helper column that is expected to be false. Where Great Expectations has the test itself, name it in
    `expectation`: it is then run on `column`, and `broken` only finds the rows.
    """

    rule: Rule
    column: str | None
    broken: pl.Expr
    message: pl.Expr
    value: pl.Expr | None = None
    expectation: str | None = None
    arguments: dict[str, Any] = field(default_factory=dict)


def run_checks(
    table: Table, rows: pl.DataFrame, checks: Sequence[Check], stock: str | None = None
) -> Checked:
    """Validate `rows`, which are records of `table` or a frame derived from them."""
    if rows.is_empty() or not checks:
        return combine_checked([])
    flags = rows.with_columns(
        check.broken.fill_null(False).alias(_flag(index)) for index, check in enumerate(checks)
    )
    _expect(table, flags, checks)
    results, findings = [], []
    for index, check in enumerate(checks):
        name = _snake_case(check.expectation or _SHARED_EXPECTATION)
        unexpected = flags[_flag(index)].sum()
        if unexpected:
            broken = flags.filter(_flag(index))
            findings.append(findings_for(broken, table, check.rule, check.column, check.message, check.value))
        about = (table.name, stock, check.rule.name, check.column, name, check.rule.severity)
        results.append((*about, unexpected == 0, rows.height, unexpected))
    return Checked(pl.DataFrame(results, schema=RESULT_SCHEMA, orient="row"), combine(findings))


def _snake_case(name: str) -> str:
    return re.sub(r"(?<=.)(?=[A-Z])", "_", name).lower()


def _flag(index: int) -> str:
    return f"_breaks_check_{index}"


def _expect(table: Table, flags: pl.DataFrame, checks: Sequence[Check]) -> None:
    """Have Great Expectations count the rows that `flags` marks."""
    expectations = [
        Expectation(
            check.expectation,
            {"column": check.column, **check.arguments},
            check.rule.name,
            int(flags[_flag(index)].sum()),
        )
        for index, check in enumerate(checks)
        if check.expectation
    ]
    # An expectation costs about as much for one row as for thousands, so the other checks share one.
    if others := [index for index, check in enumerate(checks) if not check.expectation]:
        flags = flags.with_columns(_broken=pl.any_horizontal(map(_flag, others)))
        arguments = {"column": "_broken", "value_set": [False]}
        rule = checks[others[0]].rule.name
        expectations.append(Expectation(_SHARED_EXPECTATION, arguments, rule, int(flags["_broken"].sum())))
    expect(Suite(table.name, _needed_columns(flags, expectations), expectations))


def _needed_columns(frame: pl.DataFrame, expectations: list[Expectation]) -> pl.DataFrame:
    """Great Expectations hashes each batch, and text slowly. Text that is only required goes as a length."""
    names = dict.fromkeys(each.arguments["column"] for each in expectations)
    read = {each.arguments["column"] for each in expectations if each.kind != "ExpectColumnValuesToNotBeNull"}
    return frame.select(
        pl.col(name).str.len_bytes() if name not in read and frame.schema[name] == pl.String else pl.col(name)
        for name in names
    )
