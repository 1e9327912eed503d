"""What an upgrade leaves of a project's releases, approvals and studies."""

import json
import subprocess
import sys
import zipfile

import duckdb
import polars as pl
import pytest

from pipelines.release.choosing import one_release
from pipelines.studies.diagnostics import diagnostics_study
from pipelines.studies.storing import publish_study
from tests.compatibility.stored_project import HERE
from warehouse.store import open_warehouse


def in_the_warehouse(project, sql):
    with duckdb.connect(project.folder / "warehouse" / "record.duckdb") as connection:
        connection.execute(sql)


def test_a_release_verifies_on_the_columns_that_it_had_and_on_all_of_those(refreshed):
    in_the_warehouse(refreshed, "ALTER TABLE rah DROP rah_se; DROP TABLE projection")
    assert refreshed.run("verify").code == 0

    in_the_warehouse(
        refreshed, "UPDATE rah SET rah_min = NULL; UPDATE tac SET tac = 9e6; DELETE FROM rah_at_age"
    )
    ran = refreshed.run("verify")
    assert ran.code == 1
    assert "stored as 9000000.0 and recomputed as 8647200.0" in ran.err
    assert "rah.rah_min differs" in ran.err
    assert "rah_at_age has 0 rows" in ran.err


def upgrade(monkeypatch, version):
    """As if percid's code had been edited, somewhere that no step reads."""
    for name, module in list(sys.modules.items()):
        if name.startswith("pipelines.") and "software_version" in vars(module):
            monkeypatch.setattr(module, "software_version", lambda: version)


def store_full_diagnostics(project, **check):
    with open_warehouse(project.folder) as warehouse:
        release = one_release(warehouse)
    tables = {"verdict": pl.DataFrame({"verdict": ["sound"], "summary": ["Passed."], "is_full": [True]})}
    tables["diagnostic_checks"] = pl.DataFrame(
        [{"check_name": "jitter", "status": "pass", "message": "None."} | check]
    )
    publish_study(project.folder, diagnostics_study(release, is_full=True), tables)


def test_an_upgrade_disturbs_only_what_it_changes(refreshed, monkeypatch):
    store_full_diagnostics(refreshed)
    first = refreshed.value("SELECT release_id FROM tac")
    upgrade(monkeypatch, "same numbers")
    assert "unchanged" in refreshed.refresh().out
    assert refreshed.values("SELECT release_id FROM history.releases") == [first]
    assert refreshed.value("SELECT is_full FROM verdict")

    in_the_warehouse(refreshed, "ALTER TABLE rah DROP rah_se")
    upgrade(monkeypatch, "one more column")
    assert "other numbers" not in refreshed.refresh().err
    [row] = refreshed.rows("SELECT release_id, rah_se, is_full FROM rah JOIN verdict USING (release_id)")
    assert row["release_id"] != first and row["rah_se"] and row["is_full"]
    assert "superseded release" not in refreshed.read("published/pages/stock-walleye.html")

    in_the_warehouse(refreshed, "UPDATE tac SET tac = 9e6")  # as the version before gave it
    upgrade(monkeypatch, "other numbers")
    assert "stored as 9000000.0 and recomputed as 8647200.0" in refreshed.refresh().err
    assert not refreshed.value("SELECT is_full FROM verdict")


def test_a_lower_minimum_keeps_advice_provisional_under_another_rule(refreshed):
    store_full_diagnostics(refreshed, status="fail", message="Not the best fit.")
    assert refreshed.value("SELECT standing FROM tac") == "provisional"
    refreshed.edit("stocks/walleye.toml", "max_change = 0.2", "max_change = 0.1")
    assert "Not the best fit." in refreshed.refresh().err
    assert refreshed.rows("SELECT standing, verdict FROM tac, verdict") == [
        {"standing": "provisional", "verdict": "use with care"}
    ]


KILLED_BEFORE_PUBLISHING = """
import os, sys
from percid.cli.main import main
from pipelines.reports import publishing
publishing.publish = lambda warehouse: os._exit(9)
main(["approve", sys.argv[1], "walleye", "--by", "Chair"])
"""


def test_an_approval_of_a_format_1_release_survives_a_kill_and_an_upgrade(tmp_path, project_at):
    with zipfile.ZipFile(HERE / "format-1.zip") as stored:
        stored.extractall(tmp_path)
    project, record = project_at(tmp_path), tmp_path / "warehouse" / "record.duckdb"
    [(old, tac)] = json.loads(project.read("contents.json"))["tacs"].items()
    backup = record.read_bytes()
    assert subprocess.run([sys.executable, "-c", KILLED_BEFORE_PUBLISHING, tmp_path]).returncode == 9

    project.edit("stocks/walleye.toml", "max_change = 0.2", "max_change = 0.1")
    project.refresh()
    assert project.rows("SELECT release_id, tac, standing FROM tac") == [
        {"release_id": old, "tac": tac, "standing": "approved"}
    ]
    assert project.value("SELECT tac FROM draft.tac") == pytest.approx(1.1 * 7_206_000)
    assert project.value("SELECT release_id FROM verdict") == old

    record.write_bytes(backup)
    assert "Restore the project from a backup" in project.run("refresh").err
