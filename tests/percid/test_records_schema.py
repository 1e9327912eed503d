"""Schema `records`, and the record tables that percid.toml publishes."""

import re
import shutil
from pathlib import Path

import duckdb
import polars as pl
import pytest

from percid import PercidError, open_project
from warehouse.store import open_warehouse

SETS = "program,year,sample,date\nnets,{0},a,{0}-10-04\nnets,{0},b,{0}-10-05\n"
CATCHES = "program,year,sample,species,count\nnets,2021,a,walleye,3\nnets,2022,b,walleye,-4\n"
LANDINGS = "program,date,trip,landed_kg\ngill,2021-05-01,=secret_boat,80\n"


@pytest.fixture(scope="module")
def loaded_once(project_at, tmp_path_factory):
    """No stock file, and one count that is an error."""
    project = project_at(tmp_path_factory.mktemp("records") / "lake")
    project.write("records/survey_sets/2021.csv", SETS.format(2021))
    project.write("records/survey_sets/2022.csv", SETS.format(2022))
    project.write("records/survey_catches/all.csv", CATCHES)
    project.write("records/commercial_landings/all.csv", LANDINGS)
    assert project.run("refresh").code == 1
    return project


@pytest.fixture
def lake(loaded_once, tmp_path):
    return loaded_once.copy_to(tmp_path / "l'\u00e9t\u00e9 [year=2025]")


def states(folder):
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in folder.glob("*.parquet")}


def test_every_row_is_there_with_its_place_and_comments_even_while_the_warehouse_is_locked(lake):
    with open_warehouse(lake.folder):
        rows = lake.rows("SELECT count, file, sheet, line FROM records.survey_catches")
        project = open_project(lake.folder)
        assert project.query("SELECT sample FROM records.survey_sets WHERE year = ?", 2022).height == 2
    place = {"file": "records/survey_catches/all.csv", "sheet": None}
    assert rows == [{"count": 3, **place, "line": 2}, {"count": -4, **place, "line": 3}]
    assert lake.value("SELECT count(total_length_mm) FROM records.fish") == 0
    comments = lake.values("SELECT comment FROM duckdb_columns() WHERE schema_name = 'records'")
    assert len(comments) > 200 and all(comments)
    assert {"tac", "survey_sets"} <= set(lake.values("SHOW TABLES"))


def test_only_a_changed_file_is_copied_again_and_lost_copies_come_back(lake):
    copies = lake.folder / "warehouse" / "records"
    before = states(copies)
    lake.edit("records/survey_catches/all.csv", "-4", "4")
    (lake.folder / "records/commercial_landings/all.csv").unlink()
    lake.refresh()
    assert len(states(copies).items() - before.items()) == 1
    assert lake.values("SELECT count FROM records.survey_catches") == [3, 4]
    assert lake.value("SELECT count(*) FROM records.commercial_landings") == 0
    for path in copies.glob("*.parquet"):
        path.write_bytes(b"damaged")
    assert "To rebuild it" in lake.run("query", "FROM records.survey_sets").err
    lake.refresh()
    assert lake.value("SELECT count(*) FROM records.survey_sets") == 4


def test_a_query_of_the_records_writes_nothing_and_reads_no_other_file(lake):
    project, copies = open_project(lake.folder), lake.folder / "warehouse" / "records"
    before = states(copies)
    quoted = [str(path).replace("'", "''") for path in (copies / min(before), lake.folder, copies)]
    for sql in (
        f"COPY (FROM records.fish) TO '{quoted[0]}'",
        f"FROM read_csv('{quoted[1]}/records/survey_sets/2021.csv'), records.fish",
        f"FROM read_text('{quoted[2]}/index.json'), records.fish",
        "DROP VIEW records.fish",
    ):
        with pytest.raises(PercidError, match=r"read-only|disabled"):
            project.query(sql)
    assert states(copies) == before


def test_records_are_published_only_while_they_are_named(lake, tmp_path):
    published = lake.folder / "published"
    assert not any(b"secret_boat" in path.read_bytes() for path in published.rglob("*") if path.is_file())
    with duckdb.connect(published / "percid.duckdb", read_only=True) as connection:
        assert not connection.sql("FROM duckdb_schemas() WHERE schema_name = 'records'").fetchall()

    lake.write("percid.toml", '[publish]\nrecords = ["commercial_landings", "survey_sets"]\n')
    lake.run("refresh")
    assert (
        pl.read_csv(published / "records/commercial_landings.csv", glob=False)["trip"].item().startswith("'=")
    )
    assert pl.read_parquet(published / "records/survey_sets.parquet", glob=False).height == 4
    before = states(published / "records")

    lake.write("percid.toml", '[publish]\nrecords = ["survey_sets"]\n')
    lake.run("refresh")
    assert sorted(path.name for path in published.glob("records/*")) == [
        "survey_sets.csv",
        "survey_sets.parquet",
    ]
    assert states(published / "records").items() < before.items()

    shutil.copytree(published, tmp_path / "shared" / "published")
    assert open_project(tmp_path / "shared").query("FROM records.survey_sets").height == 4
    with pytest.raises(PercidError, match="does not exist"):
        open_project(tmp_path / "shared").query("FROM records.commercial_landings")

    lake.write("percid.toml", '[publish]\nrecords = ["survey_set"]\n')
    assert "did you mean 'survey_sets'" in lake.run("refresh").err


def recipes():
    page = (Path(__file__).parents[2] / "docs/do/query.md").read_text(encoding="utf-8")
    return [sql for sql in re.findall(r"```sql\n(.*?)```", page, re.DOTALL) if "records." in sql]


def test_the_recipes_find_just_the_sets_and_fish_that_each_series_used(demo_once):
    project = open_project(demo_once.folder)
    sets, fish, _ = map(project.query, recipes())
    used = project.query(
        "SELECT stock, area, series, table_name, sum(rows)::INT AS n FROM series_rows "
        "JOIN status USING (stock, release_id) JOIN tac USING (stock, release_id) GROUP BY ALL"
    )
    for table, found in (("survey_sets", sets.with_columns(measured=1)), ("fish", fish)):
        counted = found.group_by("stock", "area", "series").agg(pl.col("measured").sum())
        assert set(counted.rows()) == set(used.filter(table_name=table).drop("table_name").rows()) != set()
    assert set(sets.filter(stock="walleye", series="ohio_gillnet")["program"]) == {"ohio_gillnet"}
