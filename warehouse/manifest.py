"""What each published file was built from, so that only what has changed is built again.

An entry says that a file with this checksum holds these rows. That stays true whatever befalls the folder,
so a file that is damaged, deleted or left behind by a failed swap simply fails to match.
"""

import hashlib
import json
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import duckdb

from warehouse.catalog import current_rows, owner_of, published_tables
from warehouse.schema import Table
from warehouse.sql import FROM_LEDGERS, column_list, literal, quoted
from warehouse.store import Warehouse

MANIFEST = ".manifest.json"

Digests = dict[str, str]  # of the rows of each published table, by its qualified name
NO_ROWS = "0:0"


class Manifest:
    def __init__(self, entries: dict[str, Any] | None = None) -> None:
        self.entries = entries or {}

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """An empty one if it is missing, damaged, or from other declarations or code."""
        try:
            entries = json.loads((folder / MANIFEST).read_bytes())[_recipe()]
            return cls({name: (checksum, dict(contents)) for name, (checksum, contents) in entries.items()})
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return cls()

    def write(self, folder: Path) -> None:
        (folder / MANIFEST).write_text(
            json.dumps({_recipe(): self.entries}, sort_keys=True), encoding="utf-8"
        )

    def tables_in(self, folder: Path, name: str) -> Digests:
        """The tables that a file holds; none unless it is just as it was built."""
        path = folder / name
        try:
            checksum, contents = self.entries[name]
            return dict(contents) if not path.is_symlink() and _checksum(path) == checksum else {}
        except (KeyError, OSError):
            return {}

    def note(self, folder: Path, name: str, contents: Digests) -> None:
        self.entries[name] = (_checksum(folder / name), contents)


def digests(warehouse: Warehouse) -> Digests:
    """A count and a hash of each published table's rows, from one pass over the warehouse."""
    parts = [
        f"SELECT {literal(table.name)} AS name, {_owner(table, False)} AS owner, "
        f"{_owner(table, True)} AS draft_owner, hash(whole_row) AS row_hash FROM {_as_read(table)} whole_row"
        for table in published_tables()
    ]
    current, newest = (
        f"SELECT 'true' UNION ALL SELECT release_id FROM releases WHERE {flag} "
        f"UNION ALL SELECT study_id FROM studies WHERE {flag}"
        for flag in ("is_current", "is_newest")
    )
    # Hashed twice, so that changes to two rows cannot cancel in the sum.
    sql = (
        f"SELECT name, owner IN ({current}), draft_owner IN ({newest}), count(*), sum(hash(row_hash)) "
        f"FROM ({' UNION ALL '.join(parts)}) GROUP BY 1, 2, 3"
    )
    with warehouse.connection.cursor() as cursor:
        cursor.execute("PRAGMA disable_optimizer")  # which would take longer than the query
        rows = cursor.execute(sql).fetchall()
    found = {}
    for table in published_tables():
        own = [row for row in rows if row[0] == table.name]
        shown = {"published": [row for row in own if row[1]], "draft": [row for row in own if row[2]]}
        for schema, groups in (*shown.items(), ("history", own)):
            found[f"{schema}.{table.name}"] = f"{sum(g[3] for g in groups)}:{sum(g[4] for g in groups):x}"
    return found


def _owner(table: Table, draft: bool) -> str:
    """The SQL for a row's release or study. A ledger's row gives 'true' if it is current."""
    owner = owner_of(table)
    return owner[0] if owner else f"({current_rows(table, draft=draft) or 'true'})::VARCHAR"


def _as_read(table: Table) -> str:
    is_as_stored = all(name != table.name for name, _ in FROM_LEDGERS)
    return quoted(table.name) if is_as_stored else f"(SELECT {column_list(table)} FROM {quoted(table.name)})"


@cache
def _recipe() -> str:
    code = [path.read_text(encoding="utf-8") for path in sorted(Path(__file__).parent.rglob("*.py"))]
    return hashlib.sha256(repr((duckdb.__version__, code)).encode()).hexdigest()[:16]


def _checksum(path: Path) -> str:
    crc = size = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            crc, size = zlib.crc32(block, crc), size + len(block)
    return f"{size}:{crc:08x}"
