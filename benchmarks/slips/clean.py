"""Count the simulated stocks with no slip that validation holds back.

python -m benchmarks.slips.clean
"""

import polars as pl

from assessment.simulation.annual import simulate_walleye
from benchmarks.slips.refreshing import Refresh
from pipelines.project.folder import StockFile
from quality.findings import blocking
from quality.rows import row_schema
from warehouse.tables.lineage import ANNUAL_TABLES

STOCKS = 200


def errors_of_clean_stock(seed: int) -> list[str]:
    """With its ages of no fish written as 0, and with those rows left out, as many people save them."""
    stock = simulate_walleye(seed)
    file = StockFile.parse("walleye", stock.stock_file)
    tables = {
        each.name: pl.DataFrame(schema=row_schema(each) | {"file": pl.String}) for each in ANNUAL_TABLES
    }
    tables |= {
        name: pl.concat([tables[name], rows], how="diagonal_relaxed") for name, rows in stock.tables.items()
    }
    sparse = tables | {"annual_at_age": tables["annual_at_age"].filter(pl.col("value") > 0)}
    return [
        error
        for each in (tables, sparse)
        for error in blocking(Refresh(file, each).stock_findings())["message"]
    ]


if __name__ == "__main__":
    held = {seed: errors for seed in range(STOCKS) if (errors := errors_of_clean_stock(seed))}
    print(f"{len(held)} of {STOCKS} clean stocks are held back", *held.items(), sep="\n")
