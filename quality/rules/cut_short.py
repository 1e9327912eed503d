"""Rules that notice a file of catches that was cut short."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from quality.checks import Check, run_checks
from quality.crossing import CrossCheck
from quality.findings import Checked
from quality.rules.years import PART_MISSING
from warehouse.catalog import all_tables

CUT_PROBABILITY = 1e-4


def _cut_short_check(
    samples: pl.DataFrame, catches: pl.DataFrame, key: Sequence[str]
) -> tuple[pl.DataFrame, Check]:
    """Sets or interviews with no catch row caught nothing, unless they all come after a file's last row.

    If m of a year's n samples are empty, the chance that the last k all are is C(m, k) / C(n, k).
    """
    ends = catches.filter(pl.col("line") == pl.col("line").max().over("file", "sheet"))
    year = ["program", "year"]
    marks = [
        each.select(*key, pl.lit(True).alias(name)).unique()
        for each, name in ((catches, "_any"), (ends, "_end"))
    ]
    for mark in marks:
        samples = samples.join(mark, on=key, how="left", maintain_order="left")
    place = pl.int_range(pl.len())
    last = place.filter(pl.col("_any")).max()
    trailing, empty = pl.len() - 1 - last, pl.col("_any").null_count()
    log_probability = ((empty - place) / (pl.len() - place)).filter(place < trailing).log().sum()
    is_cut = (log_probability < np.log(CUT_PROBABILITY)) & (place.filter(pl.col("_end")).max() == last)
    samples = samples.with_columns(
        _cut=(is_cut & (place == last + 1)).over(year), _trailing=trailing.over(year)
    )
    message = pl.format(
        "from this row on, the last {} of {} in {} have no catch row, and the file of catches ends there; "
        "see whether it was cut short",
        "_trailing",
        "program",
        "year",
    )
    return samples, Check(PART_MISSING, None, pl.col("_cut"), message)


def summarize_sets(rows: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """A set's last catch row in each file tells as much as all of them."""
    catches = rows["survey_catches"].group_by("program", "year", "sample", "file", "sheet")
    return {**rows, "survey_catches": catches.agg(pl.col("line").max())}


def validate_last_sets(rows: Mapping[str, pl.DataFrame]) -> Checked:
    sets = rows["survey_sets"].filter(pl.col("valid").fill_null(True))
    sets, check = _cut_short_check(sets, rows["survey_catches"], ["program", "year", "sample"])
    return run_checks(all_tables()["survey_sets"], sets, [check])


def validate_last_interviews(rows: Mapping[str, pl.DataFrame]) -> Checked:
    met, check = _cut_short_check(
        rows["creel_interviews"], rows["creel_catches"], ["program", "year", "interview"]
    )
    return run_checks(all_tables()["creel_interviews"], met, [check])


CROSS_CHECKS = (
    CrossCheck(
        ("survey_sets", "survey_catches"),
        validate_last_sets,
        columns=("program", "sample", "valid"),
        summarize=summarize_sets,
    ),
    CrossCheck(
        ("creel_interviews", "creel_catches"),
        validate_last_interviews,
        columns=("program", "interview", "date"),
    ),
)
