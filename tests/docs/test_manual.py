import re
import shlex
from pathlib import Path

import pytest

from percid.cli.main import build_parser, main
from tests.compatibility.interface import RECORDED

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def commands_in(page):
    """Each command in a code span or on a line of its own, without any remark after it."""
    found = re.findall(r"`(percid [a-z]+ [^`]+)`|^ *(percid [a-z]+ .+)$", text_of(page), re.MULTILINE)
    return [re.split(r" {2,}", span or line)[0] for span, line in found]


@pytest.mark.slow
def test_getting_started_runs_as_written(tmp_path, monkeypatch, simulated_tables, capsys):
    monkeypatch.chdir(tmp_path)
    commands = dict.fromkeys(commands_in(ROOT / "docs" / "getting-started.md"))
    del commands["percid demo lake"]  # the demo has tests of its own
    assert [command.split()[1] for command in commands] == ["init", "check", "refresh", "query", "explain"]
    for command in commands:
        assert main(shlex.split(command)[1:]) == 0, capsys.readouterr().err
        if "init" in command:
            for name, rows in simulated_tables(text_of(Path("my-lake/stocks/walleye.toml"))).items():
                rows.write_csv(f"my-lake/records/{name}/{name}.csv")
    assert "TAC" in capsys.readouterr().out


@pytest.fixture
def simulated_tables():
    """A user's own records: simulated ones, under the names that the starter's stock file uses."""
    import tomllib

    import polars as pl

    from assessment.simulation.annual import simulate_walleye

    def tables(stock_file):
        stock, truth = tomllib.loads(stock_file), simulate_walleye(2)
        simulated = tomllib.loads(truth.stock_file)
        names = {
            old: new
            for group in ("fleets", "surveys", "recruit_surveys")
            for old, new in zip(simulated[group], stock.get(group, ()), strict=False)
        }
        renamed = pl.col("series").replace_strict(names, default=None)
        return {
            name: rows.with_columns(renamed).drop_nulls("series") if "series" in rows else rows
            for name, rows in truth.tables.items()
        }

    return tables


def test_every_command_and_flag_in_the_manual_exists():
    known, verbs = text_of(RECORDED), build_parser().format_help()
    for page in PAGES:
        for command in commands_in(page):
            verb, flags = command.split()[1], re.findall(r"(?<![\w-])--[a-z][\w-]*", command)
            if flags or "FOLDER" in command or "lake" in command:
                assert re.search(rf"^ +{verb}\b", verbs, re.MULTILINE), (page.name, command)
            for flag in flags:
                assert re.search(rf"^command {verb} (\S+ )?{flag}$", known, re.MULTILINE), (
                    page.name,
                    command,
                )


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)", text_of(page)):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.+)$", text_of(path), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w\- ]", "", each).lower().replace(" ", "-") for each in headings
                ], (page.name, anchor)
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


def test_every_path_of_the_repository_that_the_manual_names_exists():
    """A project has a `warehouse/` too, and `fuzz/out/` is made by a run. Capitals stand for any name."""
    folders = "assessment|quality|pipelines|dagster_project|percid|tests|benchmarks|\\.ci"
    pattern = rf"(?<![\w/.-])((?:{folders})/[\w./-]*|(?:warehouse|fuzz)/[\w/]*\.py)"
    named = {path.rstrip(".") for page in PAGES for path in re.findall(pattern, text_of(page))}
    assert "pipelines/refresh/stock.py" in named
    assert [path for path in named if not re.search("[A-Z]{3}", path) and not (ROOT / path).exists()] == []
