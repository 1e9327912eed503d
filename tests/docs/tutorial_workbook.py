"""The tutorial's simulated workbook. To write it again: python -m tests.docs.tutorial_workbook"""

from pathlib import Path

import polars as pl
import xlsxwriter

from assessment.simulation.annual import simulate_walleye
from warehouse.tables.lineage import ANNUAL_TABLES

WORKBOOK = Path(__file__).parents[2] / "docs" / "learn" / "simulated-walleye.xlsx"
SEED, FIRST_YEAR = 2, 1990
SERIES = {
    "ontario_commercial": "commercial",
    "ohio_sport": "sport",
    "michigan_sport": "sport",
    "ontario_gillnet": "gillnet",
    "age0_trawl": "age0_trawl",
}
TITLE = "Simulated records for percid's tutorial. They describe no real stock."


def all_records():
    """Two fleets and two surveys, rounded as an agency would, with the ages across."""
    tables = {
        name: rows.filter(pl.col("year") >= FIRST_YEAR)
        for name, rows in simulate_walleye(SEED).tables.items()
    }

    def added_up(name, key, *amounts):
        named = tables[name].with_columns(pl.col("series").replace_strict(SERIES, default=None))
        sums = named.drop_nulls("series").group_by("stock", "series", *key, maintain_order=True).sum()
        return sums.with_columns(pl.col(amounts).round(2).round_sig_figs(4))

    totals = added_up("annual_totals", ["year"], "total", "effort")
    at_age = added_up("annual_at_age", ["year", "age"], "value").pivot("age", values="value")
    return {
        "annual_at_age": at_age.rename({"7": "7+"}),
        "annual_totals": totals.with_columns(pl.col("effort").replace(0, None)),
        "biology": tables["biology"],
        "quotas": tables["quotas"],
    }


IS_LATE = (pl.col("series") == "gillnet") & (pl.col("year") == 2025)


def sheets():
    """Those of the template that `percid init` writes. The reader adds the last gill-net survey."""
    filled = {
        name: rows.filter(~IS_LATE) if "series" in rows else rows for name, rows in all_records().items()
    }
    empty = (table for table in ANNUAL_TABLES if table.name not in filled)
    return filled | {
        table.name: pl.DataFrame(schema=[each.name for each in table.columns]) for table in empty
    }


if __name__ == "__main__":
    with xlsxwriter.Workbook(WORKBOOK) as book:
        bold = book.add_format({"bold": True})
        for name, rows in sheets().items():
            sheet = book.add_worksheet(name)
            sheet.set_column(0, rows.width, 12)
            sheet.freeze_panes(2, 0)
            sheet.write(0, 0, TITLE)
            sheet.write_row(1, 0, rows.columns, bold)
            for at, row in enumerate(rows.rows(), 2):
                sheet.write_row(at, 0, row)
