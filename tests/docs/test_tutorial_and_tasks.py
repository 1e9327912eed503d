"""Every command of the tutorial and the task pages runs as written, and prints what the page shows."""

import os
import re
import shutil
from contextlib import chdir
from pathlib import Path

import polars as pl
import pytest
from filelock import FileLock

from assessment.simulation.annual import simulate_walleye
from tests.docs.following import blocks_of, follow, is_excerpt
from tests.docs.tutorial_workbook import IS_LATE, SEED, WORKBOOK, all_records, sheets
from tests.pipelines.importing.test_asap3 import made_up_file, saved, text_of

DOCS = Path(__file__).parents[2] / "docs"
TUTORIAL = DOCS / "learn" / "tutorial.md"
AFTER_IT = [DOCS / "learn" / "advice.md", *sorted((DOCS / "do").glob("*.md"))]


def prose(page):
    return " ".join(page.read_text(encoding="utf-8").split())


@pytest.fixture(scope="session")
def finished(tmp_path_factory, project_at):
    """The tutorial's project, made once for all tests and workers. Never change it."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "tutorial"
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "finished").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            shutil.copy(WORKBOOK, folder)
            with chdir(folder):
                follow(TUTORIAL, project_at)
            (folder / "finished").touch()
    return project_at(folder / "my-lake")


def test_the_tutorial_ends_in_an_approved_tac_and_its_sentences_hold(finished):
    assert finished.value("SELECT standing FROM tac") == "approved"
    truth = simulate_walleye(SEED).numbers[-2].sum()
    assert f"true abundance was {truth / 1e6:.0f} million fish" in prose(TUTORIAL)
    assert f"to {finished.value('SELECT count(*) FROM stock_summary')} years" in prose(TUTORIAL)
    largest = finished.values("SELECT year FROM stock_summary ORDER BY recruits DESC LIMIT 2")
    assert "reached age 2 in {} and {}".format(*sorted(largest)) in prose(TUTORIAL)
    most_caught = finished.value(
        "SELECT sum(total) FROM input_annual_totals WHERE effort > 0 GROUP BY year ORDER BY 1 DESC LIMIT 1"
    )
    assert finished.value("SELECT tac FROM tac") > 1.5 * most_caught
    for path in re.findall(r"`my-lake/(published/[^`]+)`", prose(TUTORIAL)):
        assert (finished.folder / path).is_file()
    pages = finished.read("published/index.html") + finished.read("published/pages/stock-walleye.html")
    for label in ("Tutorial walleye", "Fits to the data", "Diagnostics", "Annual report"):
        assert f"**{label}**" in prose(TUTORIAL) and label in pages


@pytest.mark.parametrize("page", AFTER_IT, ids=lambda page: page.stem)
def test_a_page_runs_as_written(page, finished, project_at, tmp_path, monkeypatch):
    project = finished.copy_to(tmp_path / "my-lake")
    saved(tmp_path, text_of(made_up_file()))  # the reader's own cod.dat
    monkeypatch.chdir(tmp_path)
    done = follow(page, project_at)
    assert done or page.stem in ("read-the-dashboard", "schedule")
    if page.stem == "compare-models":
        assert "`dic_weight` is over 0.99" in prose(page)
        assert project.value("SELECT dic_weight FROM comparison_variants WHERE variant = 'as_it_is'") > 0.99
    if page.stem == "explain-a-change":
        assert "`--from 2024`" in prose(page) and "The RAH went" in project.run("diff", "--from", 2024).out


def test_no_whole_command_hides_in_a_sentence_where_it_would_not_be_run():
    for page in [TUTORIAL, *AFTER_IT]:
        assert re.findall(r"`percid \w+ [^`-][^`]*`", prose(page)) == [], page.name


def test_the_workbook_and_the_late_survey_are_the_simulated_records():
    for name, rows in sheets().items():
        stored = pl.read_excel(
            WORKBOOK, sheet_name=name, read_options={"header_row": 1}, raise_if_empty=False
        )
        assert (stored.columns, stored.rows()) == (rows.columns, rows.rows())
    typed = [
        text for language, text, _ in blocks_of(TUTORIAL.read_text(encoding="utf-8")) if language == "csv"
    ]
    late = {name: rows.filter(IS_LATE) for name, rows in all_records().items() if "series" in rows}
    assert typed[0] == late["annual_at_age"].write_csv()
    assert typed[-1] == late["annual_totals"].drop("effort").write_csv()


@pytest.mark.parametrize(
    ("shown", "is_right"),
    [
        ("year tac\n2026 26,719,300 ... 0.351", True),
        ("2027 26,719,299", False),
        ("2026 26,819,299", False),
        ("F 0.352", False),
        ("0.350 ... 2026", False),
        ("2026 fish", False),
    ],
)
def test_an_excerpt_may_differ_only_in_its_last_digits(shown, is_right):
    assert is_excerpt(shown, "year tac\n---- ---\n2026 26,719,299 fish at F 0.350") == is_right
