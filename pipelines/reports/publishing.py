"""Publishing everything: the tables, and then each product that is made from them alone."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from duckdb import DuckDBPyConnection

from pipelines.fingerprints import fingerprint, software_version
from pipelines.reports.dashboard import PAGE_FILES, design_version, write_dashboard
from pipelines.reports.dashboard.published import Published
from warehouse.catalog import published_tables
from warehouse.errors import WarehouseError
from warehouse.files import published_database, published_folder
from warehouse.manifest import Manifest
from warehouse.published import open_published
from warehouse.publishing import FilesLockedError, building, write_tables
from warehouse.sql import literal, quoted
from warehouse.store import Warehouse


def _write_workbook(connection: DuckDBPyConnection, folder: Path) -> None:
    from pipelines.reports.workbook import write_workbook  # which is slow to import, and often not needed

    write_workbook(connection, folder)


# Each reads the published tables, and writes its files in an empty folder that stands for published/.
PRODUCTS: tuple[Callable[[DuckDBPyConnection, Path], None], ...] = (_write_workbook, write_dashboard)

_MADE_FROM = "products"  # marks their entries in the manifest


def publish(warehouse: Warehouse) -> None:
    publish_tables(warehouse)
    publish_products(warehouse)


def publish_tables(warehouse: Warehouse) -> None:
    try:
        write_tables(warehouse)
    except FilesLockedError as error:
        # One CSV file left open in a spreadsheet must not keep an old TAC on the dashboard.
        if published_database(warehouse.project) not in error.paths:
            with suppress(WarehouseError):  # the first fault is the one to report
                publish_products(warehouse)
        raise


def publish_products(warehouse: Warehouse) -> None:
    """The warehouse is not read; it is open so that its lock keeps other publishers out."""
    folder = published_folder(warehouse.project)
    manifest = Manifest.read(folder)
    earlier = [name for name, (_, contents) in manifest.entries.items() if _MADE_FROM in contents]
    with open_published(warehouse.project) as connection:
        wanted = {_MADE_FROM: _sources(connection)}
        pages = {path.relative_to(folder).as_posix() for path in folder.glob(PAGE_FILES)}
        if earlier and all(manifest.tables_in(folder, name) == wanted for name in {*earlier, *pages}):
            return
        with building(warehouse.project, replacing=PAGE_FILES) as aside:
            for write in PRODUCTS:
                write(connection, aside)
            for name in earlier:
                del manifest.entries[name]
            for path in filter(Path.is_file, aside.rglob("*")):
                manifest.note(aside, path.relative_to(aside).as_posix(), wanted)
            manifest.write(aside)


def _sources(connection: DuckDBPyConnection) -> str:
    """A hash of all that a product may show, which is everything but the time of a sound refresh.

    Releases and studies never change, so the ledgers that list them stand for their tables.
    """
    ledgers = [
        table.name for table in published_tables() if table.kind == "ledger" and table.name != "status"
    ]
    digests = " UNION ALL ".join(
        f"SELECT {literal(name)}, count(*), sum(hash(hash(whole_row))) FROM {quoted(name)} whole_row"
        for name in ledgers
    )
    return fingerprint(
        sorted(connection.execute(digests).fetchall()),
        connection.execute("SELECT stock, release_id, reason FROM status ORDER BY stock").fetchall(),
        connection.execute("SELECT count(*) FROM history.releases").fetchall(),
        connection.execute(
            "SELECT release_id, standing FROM draft.releases "
            "UNION ALL SELECT study_id, kind FROM draft.studies ORDER BY 1"
        ).fetchall(),
        [(stock.release, stock.is_out_of_date and stock.status) for stock in Published(connection).stocks],
        software_version(),
        design_version(),
    )
