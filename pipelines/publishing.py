"""Publishing everything: the tables, and then each product that is made from them alone."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from duckdb import DuckDBPyConnection

from pipelines.dashboard import PAGE_FILES, write_dashboard
from pipelines.workbook import write_workbook
from warehouse import publishing
from warehouse.errors import WarehouseError
from warehouse.files import published_database
from warehouse.published import open_published
from warehouse.store import Warehouse

# Each reads the published tables, and writes its files in an empty folder that stands for published/.
PRODUCTS: tuple[Callable[[DuckDBPyConnection, Path], None], ...] = (write_workbook, write_dashboard)


def publish(warehouse: Warehouse) -> None:
    publish_tables(warehouse)
    publish_products(warehouse)


def publish_tables(warehouse: Warehouse) -> None:
    try:
        publishing.publish(warehouse)
    except publishing.FilesHeldError as error:
        # One CSV file left open in a spreadsheet must not keep an old TAC on the dashboard.
        if published_database(warehouse.project) not in error.paths:
            with suppress(WarehouseError):  # the first fault is the one to report
                publish_products(warehouse)
        raise


def publish_products(warehouse: Warehouse) -> None:
    """The warehouse is not read; it is open so that its lock keeps other publishers out."""
    project = warehouse.project
    with publishing.building(project, replacing=PAGE_FILES) as aside, open_published(project) as connection:
        for write in PRODUCTS:
            write(connection, aside)
