import hashlib
import re
from pathlib import Path

import pytest

from warehouse.store import open_warehouse

TOTALS = "records/annual_totals/simulated.csv"


def test_init_writes_a_project_whose_commented_examples_are_valid(project_at, tmp_path):
    project = project_at(tmp_path / "new")
    assert project.run("init").code == 0
    for name in ("percid.toml", "stocks/walleye.toml"):
        project.write(name, re.sub(r"(?m)^# (\[|(?!rule = \{)\w+ = )", r"\1", project.read(name)))
    ran = project.run("check")
    assert ran.code == 1
    assert "has no total for any fleet of walleye" in ran.err


@pytest.mark.parametrize("command", ["init", "demo"])
def test_nothing_is_written_over(walleye, command):
    assert walleye.run(command).code == 2
    assert not (walleye.folder / "percid.toml").exists()


@pytest.mark.parametrize("call", ["refresh", "check", "verify", "serve", "query x", "explain x"])
def test_a_folder_that_is_no_project_is_left_alone(project_at, tmp_path, call):
    ran = project_at(tmp_path).run(*call.split())
    assert (ran.code, list(tmp_path.iterdir())) == (2, [])
    assert "percid init" in ran.err


def test_naming_a_project_from_inside_it_does_not_suggest_a_new_one(project_at, tmp_path, monkeypatch):
    (tmp_path / "lake" / "stocks").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "lake")
    ran = project_at(Path("lake")).run("check")
    assert ran.code == 2 and "inside that project" in ran.err and "init" not in ran.err


def test_check_names_a_bad_row_and_publishes_nothing(refreshed):
    published = (refreshed.folder / "published/percid.duckdb").read_bytes()
    assert refreshed.run("check").code == 0
    line = refreshed.edit(TOTALS, ",4689346", ",-4689346")
    ran = refreshed.run("check")
    assert ran.code == 1
    assert f"{TOTALS}, line {line}: error" in ran.out
    assert (refreshed.folder / "published/percid.duckdb").read_bytes() == published


def test_query_formats(refreshed_once):
    sql = "SELECT 'a,b' AS text, 1234567.125::DOUBLE AS number, NULL AS blank"
    assert (
        refreshed_once.run("query", sql, "--format", "csv").out == 'text,number,blank\n"a,b",1234567.125,\n'
    )
    assert refreshed_once.rows(sql) == [{"text": "a,b", "number": 1234567.125, "blank": None}]
    assert refreshed_once.run("query", sql).out.splitlines()[2].split() == ["a,b", "1,234,567"]
    assert "tac" in refreshed_once.values("SHOW TABLES")
    assert refreshed_once.run("query", "SELECT '=A1' a, -1 b", "--format", "csv").out == "a,b\n'=A1,-1\n"


@pytest.mark.parametrize(
    "sql", ["DELETE FROM tac", "COPY tac TO '{}'", "FROM tac; FROM rah", "FROM tacc", ""]
)
def test_query_refuses_all_but_one_sound_select(refreshed_once, tmp_path, sql):
    ran = refreshed_once.run("query", sql.format(tmp_path / "copy.csv"))
    assert (ran.code, ran.out, list(tmp_path.iterdir())) == (2, "", [])


def test_explain_walks_from_the_tac_to_the_files(refreshed_once):
    text = refreshed_once.run("explain", "walleye").out
    data = (refreshed_once.folder / TOTALS).read_bytes()
    steps = [
        "8,647,200 fish",
        "rah: 12,654,",
        "Fmsy = 0.391",
        "392 parameters",
        "stocks/walleye.toml: the model",
    ]
    steps.append(f"{TOTALS}: lines 2-{len(data.splitlines())} (SHA-256 {hashlib.sha256(data).hexdigest()})")
    places = [text.index(step) for step in steps]
    assert places == sorted(places)
    assert refreshed_once.run("explain", "walleye", "--year", 1999).code == 2


def test_every_input_row_points_at_its_own_line(refreshed_once):
    lines = refreshed_once.read(TOTALS).splitlines()
    rows = refreshed_once.rows("FROM input_annual_totals")
    assert len(rows) == len(lines) - 1
    for row in rows:
        _, series, year, total, _ = lines[row["line"] - 1].split(",")
        assert (series, int(year), float(total)) == (row["series"], row["year"], row["total"])


def test_verify_needs_none_of_the_users_files(refreshed):
    for path in [*refreshed.folder.glob("records/*/*"), *refreshed.folder.glob("stocks/*")]:
        path.unlink()
    ran = refreshed.run("verify")
    assert (ran.code, ran.out.split()[-1]) == (0, "reproduced")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("UPDATE tac SET tac = tac * 1.001", "tac.tac differs"),
        ("UPDATE input_quotas SET reason = 'x'", "stored records"),
        ("DELETE FROM stock_summary WHERE year = 2000", "stock_summary has"),
    ],
)
def test_verify_notices_an_altered_release(refreshed, change, words):
    with open_warehouse(refreshed.folder) as warehouse:
        warehouse.execute(change)
    ran = refreshed.run("verify")
    assert ran.code == 1
    assert words in ran.err


def test_verify_notices_an_altered_source_file(refreshed):
    next((refreshed.folder / "warehouse/sources").iterdir()).write_bytes(b"altered")
    assert "missing or altered" in refreshed.run("verify").err
