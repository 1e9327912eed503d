import csv
import io
import json
import signal
import socket
import subprocess
import sys
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import quote

import duckdb
import polars as pl
import pytest

from percid.web.selecting import PAGING
from percid.web.server import serving_published
from warehouse.catalog import published_tables, stored_columns
from warehouse.publishing import write_tables
from warehouse.releases import store_release
from warehouse.store import open_warehouse


class Reply(NamedTuple):
    status: int
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


def fetch(address, path, method="GET", **headers):
    connection = HTTPConnection(address.removeprefix("http://"), timeout=120)
    try:
        connection.request(method, path, headers={k.replace("_", "-"): v for k, v in headers.items()})
        reply = connection.getresponse()
        return Reply(reply.status, reply.headers, reply.read())
    finally:
        connection.close()


def serving(project):
    return serving_published(project.folder, "127.0.0.1", 0, "--port")


@pytest.fixture(scope="module")
def site(refreshed_once):
    with serving(refreshed_once) as address:
        yield address


@pytest.mark.parametrize(
    ("query", "condition"),
    [
        ("", "true"),
        ("year.min=2000&year.max=2002&age=3&age=5", "year BETWEEN 2000 AND 2002 AND age IN (3, 5)"),
        ("age=&series=ontario_commercial", "age IS NULL AND series = 'ontario_commercial'"),
        ("residual.min=2.5", "residual >= 2.5"),
        ("series=x'+OR+'1'='1", "false"),
    ],
)
def test_filters_give_what_sql_gives(site, refreshed_once, query, condition):
    rows = refreshed_once.rows(f"FROM fitted_values WHERE {condition}")
    assert rows or condition == "false"
    reply = fetch(site, f"/api/published/fitted_values.json?{query}")
    assert reply.json == {"total": len(rows), "next": None, "rows": rows}


def test_pages_join_up_to_the_whole_table(site, refreshed_once):
    path, rows = "/api/history/stock_summary.json?limit=19&year.min=1988", []
    while path:
        page = fetch(site, path).json
        assert page["total"] == 38 and len(page["rows"]) == 19
        path, rows = page["next"], rows + page["rows"]
    assert rows == refreshed_once.rows("FROM stock_summary WHERE year >= 1988")
    assert not {column.name for table in published_tables() for column in stored_columns(table)} & set(PAGING)


def test_the_csv_route_and_the_files_are_the_published_ones(site, refreshed_once):
    folder = refreshed_once.folder / "published"
    assert (
        fetch(site, "/api/published/releases.csv?is_current=true").body
        == (folder / "csv/releases.csv").read_bytes()
    )
    reply = fetch(site, "/parquet/tac.parquet")
    assert reply.body == (folder / "parquet/tac.parquet").read_bytes()
    assert fetch(site, "/parquet/tac.parquet", If_None_Match=reply.headers["ETag"]).status == 304
    assert "/api/published/tac.json" in [table["path"] for table in fetch(site, "/api").json["tables"]]


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("published/tacs.json", 404, "did you mean 'tac'"),
        ("main/duckdb_settings.json", 404, "no schema"),
        ("published/tac.xml", 404, ".json or .csv"),
        ("published/tac.json?stok=walleye", 400, "did you mean 'stock'"),
        ("published/tac.json?sql=select+1", 400, "no column 'sql'"),
        ("published/tac.json?quota_year=2026.5", 400, "whole number"),
        ("published/tac.json?quota_year=" + "9" * 50, 400, "whole number"),
        ("published/tac.json?tac.above=1", 400, "tac.min"),
        ("published/tac.json?tac.min=1&tac.min=2", 400, "only once"),
        ("published/tac.json?limit=0", 400, "from 1 to 100,000"),
        ("published/tac.json?offset=-1", 400, "from 0"),
        ("published/tac.json?" + "stock=a&" * 201, 400, "at most 200"),
    ],
    ids=lambda value: str(value)[:45],
)
def test_a_wrong_request_is_told_why(site, path, status, words):
    reply = fetch(site, f"/api/{path}")
    assert reply.status == status and words in reply.json["error"]


def test_a_long_table_is_never_cut_short_unasked(site, monkeypatch):
    monkeypatch.setattr("percid.web.selecting.MAX_ROWS", 10)
    assert "48 rows match" in fetch(site, "/api/published/stock_summary.csv").json["error"]


