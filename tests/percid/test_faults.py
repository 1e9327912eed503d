import errno
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import duckdb
import openpyxl
import pytest

from dagster_project.automation import definitions_for
from percid.cli import refreshing
from percid.cli.stopping import noticing_stops
from pipelines.project.folder import load_project
from pipelines.refresh import stock
from warehouse.store import Warehouse, open_warehouse

QUOTAS = "records/quotas/simulated.csv"
RECORD = "warehouse/record.duckdb"


DIE_WHILE_STORING_THE_RELEASE = """
import psutil
from warehouse.store import Warehouse
insert = Warehouse.insert
def die(self, name, /, *rows, **constants):
    insert(self, name, *rows, **constants)
    if name == "tac":
        psutil.Process().kill()
Warehouse.insert = die
"""
# Root writes anywhere, until it gives up its capabilities.
GIVE_UP_ROOT = """
import ctypes
assert ctypes.CDLL(None).capset((ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()) == 0
"""


def refresh_apart(project, preamble):
    script = f"{preamble}\nimport sys; from percid.cli.main import main; sys.exit(main(sys.argv[1:]))"
    command = [sys.executable, "-c", script, "refresh", project.folder]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


def test_a_kill_and_then_sigterm_leave_a_trace_and_lose_nothing(refreshed, monkeypatch):
    earlier, fit = refreshed.rows("FROM tac"), refreshed.values("SELECT abundance FROM stock_summary")
    refreshed.edit(QUOTAS, "7206000", "7000000")
    killed = refresh_apart(refreshed, DIE_WHILE_STORING_THE_RELEASE)
    assert killed.returncode and "Assessing" in killed.stderr and "Traceback" not in killed.stderr
    assert refreshed.value("SELECT outcome FROM status") == "unfinished"
    assert "Out of date" in refreshed.read("published/index.html")

    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)  # as in a shell's background job
    with monkeypatch.context() as patch:
        patch.setattr(stock, "fit_call", lambda _: signal.raise_signal(signal.SIGTERM))
        stopped = refreshed.run("refresh")
    signal.signal(signal.SIGINT, usual)
    assert (stopped.code, refreshed.rows("FROM tac")) == (130, earlier)

    refreshed.refresh()
    assert refreshed.value("SELECT tac FROM tac") == pytest.approx(1.2 * 7_000_000)
    assert refreshed.values("SELECT abundance FROM stock_summary") == pytest.approx(fit, rel=1e-9)
    outcomes = refreshed.values("SELECT outcome FROM history.status")
    assert outcomes == ["published", "unfinished", "unfinished", "published"]
    assert "Out of date" not in refreshed.read("published/index.html")


@pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's permissions")
def test_a_read_only_warehouse_is_named(refreshed):
    (refreshed.folder / RECORD).chmod(0o444)
    ran = refresh_apart(refreshed, GIVE_UP_ROOT)
    assert (ran.returncode, len(ran.stderr.splitlines())) == (1, 1)
    assert "read-only" in ran.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_that_a_library_swallows_is_still_noticed(number):
    before = signal.getsignal(number)
    with noticing_stops() as stop_if_asked:
        stop_if_asked()
        with suppress(KeyboardInterrupt):
            signal.raise_signal(number)
        with pytest.raises(KeyboardInterrupt):
            stop_if_asked()
    assert signal.getsignal(number) == before


def test_ctrl_c_that_became_another_error_still_stops_the_refresh(refreshed, monkeypatch):
    def as_duckdb_does(*_):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        raise RuntimeError("Query interrupted")

    monkeypatch.setattr(stock, "check_inputs", as_duckdb_does)
    refreshed.edit(QUOTAS, "7206000", "7000000")
    assert refreshed.run("refresh").code == 130
    assert refreshed.value("SELECT outcome FROM status") == "unfinished"


def test_a_file_saved_during_the_fit_gives_no_advice(refreshed, monkeypatch):
    fit_call = stock.fit_call

    def finish_saving(inputs):
        refreshed.write(QUOTAS, whole)
        return fit_call(inputs)

    whole = refreshed.read(QUOTAS)
    refreshed.edit(QUOTAS, "7206000", "7000000")
    with monkeypatch.context() as patch:
        patch.setattr(stock, "fit_call", finish_saving)
        ran = refreshed.run("refresh")
    assert (ran.code, refreshed.value("SELECT count(*) FROM history.releases")) == (1, 1)
    assert f"{QUOTAS} changed during the refresh" in ran.err
    assert refreshed.values("SELECT outcome FROM history.status") == ["published", "held"]


