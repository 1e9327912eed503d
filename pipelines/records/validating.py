"""Validating each record table: alone, and then against the tables that it refers to."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import polars as pl

from pipelines.records.blocks import blocks_of
from pipelines.records.loading import LoadedRecords
from pipelines.records.stored_findings import findings_of_reading
from pipelines.records.usage import Usage
from pipelines.steps.calls import Call, Deferred, Tables
from pipelines.steps.progress import Progress
from pipelines.steps.runner import Steps
from quality.bounds import Bounds
from quality.catalog import CROSS_CHECKS
from quality.crossing import CrossCheck
from quality.findings import ROW_SUBJECT, Checked, combine, combine_checked, summed
from quality.rules.names import validate_stock_names
from quality.rules.raw import bounds_checks
from quality.suites import validate_table
from quality.waivers import apply_waivers, usable_rows
from warehouse.schema import Table
from warehouse.sources import ALL_YEARS, Years
from warehouse.tables.lineage import RAW_TABLES


def validate_records(loaded: LoadedRecords, steps: Steps) -> dict[str, Checked]:
    """Each table's results, and the findings of reading and validating it, with waivers applied."""
    waivers = loaded.project.settings.waivers

    def waived(findings: pl.DataFrame) -> pl.DataFrame:
        return apply_waivers(findings, waivers) if findings.height else findings

    checked = dict.fromkeys(loaded.tables, combine_checked([]))
    in_use = [name for name in loaded.tables if loaded.readings(name)]
    crossing = [check for check in CROSS_CHECKS if check.tables[0] in in_use]
    steps.progress.stage("Validating them", len(in_use) + len(crossing))
    for name in in_use:
        unread = findings_of_reading(loaded.warehouse, loaded.readings(name))
        calls = _calls_alone(loaded, loaded.tables[name], unread, steps.progress)
        results, findings = summed(map(steps.validate, calls))
        checked[name] = Checked(results, waived(combine([unread, findings])))
        steps.progress.advance()
    across = []
    for check in crossing:
        across.append((check, summed(map(steps.validate, _calls_across(loaded, steps, check, checked)))))
        steps.progress.advance()
    for name in {name for check in crossing for name in check.tables}:
        parts = [found for check, found in across if name in check.tables]
        results, findings = combine_checked([checked[name], *parts])
        checked[name] = Checked(results.filter(table=name), waived(findings.filter(table=name)))
    return checked


def validate_rows(
    table: Table, rows: pl.DataFrame, unread: pl.DataFrame, bounds: Bounds, stocks: Sequence[str]
) -> Checked:
    """`unread` has the reader's findings, such as a number that it could not make out."""
    if rows.is_empty():
        return combine_checked([])
    own = validate_table(table, rows, unread, list(bounds_checks(table, bounds)))
    return combine_checked([own, validate_stock_names({table.name: rows}, stocks)])


def validate_usage(usage: Usage) -> Checked:
    return usage.validate()


def validate_across(check_name: str, rows: Tables) -> Checked:
    check = _cross_check(check_name)
    return check.validate(rows) if rows[check.tables[0]].height else combine_checked([])


def summarize_block(check_name: str, rows: Tables) -> Tables:
    summarize = _cross_check(check_name).summarize
    assert summarize
    return summarize(rows)


def validate_summaries(check_name: str, blocks: list[Tables]) -> Checked:
    joined = {name: pl.concat(block[name] for block in blocks) for name in blocks[0]}
    return _cross_check(check_name).validate(joined)


def _cross_check(name: str) -> CrossCheck:
    [check] = [each for each in CROSS_CHECKS if each.name == name]
    return check


def _calls_alone(
    loaded: LoadedRecords, table: Table, unread: pl.DataFrame, progress: Progress
) -> Iterator[Call[Checked]]:
    project, name, readings = loaded.project, table.name, loaded.readings(table.name)
    bounds = project.settings.bounds

    def rows_in(years: Years) -> pl.DataFrame:
        if (rows := loaded.rows(name, years)).height:
            progress.detail(f"Validating {name}: {rows.height:,} rows")
        return rows

    if table not in RAW_TABLES:
        names = [
            (each.name, each.areas, [one.name for one in each.series]) for each in loaded.all_requirements
        ]
        rows = Deferred((readings, names), partial(rows_in, ALL_YEARS))
        yield Call(("validate", name), validate_rows, table, rows, unread, bounds, project.stocks)
        return
    # A repeated key is found within a block only if the key holds the year.
    by_year = bool({"year", "date"} & set(table.key))
    for number, block in enumerate(blocks_of(loaded.warehouse, [name], by_year)):
        rows = Deferred(block.contents, partial(rows_in, block.years))
        of_block = Deferred(block.contents, lambda: unread)
        yield Call(("validate", name, number), validate_rows, table, rows, of_block, bounds, ())
    if project.stocks and not project.broken:  # what a broken stock file would read is not known
        usage = Usage(loaded.warehouse, table, loaded.recipes)
        yield Call(("usage", name), validate_usage, Deferred((readings, usage.readers), lambda: usage))


def _calls_across(
    loaded: LoadedRecords, steps: Steps, check: CrossCheck, alone: Mapping[str, Checked]
) -> Iterator[Call[Checked]]:
    columns = check.columns and (*check.columns, *ROW_SUBJECT)

    def usable(years: Years) -> Tables:
        return {
            name: usable_rows(loaded.rows(name, years, columns), name, alone[name].findings)
            for name in check.tables
        }

    # A summary may hold polars' hashes, which only the same version can compare.
    chosen_by = loaded.project.settings.what_waivers_cover, pl.__version__
    blocks = [
        Deferred((block.contents, chosen_by), partial(usable, block.years))
        for block in blocks_of(loaded.warehouse, check.tables, check.by_year or bool(check.summarize))
    ]
    if check.summarize is None:
        for number, rows in enumerate(blocks):
            yield Call(("validate", check.name, number), validate_across, check.name, rows)
        return
    calls = [
        Call(("summarize", check.name, number), summarize_block, check.name, rows)
        for number, rows in enumerate(blocks)
    ]
    summaries = Deferred([call.key for call in calls], lambda: [steps.run(call) for call in calls])
    yield Call(("validate", check.name, 0), validate_summaries, check.name, summaries)
