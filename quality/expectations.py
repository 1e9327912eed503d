"""Running suites in Great Expectations, which must count the same faulty rows as the checks found."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from threading import Lock
from typing import Any, NamedTuple

import polars as pl

BATCH_ROWS = 1_000_000  # bounds the copy that pandas needs
_CONTEXT_IN_USE = Lock()  # a Great Expectations context holds one batch at a time


class Expectation(NamedTuple):
    kind: str  # the name of its class, such as ExpectColumnValuesToBeBetween
    arguments: dict[str, Any]
    rule: str
    faulty_rows: int


class Suite(NamedTuple):
    name: str
    rows: pl.DataFrame
    expectations: list[Expectation]


_collected: ContextVar[list[Suite] | None] = ContextVar("collected suites", default=None)


@contextmanager
def collecting_suites() -> Iterator[list[Suite]]:
    """Inside, suites are gathered and not run. The caller must then pass them to `run_suites`."""
    suites: list[Suite] = []
    token = _collected.set(suites)
    try:
        yield suites
    finally:
        _collected.reset(token)


def expect(suite: Suite) -> None:
    if (collected := _collected.get()) is None:
        run_suites([suite])
    else:
        collected.append(suite)


def run_suites(suites: Iterable[Suite]) -> None:
    for suite in suites:
        for each, unexpected in zip(suite.expectations, _unexpected_counts(suite), strict=True):
            if unexpected != each.faulty_rows:
                raise RuntimeError(f"{each.rule} on {suite.name}: {each.kind} and its row finder disagree")


def _unexpected_counts(suite: Suite) -> list[int]:
    with _CONTEXT_IN_USE:
        batches = batch_definition()
        import great_expectations as gx

        members = [
            getattr(gx.expectations, each.kind)(**each.arguments, meta={"index": index})
            for index, each in enumerate(suite.expectations)
        ]
        counts: dict[int, int] = {}
        whole = gx.ExpectationSuite(name=suite.name, expectations=members)
        for part in suite.rows.iter_slices(BATCH_ROWS):
            batch = batches.get_batch({"dataframe": part.to_pandas()})
            for outcome in batch.validate(whole, result_format="BASIC").results:
                _raise_own_failure(suite.name, outcome.exception_info)
                index = outcome.expectation_config.meta["index"]
                counts[index] = counts.get(index, 0) + int(outcome.result["unexpected_count"])
    return [counts[index] for index in range(len(members))]


def _raise_own_failure(suite: str, exception_info: dict[str, Any]) -> None:
    """Great Expectations reports its own errors as failed expectations, either flat or by metric."""
    reports = [exception_info] if "raised_exception" in exception_info else exception_info.values()
    for report in reports:
        if report["raised_exception"]:
            raise RuntimeError(f"Great Expectations failed on {suite}: {report['exception_message']}")


@cache
def batch_definition() -> Any:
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
