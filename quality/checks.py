"""Runs checks as a Great Expectations suite, and turns what fails into findings."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from threading import Lock
from typing import Any

import polars as pl

from quality.findings import RESULT_SCHEMA, Checked, combine, combine_checked, findings_for
from quality.rules import Rule
from warehouse.schema import Table

BATCH_ROWS = 1_000_000  # bounds the copy that pandas needs
_CONTEXT_IN_USE = Lock()  # a Great Expectations context holds one batch at a time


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
    kinds = _expect(table, flags, checks)
    results, findings = [], []
    for index, (check, name) in enumerate(zip(checks, kinds, strict=True)):
        unexpected = flags[_flag(index)].sum()
        if unexpected:
            broken = flags.filter(_flag(index))
            findings.append(findings_for(broken, table, check.rule, check.column, check.message, check.value))
        about = (table.name, stock, check.rule.name, check.column, name, check.rule.severity)
        results.append((*about, unexpected == 0, rows.height, unexpected))
    return Checked(pl.DataFrame(results, schema=RESULT_SCHEMA, orient="row"), combine(findings))


def _flag(index: int) -> str:
    return f"_breaks_check_{index}"


def _expect(table: Table, flags: pl.DataFrame, checks: Sequence[Check]) -> list[str]:
    """Run the suite, see that it counts the rows that `flags` marks, and name each check's expectation."""
    groups = [[index] for index, check in enumerate(checks) if check.expectation]
    expectations = [
        (check.expectation, {"column": check.column, **check.arguments})
        for check in checks
        if check.expectation
    ]
    # An expectation costs about as much for one row as for thousands, so the other checks share one.
    if others := [index for index, check in enumerate(checks) if not check.expectation]:
        shared = {"column": f"_broken_{len(groups)}", "value_set": [False]}
        expectations.append(("ExpectColumnValuesToBeInSet", shared))
        groups.append(others)
    frame = flags.with_columns(
        pl.any_horizontal(map(_flag, group)).alias(f"_broken_{number}") for number, group in enumerate(groups)
    )
    kinds: dict[int, str] = {}
    for number, (name, unexpected) in enumerate(_validate(table.name, frame, expectations)):
        if unexpected != frame[f"_broken_{number}"].sum():
            rule = checks[groups[number][0]].rule.name
            raise RuntimeError(f"{rule} on {table.name}: {name} and its row finder disagree")
        kinds |= dict.fromkeys(groups[number], name)
    return [kinds[index] for index in range(len(checks))]


def _validate(
    name: str, frame: pl.DataFrame, expectations: list[tuple[str, dict[str, Any]]]
) -> list[tuple[str, int]]:
    """Each expectation's name and its count of unexpected rows."""
    with _CONTEXT_IN_USE:
        batches = _batch_definition()
        import great_expectations as gx

        members = [
            getattr(gx.expectations, kind)(**arguments, meta={"index": index})
            for index, (kind, arguments) in enumerate(expectations)
        ]
        suite = gx.ExpectationSuite(name=name, expectations=members)
        counts: dict[int, int] = {}
        for part in _needed_columns(frame, expectations).iter_slices(BATCH_ROWS):
            batch = batches.get_batch({"dataframe": part.to_pandas()})
            for outcome in batch.validate(suite, result_format="BASIC").results:
                _raise_own_failure(name, outcome.exception_info)
                index = outcome.expectation_config.meta["index"]
                counts[index] = counts.get(index, 0) + int(outcome.result["unexpected_count"])
    return [(member.expectation_type, counts[index]) for index, member in enumerate(members)]


def _needed_columns(frame: pl.DataFrame, expectations: list[tuple[str, dict[str, Any]]]) -> pl.DataFrame:
    """Great Expectations hashes each batch, and text slowly. Text that is only required goes as a length."""
    names = dict.fromkeys(arguments["column"] for _, arguments in expectations)
    read = {
        arguments["column"] for kind, arguments in expectations if kind != "ExpectColumnValuesToNotBeNull"
    }
    return frame.select(
        pl.col(name).str.len_bytes() if name not in read and frame.schema[name] == pl.String else pl.col(name)
        for name in names
    )


def _raise_own_failure(suite: str, exception_info: dict[str, Any]) -> None:
    """Great Expectations reports its own errors as failed expectations, either flat or by metric."""
    reports = [exception_info] if "raised_exception" in exception_info else exception_info.values()
    for report in reports:
        if report["raised_exception"]:
            raise RuntimeError(f"Great Expectations failed on {suite}: {report['exception_message']}")


@cache
def _batch_definition() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(mode="ephemeral", project_config=config)
    asset = context.data_sources.add_pandas("percid").add_dataframe_asset("records")
    return asset.add_batch_definition_whole_dataframe("rows")
