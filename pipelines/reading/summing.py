"""Adds up the rows that share a key, such as a year's months or a set's fish."""

from collections.abc import Iterator, Mapping

import polars as pl

from pipelines.reading.reshaping import LABEL, MAY_BE_SUM, STANDS_APART
from quality.findings import ROW_ADDRESS, as_text, combine, findings_for, is_named_by
from quality.parts import places_as_json
from quality.rules.reading import AMBIGUOUS_VALUE, BLANK_IN_SUM, MALFORMED_ROW
from quality.suites import BELOW_MINIMUM, DUPLICATE_KEY, MISSING_VALUE
from warehouse.schema import Table
from warehouse.tables.lineage import amounts_of

ROUNDING = 0.005  # of a printed subtotal


def summed(
    rows: pl.DataFrame, findings: pl.DataFrame, table: Table, constants: Mapping[str, object]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """One row for each key, at the place of its first sound row, with the others in `also_from`.

    A sum would hide a bad row from validation, so it is reported here, and taken as a waiver would leave it.
    """
    key = list(table.key)
    # A constant of 1 counts the rows. Any other describes their sum.
    amounts = [name for name in amounts_of(table) if constants.get(name, 1) == 1 or rows[name].n_unique() > 1]
    others = [column.name for column in table.columns if column.name not in (*key, *amounts)]
    if STANDS_APART in rows:
        findings = combine([findings, _subtotals(rows, findings, table, amounts)])
    if LABEL in rows:
        findings = combine([findings, _copies(rows, table, amounts)])
    rows = rows.drop(STANDS_APART, LABEL, strict=False).with_row_index("_row")
    has_key = pl.all_horizontal(pl.col(name).is_not_null() for name in key if table.column(name).required)
    is_left_out = is_named_by(findings.filter("left_out"))
    # A row that a waiver would leave out is stored only if no sum has its key.
    apart = rows.filter(~has_key | is_left_out.all().over(key))
    rows = rows.filter(has_key, ~is_left_out)
    findings = combine([findings, *_faults_in_amounts(rows, findings, table, amounts)])
    is_faulty = is_named_by(findings.filter(severity="error"))
    rows = rows.with_columns(pl.when(pl.col(name) >= 0).then(name) for name in amounts).sort(
        is_faulty, "_row"
    )
    sums = rows.group_by(key, maintain_order=True).agg(
        pl.col("_row", *ROW_ADDRESS, "cell", "file_hash").first(),
        *(pl.when(pl.col(name).count() > 0).then(pl.sum(name)).alias(name) for name in amounts),
        *(pl.col(name).drop_nulls().first() for name in others),
        *((pl.col(name).drop_nulls().n_unique() > 1).alias(f"_differs_{name}") for name in others),
    )
    for name in others:
        message = pl.lit(
            f"the rows that are added up differ in {name}, which is no amount; list it in ignore_columns"
        )
        differs = pl.col(f"_differs_{name}")
        findings = combine(
            [findings, findings_for(sums.filter(differs), table, AMBIGUOUS_VALUE, name, message)]
        )
        sums = sums.with_columns(pl.when(~differs).then(name))
    rest = places_as_json(rows.filter(~pl.struct(key).is_first_distinct()), key)
    sums = sums.join(rest, on=key, how="left", nulls_equal=True).with_columns(
        pl.col(name).round_sig_figs(15) for name in amounts if table.column(name).type == "number"
    )
    return pl.concat([sums.select(apart.columns), apart]).sort("_row").drop("_row"), findings


def _subtotals(rows: pl.DataFrame, findings: pl.DataFrame, table: Table, amounts: list[str]) -> pl.DataFrame:
    """Rows that stand apart from the rest of a sum, and also come to as much. Either alone may be chance."""
    is_apart, tests = pl.col(STANDS_APART).is_not_null(), []
    for name in amounts:
        own, rest = pl.col(name).filter(is_apart), pl.col(name).filter(~is_apart)
        is_equal = (own.sum() - rest.sum()).abs() <= ROUNDING * rest.sum()
        tests.append((is_equal & ((rest > 0).sum() > 1)).over(table.key))
    rows = rows.filter(~is_named_by(findings.filter("left_out")))
    sums = rows.filter(is_apart, pl.any_horizontal(False, *tests))
    return findings_for(sums, table, MALFORMED_ROW, None, pl.lit(f"this row {MAY_BE_SUM}"))


def _copies(rows: pl.DataFrame, table: Table, amounts: list[str]) -> pl.DataFrame:
    """A year whose every month comes twice, as from a copied file. One repeated row may be chance."""
    row = pl.struct(*table.key, LABEL, "heading", *amounts)
    has_amount = pl.any_horizontal(False, *(pl.col(name) > 0 for name in amounts))
    rows = rows.filter(has_amount).with_columns(_twice=row.is_duplicated(), _first=row.is_first_distinct())
    is_copied = pl.col("_twice").all() & (pl.struct(LABEL, "heading").n_unique() > 1)
    message = pl.format("every row that is added up for {} comes twice; remove the copy", "year")
    return findings_for(
        rows.filter(is_copied.over(table.key), ~pl.col("_first")), table, DUPLICATE_KEY, None, message
    )


def _faults_in_amounts(
    rows: pl.DataFrame, findings: pl.DataFrame, table: Table, amounts: list[str]
) -> Iterator[pl.DataFrame]:
    for name in amounts:
        cell = pl.col(name)
        message = pl.format(f"{name} is {{}}, but must be at least 0", as_text(name))
        yield findings_for(rows.filter(cell < 0), table, BELOW_MINIMUM, name, message)
        is_hidden = cell.is_null() & (cell.count().over(table.key) > 0)
        blank = rows.filter(is_hidden, ~is_named_by(findings.filter(column=name)))
        if table.column(name).required:
            yield findings_for(blank, table, MISSING_VALUE, name, pl.lit(f"{name} is blank, but is required"))
        else:
            text = f"{name} is blank in {blank.height:,} of the rows that are added up, which count as 0"
            yield findings_for(blank.head(1), table, BLANK_IN_SUM, name, pl.lit(text))
