from dataclasses import replace

import polars as pl
import pytest

from assessment.simulation.lake_michigan import STOCK_FILE, simulate_perch
from pipelines.project.folder import StockFile
from pipelines.project.requirements import requirements_of
from quality.rows import row_schema
from quality.rules.lengths import validate_stock_and_lengths
from warehouse.catalog import all_tables

YEAR, LENGTH = pl.col("year"), pl.col("length_cm")


@pytest.fixture(scope="module")
def records():
    def as_stored(name, rows):
        layout = pl.DataFrame(schema=row_schema(all_tables()[name]))
        rows = rows.with_columns(
            stock=pl.lit("perch"), file=pl.lit(f"{name}.csv"), line=pl.int_range(pl.len()) + 2
        )
        return pl.concat([layout, rows], how="diagonal_relaxed")

    return {name: as_stored(name, rows) for name, rows in simulate_perch(1).records.items()}


@pytest.fixture(scope="module")
def requirements():
    return requirements_of(StockFile.parse("perch", STOCK_FILE), 2002)


def in_year(year, changed):
    name = changed.meta.output_name()
    return pl.when(year == YEAR).then(changed).otherwise(pl.col(name)).alias(name)


def test_each_fault_is_found_in_its_year_and_nothing_else_is(requirements, records):
    lengths = records["annual_at_length"].remove(YEAR == 1992, LENGTH % 2 == 1)
    for year, changed in ((1990, LENGTH * 10), (1991, LENGTH / 2.54), (1993, LENGTH + 0.5)):
        lengths = lengths.with_columns(in_year(year, changed))
    means = records["annual_length_at_age"].with_columns(
        in_year(1994, pl.col("mean_length_cm") * 10),
        in_year(1995, pl.col("series") + "s"),
        in_year(1996, pl.col("sex").replace("male", None)),
    )
    indices = records["annual_totals_by_sex"].with_columns(in_year(1988, pl.col("total") * 1000))
    changed = {"annual_at_length": lengths, "annual_length_at_age": means, "annual_totals_by_sex": indices}
    errors = validate_stock_and_lengths(requirements, records | changed).findings.filter(severity="error")
    assert set(errors.select("year", "rule", "file").rows()) == {
        (1988, "scale_jump", "annual_totals_by_sex.csv"),
        (1990, "implausible_length", "annual_at_length.csv"),
        (1991, "implausible_length", "annual_at_length.csv"),
        (1992, "coarse_lengths", "annual_at_length.csv"),
        (1993, "lengths_off_edges", "annual_at_length.csv"),
        (1994, "implausible_length", "annual_length_at_age.csv"),
        (1995, "unknown_series", "annual_length_at_age.csv"),
        (1996, "counted_twice", "annual_length_at_age.csv"),
    }


def test_the_age_model_names_every_length_record_as_unused(requirements, records):
    given = {"annual_at_length": records["annual_at_length"]}
    findings = validate_stock_and_lengths(replace(requirements, length_bins_cm=None), given).findings
    assert findings.filter(rule="unused_record").height == given["annual_at_length"].height
