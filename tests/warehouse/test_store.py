import errno
from pathlib import Path

import duckdb
import polars as pl
import pytest

from warehouse import migrations, releases, sources
from warehouse.errors import FormatError, WarehouseError, explaining_faults
from warehouse.store import open_warehouse


def alter(project, sql):
    with open_warehouse(project) as warehouse:
        warehouse.execute(sql)


def release(release_id):
    return {"stock": "walleye", "assessment_year": 2025, "release_id": release_id}


def test_a_newer_format_is_refused_untouched(tmp_path):
    alter(tmp_path, "UPDATE warehouse_format SET version = 99")
    path = tmp_path / "warehouse" / "record.duckdb"
    before = path.read_bytes()
    with pytest.raises(FormatError, match="format 99"), open_warehouse(tmp_path):
        pass
    assert path.read_bytes() == before


def test_newly_declared_tables_and_columns_are_added(tmp_path):
    alter(tmp_path, "DROP TABLE tac; ALTER TABLE quotas DROP reason; INSERT INTO quotas (tac) VALUES (5)")
    with open_warehouse(tmp_path) as warehouse:
        assert warehouse.select("tac").is_empty()
        assert warehouse.select("quotas").select("tac", "reason").rows() == [(5, None)]


def test_a_changed_type_needs_a_migration(tmp_path):
    alter(tmp_path, "ALTER TABLE quotas ALTER tac TYPE VARCHAR")
    with pytest.raises(FormatError, match="no migration"), open_warehouse(tmp_path):
        pass


def test_a_migration_runs_once_and_a_failed_one_changes_nothing(tmp_path, monkeypatch):
    def double(connection):
        connection.execute("UPDATE quotas SET tac = 2 * tac")

    alter(tmp_path, "INSERT INTO quotas (tac) VALUES (5)")
    earlier = migrations.MIGRATIONS
    monkeypatch.setattr(migrations, "MIGRATIONS", [*earlier, double, lambda connection: 1 / 0])
    with pytest.raises(ZeroDivisionError), open_warehouse(tmp_path):
        pass
    monkeypatch.setattr(migrations, "MIGRATIONS", [*earlier, double])
    for _ in range(2):
        with open_warehouse(tmp_path) as warehouse:
            assert warehouse.select("quotas")["tac"].to_list() == [10]


def test_a_second_opener_is_told_to_wait(tmp_path):
    with (
        open_warehouse(tmp_path),
        pytest.raises(WarehouseError, match="Another percid command"),
        open_warehouse(tmp_path),
    ):
        pass


def test_a_damaged_warehouse_is_named(tmp_path):
    (tmp_path / "warehouse").mkdir()
    (tmp_path / "warehouse" / "record.duckdb").write_bytes(b"not a database" * 1000)
    with pytest.raises(WarehouseError, match="damaged"), open_warehouse(tmp_path):
        pass


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (OSError(errno.ENOSPC, "x"), "is full"),
        (duckdb.IOException("Could not write file: No space left on device"), "is full"),
        (duckdb.TransactionException("Failed to commit: No space left on device"), "is full"),
        (OSError(errno.EROFS, "x"), "read-only"),
        (duckdb.IOException("Cannot open file: Permission denied"), "read-only"),
    ],
)
def test_faults_of_the_disk_are_explained(fault, words):
    with pytest.raises(WarehouseError, match=words), explaining_faults(Path("lake")):
        raise fault


def test_a_release_is_stored_whole_or_not_at_all_and_never_twice(tmp_path):
    good = {"tac": pl.DataFrame({"tac": [1.0]})}
    with open_warehouse(tmp_path) as warehouse:
        releases.store_release(warehouse, release("a"), good)
        with pytest.raises(ValueError, match="does not declare"):
            releases.store_release(warehouse, release("b"), good | {"rah": pl.DataFrame({"oops": [1]})})
        with pytest.raises(ValueError, match="never changes"):
            releases.store_release(warehouse, release("a"), good)
        assert warehouse.select("tac")["release_id"].to_list() == ["a"]
        assert warehouse.select("releases").select("release_id", "is_current").rows() == [("a", True)]


def test_a_corrected_file_supersedes_its_rows_and_a_removed_one_retires_them(tmp_path):
    with open_warehouse(tmp_path) as warehouse:
        for reading_id, tac in (("first", 1.0), ("corrected", 2.0)):
            source = {"reading_id": reading_id, "table_name": "quotas", "file": "q.csv", "file_hash": "h"}
            sources.store_reading(warehouse, source, pl.DataFrame({"tac": [tac], "line": [2]}), [])
            sources.make_current(warehouse, "quotas", [reading_id])
            current = sources.current_records(warehouse, "quotas")
            assert current.select("tac", "file", "line").rows() == [(tac, "q.csv", 2)]
        sources.make_current(warehouse, "quotas", [])
        assert sources.current_records(warehouse, "quotas").is_empty()
        assert warehouse.select("quotas")["tac"].to_list() == [1, 2]
