"""Runs checks as a Great Expectations suite, and turns what fails into findings."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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

    `broken` is true on the rows that break it. By default it becomes a helper column that is expected
    to be false. Where Great Expectations has the test itself, name it in `expectation`: it is then run
    on `column`, and `broken` only finds the rows.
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
    expectations = [
        (check.expectation, {"column": check.column, **check.arguments})
        if check.expectation
        else ("ExpectColumnValuesToBeInSet", {"column": _flag(index), "value_set": [False]})
        for index, check in enumerate(checks)
    ]
    results, findings = [], []
    for index, (name, unexpected) in enumerate(_validate(table.name, flags, expectations)):
        check = checks[index]
        if unexpected != flags[_flag(index)].sum():
            raise RuntimeError(f"{check.rule.name} on {table.name}: {name} and its row finder disagree")
        if unexpected:
            broken = flags.filter(_flag(index))
            findings.append(findings_for(broken, table, check.rule, check.column, check.message, check.value))
        about = (table.name, stock, check.rule.name, check.column, name, check.rule.severity)
        results.append((*about, unexpected == 0, rows.height, unexpected))
    return Checked(pl.DataFrame(results, schema=RESULT_SCHEMA, orient="row"), combine(findings))


def _flag(index: int) -> str:
    return f"_broken_{index}"


def _validate(
    name: str, frame: pl.DataFrame, expectations: list[tuple[str, dict[str, Any]]]
) -> list[tuple[str, int]]:
    """Each expectation's name and its count of unexpected rows."""
    with _CONTEXT_IN_USE, _lean_batches() as batches:
        import great_expectations as gx

        members = [
            getattr(gx.expectations, kind)(**arguments, meta={"index": index})
            for index, (kind, arguments) in enumerate(expectations)
        ]
        suite = gx.ExpectationSuite(name=name, expectations=members)
        columns = dict.fromkeys(arguments["column"] for _, arguments in expectations)
        counts: dict[int, int] = {}
        for part in frame.select(list(columns)).iter_slices(BATCH_ROWS):
            batch = batches.get_batch({"dataframe": part.to_pandas()})
            for outcome in batch.validate(suite, result_format="BASIC").results:
                _raise_own_failure(name, outcome.exception_info)
                index = outcome.expectation_config.meta["index"]
                counts[index] = counts.get(index, 0) + int(outcome.result["unexpected_count"])
    return [(member.expectation_type, counts[index]) for index, member in enumerate(members)]


@contextmanager
def _lean_batches() -> Iterator[Any]:
    """Spare Great Expectations two chores that take half its time and have no part in a result.

    It hashes each batch for a marker that we do not keep, and builds an expectation's configuration
    afresh at each of about eighty uses.
    """
    batches = _batch_definition()
    from unittest.mock import patch

    from great_expectations.execution_engine import pandas_execution_engine
    from great_expectations.expectations.expectation import Expectation

    build = vars(Expectation)["configuration"].fget
    built: dict[int, tuple[Any, Any]] = {}  # each expectation is kept, so that no other can get its id

    def configuration(expectation: Any) -> Any:
        if id(expectation) not in built:
            built[id(expectation)] = (expectation, build(expectation))
        return built[id(expectation)][1]

    with (
        patch.object(pandas_execution_engine, "HASH_THRESHOLD", 0, create=True),
        patch.object(Expectation, "configuration", property(configuration)),
    ):
        yield batches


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
