import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import polars as pl
import pytest

from warehouse import publishing
from warehouse.errors import WarehouseError
from warehouse.manifest import MANIFEST, Manifest
from warehouse.published import is_one_select, open_published
from warehouse.publishing import write_tables
from warehouse.releases import make_newest, store_release
from warehouse.store import open_warehouse


@pytest.fixture(scope="module")
def published_empty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    with open_warehouse(folder) as opened:
        write_tables(opened)
    return folder


@pytest.fixture
def warehouse(published_empty, tmp_path):
    shutil.copytree(published_empty, tmp_path / "project")
    with open_warehouse(tmp_path / "project") as opened:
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
    write_tables(warehouse)
    assert ask(warehouse, "SELECT tac FROM tac") == [(1,), (3,)]
    assert ask(warehouse, "SELECT tac FROM history.tac") == [(1,), (2,), (3,)]
    assert pl.read_parquet(warehouse.project / "published/parquet/tac.parquet")["tac"].to_list() == [1, 3]


def test_the_file_has_the_1_0_format_and_a_comment_on_everything(warehouse):
    add_release(warehouse, "a", tac=1.0)
    write_tables(warehouse)
    header = (warehouse.project / "published/percid.duckdb").read_bytes()[:20]
    assert int.from_bytes(header[12:], "little") == 64  # the storage version that DuckDB 1.0 wrote
    for catalog in ("duckdb_tables()", "duckdb_columns()"):
        [(count, commented)] = ask(
            warehouse,
            f"SELECT count(*), count(nullif(comment, '')) FROM {catalog} WHERE database_name = 'percid'",
        )
        assert count == commented > 0


