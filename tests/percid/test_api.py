import re
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import pipelines
from percid import PercidError, open_project
from warehouse.store import open_warehouse

DOCS = Path(__file__).parents[2] / "docs"


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def run_example(page, folder):
    [code], names = examples(page, "python"), {}
    exec(re.sub('"(my-)?lake', f'"{folder.as_posix()}', code), names)
    return names


@pytest.fixture
def project(refreshed_once):
    return open_project(str(refreshed_once.folder))


def test_the_import_is_light_and_its_page_lists_every_name():
    heavy = "{'polars', 'duckdb', 'numpy', 'numba', 'dagster', 'pydantic'}"
    code = f"import sys; from pipelines import open_project; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
    methods = {f"Project.{name}" for name in vars(pipelines.Project) if not name.startswith("_")}
    listed = re.findall(
        r"^#+ `([\w.]+)`", (DOCS / "reference/python.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    assert set(listed) == {*pipelines.__all__, *methods}


def test_tables_and_queries_are_frames(project, refreshed_once):
    assert project.table("tac").to_dicts() == refreshed_once.rows("FROM tac")
    assert project.table("tac", history=True).equals(project.table("tac"))
    assert project.query("SELECT year, year FROM stock_summary WHERE year = ?", 2000).to_dicts() == [
        {"year": 2000, "year_": 2000}
    ]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda project: project.table("tacs"), "did you mean 'tac'"),
        (lambda project: project.query("DELETE FROM tac"), "read-only"),
        (lambda project: project.query("CREATE TEMP TABLE t AS PIVOT tac ON area"), "read-only"),
        (lambda project: project.query("SELECT INTERVAL 1 DAY"), "Cast it"),
        (lambda project: project.query("FROM nowhere"), "nowhere"),
        (lambda project: project.query("FROM read_text(?)", __file__), "disabled"),
        (lambda project: project.fit("waleye"), "did you mean 'walleye'"),
        (lambda project: project.fit("walleye", year=2001), "no release for 2001"),
        (lambda project: project.fit("walleye", {"natural_mortalty": 0.3}), "natural_mortality"),
        (lambda project: project.fit("walleye", {"first_year": 1970}), "years before 1978"),
        (lambda _: open_project(DOCS), "Nothing is published"),
    ],
)
def test_a_wrong_call_says_why(project, call, words):
    with pytest.raises(PercidError, match=words):
        call(project)


def test_a_fit_gives_what_a_refresh_with_that_setting_would_and_publishes_nothing(refreshed):
    with open_warehouse(refreshed.folder):  # as during a refresh
        trial = run_example("reference/python.md", refreshed.folder)["trial"]
    assert refreshed.value("SELECT count(*) FROM history.releases") == 1
    assert trial["rah"]["rah_mean"].item() != pytest.approx(refreshed.value("SELECT rah_mean FROM rah"), 0.01)
    project = open_project(refreshed.folder)
    refreshed.edit("stocks/walleye.toml", "natural_mortality = 0.32", "natural_mortality = 0.28")
    refreshed.edit("stocks/walleye.toml", "max_change = 0.2", "max_change = 0.1")
    refreshed.refresh()
    for table, column in (("rah", "rah_mean"), ("tac", "tac"), ("stock_summary", "ssb_kg_se")):
        assert trial[table][column].to_list() == pytest.approx(project.table(table)[column].to_list(), 1e-6)


def test_every_recipe_runs_and_no_join_multiplies_rows(project, refreshed_once):
    results = [project.query(sql) for sql in examples("do/query.md", "sql") if "records." not in sql]
    tac = project.table("tac")
    assert [rows.height for rows in results] == [1, 3, 48, 48, 5, 10, 1, 1, tac.width]
    advice, shares, _, at_age, *_ = results
    assert advice.select("tac", "is_up_to_date").row(0) == (tac["tac"].item(), True)
    assert shares["tac"].sum() == pytest.approx(tac["tac"].item())
    totals = at_age.select(pl.sum_horizontal(pl.col(r"^\d+$"))).to_series().to_list()
    assert totals == pytest.approx(project.table("stock_summary")["abundance"].to_list())
    assert len(run_example("do/query.md", refreshed_once.folder)["shares"]) == 3


def test_the_manuals_query_for_the_last_refresh_runs(project):
    [sql] = examples("reference/published-files.md", "sql")
    assert project.query(sql)["tac"].to_list() == project.table("tac")["tac"].to_list() != []
