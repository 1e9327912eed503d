import csv
from pathlib import Path

import polars as pl
import pytest

from warehouse.errors import WarehouseError
from warehouse.published import open_published
from warehouse.publishing import publish
from warehouse.releases import store_release
from warehouse.store import open_warehouse


@pytest.fixture
def warehouse(tmp_path):
    with open_warehouse(tmp_path) as opened:
        yield opened


def add_release(warehouse, release_id, year=2025, **tac):
    release = {"stock": "walleye", "assessment_year": year, "release_id": release_id}
    store_release(warehouse, release, {"tac": pl.DataFrame([tac])})


def ask(warehouse, sql):
    with open_published(warehouse.project) as connection:
        return connection.execute(sql).fetchall()


def test_published_has_the_latest_release_of_each_year_and_history_has_all(warehouse):
    add_release(warehouse, "a", 2024, tac=1.0)
    add_release(warehouse, "b", tac=2.0)
    add_release(warehouse, "c", tac=3.0)
    publish(warehouse)
    assert ask(warehouse, "SELECT tac FROM tac") == [(1,), (3,)]
    assert ask(warehouse, "SELECT tac FROM history.tac") == [(1,), (2,), (3,)]
    assert pl.read_parquet(warehouse.project / "published/parquet/tac.parquet")["tac"].to_list() == [1, 3]


def test_the_file_has_the_1_0_format_and_a_comment_on_everything(warehouse):
    publish(warehouse)
    header = (warehouse.project / "published/percid.duckdb").read_bytes()[:20]
    assert int.from_bytes(header[12:], "little") == 64  # the storage version that DuckDB 1.0 wrote
    for catalog in ("duckdb_tables()", "duckdb_columns()"):
        [(count, commented)] = ask(
            warehouse, f"SELECT count(*), count(comment) FROM {catalog} WHERE database_name = 'percid'"
        )
        assert count == commented > 0


def test_text_stays_text_in_spreadsheets_and_is_unchanged_in_sql(warehouse):
    add_release(warehouse, "a", tac=-1.0, reason="=1+1", basis="a=b")
    publish(warehouse)
    with (warehouse.project / "published/csv/tac.csv").open(encoding="utf-8", newline="") as file:
        [row] = csv.DictReader(file)
    assert (row["reason"], row["basis"], row["tac"]) == ("'=1+1", "a=b", "-1.0")
    assert ask(warehouse, "SELECT reason FROM tac") == [("=1+1",)]


def test_a_file_that_cannot_be_replaced_is_named_and_swapped_next_time(warehouse, monkeypatch):
    add_release(warehouse, "a", tac=1.0)
    publish(warehouse)
    add_release(warehouse, "b", tac=2.0)

    def as_on_windows(path, target):
        raise PermissionError(13, "The process cannot access the file")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        with pytest.raises(WarehouseError, match=r"percid\.duckdb: another program has it open"):
            publish(warehouse)
    assert ask(warehouse, "SELECT tac FROM tac") == [(1,)]
    publish(warehouse)
    assert ask(warehouse, "SELECT tac FROM tac") == [(2,)]