def test_text_stays_text_in_spreadsheets_and_is_unchanged_in_sql(warehouse):
    add_release(warehouse, "a", tac=-1.0, reason="=1+1", basis="a=b", area="Érié")
    write_tables(warehouse)
    with (warehouse.project / "published/csv/tac.csv").open(encoding="utf-8-sig", newline="") as file:
        [row] = csv.DictReader(file)
    assert (row["reason"], row["basis"], row["tac"]) == ("'=1+1", "a=b", "-1.0")
    assert (row["stock"], row["area"]) == ("walleye", "Érié")
    assert (warehouse.project / "published/csv/tac.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert ask(warehouse, "SELECT reason FROM tac") == [("=1+1",)]


def test_a_file_that_cannot_be_replaced_is_named_and_swapped_next_time(warehouse, monkeypatch):
    add_release(warehouse, "a", tac=1.0)
    write_tables(warehouse)
    add_release(warehouse, "b", tac=2.0)

    def as_on_windows(path, target):
        raise PermissionError(13, "The process cannot access the file")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        patch.setattr("warehouse.files.PAUSES_FOR_READERS_SECONDS", (0,))
        with pytest.raises(WarehouseError, match=r"percid\.duckdb: another program has it open"):
            write_tables(warehouse)
    assert ask(warehouse, "SELECT tac FROM tac") == [(1,)]
    write_tables(warehouse)
    assert ask(warehouse, "SELECT tac FROM tac") == [(2,)]
    assert pl.read_csv(warehouse.project / "published/csv/tac.csv")["tac"].to_list() == [2]


READ_EVERYTHING = """
import duckdb, json, sys
database = duckdb.connect(sys.argv[1], read_only=True)
ask = lambda sql: database.execute(sql).fetchall()
tables = ask("SELECT schema_name, table_name, comment FROM duckdb_tables()")
columns = ask("SELECT comment FROM duckdb_columns() WHERE NOT internal")
rows = {f"{schema}.{name}": ask(f"FROM {schema}.{name}") for schema, name, _ in tables}
print(json.dumps([duckdb.__version__, [row[-1] for row in tables + columns], rows], default=str))
"""


def test_a_real_1_x_client_reads_every_row_and_comment(refreshed):
    if not (client := os.environ.get("PERCID_DUCKDB_1")):
        pytest.skip('PERCID_DUCKDB_1 must name a folder made by: pip install --target FOLDER "duckdb<2"')
    with open_warehouse(refreshed.folder) as warehouse:  # some tables as first built, and some replaced
        add_release(warehouse, "a", 2024, tac=1.0)
        write_tables(warehouse)
    command = [sys.executable, "-c", READ_EVERYTHING, refreshed.folder / "published/percid.duckdb"]
    ran = subprocess.run(command, env={**os.environ, "PYTHONPATH": client}, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    version, comments, tables = json.loads(ran.stdout)
    assert version.startswith("1.")
    assert len(comments) > len(tables) and all(comments)
    assert len(tables["history.tac"]) == 2
    with open_published(refreshed.folder) as connection:
        for name, rows in tables.items():
            assert json.dumps(rows) == json.dumps(connection.execute(f"FROM {name}").fetchall(), default=str)


def test_only_what_has_changed_is_built_again(warehouse, monkeypatch):
    built, swap = [], publishing._swap

    def noting(aside, folder):
        built.append({path.name for path in aside.glob("*/*")})
        return swap(aside, folder)

    monkeypatch.setattr(publishing, "_swap", noting)
    database = warehouse.project / "published/percid.duckdb"
    before = database.stat().st_mtime_ns
    write_tables(warehouse)
    assert database.stat().st_mtime_ns == before
    add_release(warehouse, "a", tac=1.0)
    write_tables(warehouse)
    assert built == [set(), {"tac.csv", "tac.parquet", "releases.csv", "releases.parquet"}]


def test_values_that_trade_places_and_a_return_to_an_earlier_release_are_published(warehouse):
    for first, second in ("xy", "yx"):
        warehouse.replace("waivers", [{"rule": "a", "reason": first}, {"rule": "b", "reason": second}])
        add_release(warehouse, first, tac=float(ord(first)))
        write_tables(warehouse)
    make_newest(warehouse, {"stock": "walleye", "assessment_year": 2025, "release_id": "x"})
    write_tables(warehouse)
    assert ask(warehouse, "SELECT reason FROM waivers") == [("y",), ("x",)]
    assert ask(warehouse, "SELECT tac FROM tac") == [(ord("x"),)]
    assert pl.read_parquet(warehouse.project / "published/parquet/tac.parquet")["release_id"].item() == "x"


def test_edits_that_keep_a_files_size_and_date_are_undone(warehouse):
    add_release(warehouse, "a", tac=1.0)
    write_tables(warehouse)
    folder = warehouse.project / "published"
    copy = folder / "csv/tac.csv"
    sound, stat = copy.read_bytes(), copy.stat()
    copy.write_bytes(sound.replace(b"1.0", b"9.0"))
    os.utime(copy, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    (folder / "datapackage.json").unlink()
    with duckdb.connect(str(folder / "percid.duckdb")) as analyst:
        analyst.execute("UPDATE published.tac SET tac = 9")
    write_tables(warehouse)
    assert copy.read_bytes() == sound
    assert ask(warehouse, "SELECT tac FROM tac") == [(1,)]
    assert (folder / "datapackage.json").is_file()


@pytest.mark.parametrize("text", ["", "{", "[]", "{}", '"text"'])
def test_a_damaged_manifest_vouches_for_nothing(tmp_path, text):
    (tmp_path / MANIFEST).write_text(text, encoding="utf-8")
    assert Manifest.read(tmp_path).entries == {}


def test_the_data_package_describes_each_copy_as_it_is(refreshed_once):
    folder = refreshed_once.folder / "published"
    resources = json.loads(refreshed_once.read("published/datapackage.json"))["resources"]
    copies = [
        path.relative_to(folder).as_posix()
        for kind in ("csv", "parquet")
        for path in folder.glob(f"{kind}/*")
    ]
    assert sorted(resource["path"] for resource in resources) == sorted(copies)
    assert len({resource["name"] for resource in resources}) == len(resources)
    types = {pl.String: "string", pl.Int64: "integer", pl.Float64: "number", pl.Boolean: "boolean"}
    for resource in (each for each in resources if each["format"] == "csv"):
        text = pl.read_csv(folder / resource["path"], infer_schema=False)
        rows = pl.read_parquet(folder / "parquet" / f"{resource['name']}.parquet")
        fields = resource["schema"]["fields"]
        assert [field["name"] for field in fields] == text.columns == rows.columns
        numbers = rows.select(pl.col(pl.Float64))
        assert text.select(pl.col(numbers.columns).cast(pl.Float64)).rows() == numbers.rows()
        stored = [types.get(kind, kind.base_type().__name__.lower()) for kind in rows.dtypes]
        assert [field["type"] for field in fields] == stored
        if key := resource["schema"].get("primaryKey"):
            assert rows.select(key).drop_nulls().unique().height == rows.height


@pytest.mark.parametrize(
    "explain",
    [
        "explain analyze",
        "/* é */ EXPLAIN /* select */ ANALYSE",
        "explain(analyze)",
        "explain (format json, analyze)",
    ],
)
def test_a_query_writes_nothing(published_empty, tmp_path, monkeypatch, explain):
    monkeypatch.chdir(tmp_path)
    (notes := tmp_path / ".tmp" / "notes.txt").parent.mkdir()
    notes.write_text("mine", encoding="utf-8")
    with open_published(published_empty) as connection:
        for query in ("select 'é'", "(select 1)", "from tac", "pivot tac on stock in ('a') using sum(tac)"):
            assert is_one_select(connection, f"{explain} {query}")
        for statement in ("copy (select 1) to '.tmp/notes.txt'", "create table a as select 1"):
            assert not is_one_select(connection, f"{explain} {statement}")
        for statement in ("copy (select 1) to '.tmp/notes.txt'", "from read_text('.tmp/notes.txt')"):
            with pytest.raises(duckdb.PermissionException):
                connection.execute(statement)
    assert (list(notes.parent.iterdir()), notes.read_text(encoding="utf-8")) == ([notes], "mine")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows lets no one copy such a file")
def test_a_file_open_for_writing_is_not_called_damaged_and_keeps_its_releases(warehouse, tmp_path_factory):
    add_release(warehouse, "a", tac=2.0)
    write_tables(warehouse)
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    command = [sys.executable, "-c", hold, warehouse.project / "published/percid.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as analyst:
        analyst.stdout.readline()
        with pytest.raises(WarehouseError, match=r"\(PID \d+\).* open for writing.*read-only") as refusal:
            ask(warehouse, "FROM tac")
        lost = tmp_path_factory.mktemp("lost")
        (lost / "published").mkdir()
        (lost / "published/percid.duckdb").hardlink_to(command[-1])
        with pytest.raises(WarehouseError, match="lacks 1 of the published releases"), open_warehouse(lost):
            pass
    assert "rebuilds" not in str(refusal.value)


def test_every_file_held_for_a_moment_is_swapped(warehouse, monkeypatch):
    write_tables(warehouse)
    add_release(warehouse, "a", tac=2.0)
    refused, replace = set(), Path.replace

    def as_under_a_virus_scanner(path, target):
        if target not in refused:
            refused.add(target)
            raise PermissionError(13, "The process cannot access the file")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_under_a_virus_scanner)
    monkeypatch.setattr("warehouse.files.PAUSES_FOR_READERS_SECONDS", (0,))
    write_tables(warehouse)
    assert {".duckdb", ".csv", ".parquet"} <= {path.suffix for path in refused}
    assert pl.read_csv(warehouse.project / "published/csv/tac.csv")["tac"].to_list() == [2]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows few of these in a name")
@pytest.mark.parametrize("name", ["~", "~lake", "file:lake", "a%20b [1] {i} #*'\"; x=1"])
def test_a_folders_name_is_only_a_name(published_empty, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    shutil.copytree(published_empty, name)
    with open_warehouse(Path(name)) as warehouse:
        add_release(warehouse, "a", tac=2.0)
        write_tables(warehouse)
        assert ask(warehouse, "SELECT tac FROM tac") == [(2,)]
    assert pl.read_parquet(Path(name, "published/parquet/tac.parquet").read_bytes())["tac"].to_list() == [2]
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_question_mark_in_the_path_is_named_as_the_cause(tmp_path):
    with pytest.raises(WarehouseError, match=r"a path with a \? in it"), open_warehouse(tmp_path / "why?"):
        pass