def test_a_file_that_grows_while_it_is_read_is_named(refreshed, monkeypatch):
    open_file = Path.open

    def grow(path, *arguments, **options):
        if path == refreshed.folder / QUOTAS:
            with open_file(path, "ab") as file:
                file.write(b"\n")
        return open_file(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", grow)
    ran = refreshed.run("refresh")
    assert (ran.code, refreshed.value("SELECT outcome FROM status")) == (1, "held")
    assert f"{QUOTAS} changed while it was being read" in ran.err


def test_a_truncated_workbook_fails_dagsters_job_and_holds_the_stock(refreshed):
    path, book = refreshed.folder / "records/quotas/adopted.xlsx", openpyxl.Workbook()
    for row in (["stock", "year", "tac"], ["walleye", 2026, 8_500_000]):
        book.active.append(row)
    book.save(path)
    path.write_bytes(path.read_bytes()[:2000])
    job = definitions_for(load_project(refreshed.folder)).resolve_job_def("refresh")
    [failure] = job.execute_in_process(raise_on_error=False).get_step_failure_events()
    assert "adopted.xlsx" in failure.step_failure_data.error.message
    [status] = refreshed.rows("FROM status")
    assert status["outcome"] == "held"
    assert "adopted.xlsx" in status["reason"] and "damaged" in status["reason"]


def test_a_full_disk_is_named_wherever_duckdb_meets_it(refreshed, monkeypatch):
    def fail(*_, **__):
        raise duckdb.IOException("Could not write file: No space left on device")

    monkeypatch.setattr(Warehouse, "select", fail)
    ran = refreshed.run("refresh")
    assert ran.code == 1
    assert "is full" in ran.err


def test_a_closed_pipe_does_not_turn_a_failure_into_success(refreshed, monkeypatch):
    def closed(*_):
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    monkeypatch.setattr(refreshing, "print_advice", closed)
    assert refreshed.run("refresh", "--year", 2030).code == 2


def test_a_workbook_held_open_is_named_and_swapped_by_the_next_refresh(refreshed, monkeypatch):
    replace = Path.replace

    def as_on_windows(path, target):
        if path.suffix == ".xlsx":
            raise PermissionError(errno.EACCES, "The process cannot access the file")
        return replace(path, target)

    refreshed.write("published/annual-report.xlsx", "an earlier one")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        ran = refreshed.run("refresh")
    assert ran.code == 1
    assert "annual-report.xlsx: another program has it open" in ran.err
    refreshed.refresh()
    assert openpyxl.load_workbook(refreshed.folder / "published/annual-report.xlsx").sheetnames


@pytest.mark.parametrize("size", [None, 0, 5000, 300_000])
def test_a_lost_warehouse_never_erases_what_is_published(refreshed, size):
    published = (refreshed.folder / "published/percid.duckdb").read_bytes()
    if size is None:
        (refreshed.folder / RECORD).unlink()
    else:
        os.truncate(refreshed.folder / RECORD, size)
    for _ in range(2):
        ran = refreshed.run("refresh")
        assert ran.code == 1
        assert "from a backup" in ran.err
    assert (refreshed.folder / "published/percid.duckdb").read_bytes() == published


def spoil_a_block(path, table):
    with duckdb.connect(path, read_only=True) as database:
        sql = f"SELECT max(block_id) FROM pragma_storage_info('{table}')"
        [(block,)] = database.sql(sql).fetchall()
    with path.open("rb+") as file:
        file.seek(3 * 4096 + block * 256 * 1024 + 100)  # three headers, and then the blocks
        file.write(b"spoilt")


def test_a_damaged_block_is_named_by_whichever_command_reads_it(refreshed):
    spoil_a_block(refreshed.folder / "published/percid.duckdb", "published.lineage")
    for ran in (refreshed.run("explain", "walleye"), refreshed.run("query", "FROM lineage")):
        assert ran.code == 1 and "this rebuilds it" in ran.err
    spoil_a_block(refreshed.folder / RECORD, "stock_summary")
    for ran in (refreshed.run("refresh"), refreshed.run("verify")):
        assert ran.code == 1 and "from a backup" in ran.err


def test_renaming_the_published_folder_lets_a_new_warehouse_begin(refreshed):
    shutil.rmtree(refreshed.folder / "warehouse")
    (refreshed.folder / "published").rename(refreshed.folder / "published-old")
    with open_warehouse(refreshed.folder) as warehouse:
        assert warehouse.select("releases").is_empty()


def test_a_backup_restored_at_another_path_needs_no_work(refreshed, project_at, tmp_path):
    advice = refreshed.rows("FROM tac")
    shutil.rmtree(refreshed.folder / "published")  # a backup may leave it out
    backup = shutil.make_archive(tmp_path / "backup", "zip", refreshed.folder)
    shutil.rmtree(refreshed.folder)
    restored = project_at(tmp_path / "new server")
    shutil.unpack_archive(backup, restored.folder)
    assert "unchanged" in restored.refresh().out
    assert restored.rows("FROM tac") == advice
    assert (restored.folder / "published/index.html").is_file()
    assert restored.run("verify").code == 0