def test_only_reading_under_this_machines_names_is_allowed(site):
    assert fetch(site, "/datapackage.json", Host="elsewhere.example").status == 400
    assert fetch(site, "/datapackage.json", Host="localhost:3001").status == 200
    assert {fetch(site, "/api/published/tac.json", verb).status for verb in ("POST", "PUT", "DELETE")} == {
        405
    }


def test_no_path_leads_out_of_published(refreshed):
    folder = refreshed.folder / "published"
    refreshed.write("private.txt", "private")
    refreshed.write("published-not/private.txt", "private")
    refreshed.write("published/index.html", "front page")
    try:
        (folder / "link.txt").symlink_to(refreshed.folder / "private.txt")
    except OSError:
        pytest.skip("this account may not make symbolic links")
    (folder / "beside").symlink_to(refreshed.folder / "published-not")
    (folder / "loop").symlink_to(folder / "loop")
    (folder / "percid.duckdb").rename(refreshed.folder / "other.duckdb")
    (folder / "percid.duckdb").symlink_to(refreshed.folder / "other.duckdb")
    with serving(refreshed) as address:
        assert fetch(address, "/").body == b"front page"
        for path in (
            *("../private.txt", "%2e%2e/private.txt", "csv/..%2f..%2fprivate.txt", "..%5cprivate.txt"),
            *("link.txt", "beside/private.txt", "loop", "percid.duckdb", ".manifest.json", "csv", "a%00"),
            *("a" * 5000, quote(str(refreshed.folder / "private.txt"))),
        ):
            assert fetch(address, f"/{path}").status == 404, path
        assert fetch(address, "/api/published/tac.json").status == 503


def test_each_release_is_seen_and_the_file_is_not_held(refreshed):
    path = "/api/published/tac.csv"
    with serving(refreshed) as address:
        tag = fetch(address, path).headers["ETag"]
        assert fetch(address, path, If_None_Match=f'"other", W/{tag}').status == 304
        duckdb.connect(str(refreshed.folder / "published/percid.duckdb")).close()  # a reader would block this
        with open_warehouse(refreshed.folder) as warehouse:
            release = {"stock": "walleye", "assessment_year": 2025, "release_id": "next"}
            store_release(
                warehouse, release, {"tac": pl.DataFrame({"tac": [float("nan")], "reason": ["=é"]})}
            )
            write_tables(warehouse)
        reply = fetch(address, path, If_None_Match=tag)
        [row] = csv.DictReader(io.StringIO(reply.body.decode("utf-8-sig")))
        assert (row["release_id"], row["reason"]) == ("next", "'=é")
        [row] = fetch(address, "/api/published/tac.json").json["rows"]
        assert (row["tac"], row["reason"]) == (None, "=é")
        refreshed.write("published/percid.duckdb", "damaged")
        assert fetch(address, path).status == 503


def test_the_command_serves_pages_without_dagster(refreshed_once):
    without = "import sys; sys.modules['dagster'] = None; from percid.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", without, "serve", refreshed_once.folder, "--pages-only", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8") as server:
        try:
            address = server.stderr.readline().partition(",")[0].split()[-1]
            assert address.startswith("http://127.0.0.1:")
            assert fetch(address, "/api/published/tac.json").json["rows"] == refreshed_once.rows("FROM tac")
        finally:
            server.send_signal(signal.SIGTERM)
    assert server.returncode == 0 or sys.platform == "win32"


def test_a_port_in_use_is_named(refreshed_once):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ran = refreshed_once.run("serve", "--pages-only", "--port", taken.getsockname()[1])
    assert ran.code == 2 and "Choose another with --port" in ran.err


def test_records_have_routes_only_while_percid_toml_names_their_table(refreshed):
    routes = ["/api/records/quotas.json", "/records/quotas.csv", "/api/records/biology.json"]
    with serving(refreshed) as address:
        assert [fetch(address, route).status for route in routes] == [404, 404, 404]
        refreshed.write("percid.toml", '[publish]\nrecords = ["quotas", "annual_totals"]\n')
        refreshed.refresh()
        assert [fetch(address, route).status for route in routes] == [200, 200, 404]
        page = fetch(address, "/api/records/annual_totals.json?limit=2&offset=1").json
        assert [row["line"] for row in page["rows"]] == [3, 4]
