"""Reading the published file, as an analyst does: read-only, and with no lock on the warehouse."""

from pathlib import Path

import duckdb

from warehouse.errors import WarehouseError
from warehouse.files import published_database
from warehouse.sql import literal


def open_published(project: Path) -> duckdb.DuckDBPyConnection:
    """A connection that finds the tables of schema `published` by bare name, and reaches no other file."""
    path = published_database(project)
    if not path.is_file():
        raise WarehouseError(f"Nothing is published in {project} yet. Run: percid refresh {project}")
    # Attached, since connections to one path share an instance that would outlive a swap.
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    try:
        connection.execute(f"ATTACH {literal(path)} AS percid (READ_ONLY); USE percid.published")
    except duckdb.Error as error:
        connection.close()
        raise WarehouseError(
            f"Cannot open {path}: {error}\nIf it is damaged, this rebuilds it: percid refresh {project}"
        ) from error
    connection.execute("SET enable_external_access = false; SET lock_configuration = true")
    return connection
