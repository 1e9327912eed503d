import re
from pathlib import Path

from percid.cli.main import build_parser
from tests.compatibility.interface import RECORDED

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def commands_in(page):
    """Each command in a code span or on a line of its own, without any remark after it."""
    found = re.findall(r"`(percid [a-z]+ [^`]+)`|^ *(percid [a-z]+ .+)$", text_of(page), re.MULTILINE)
    return [re.split(r" {2,}", span or line)[0] for span, line in found]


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


def test_the_readme_links_to_the_six_parts():
    targets = re.findall(r"(?<!!)\[[^]]+\]\(([^)]+)\)", text_of(PAGES[0]))
    assert len(targets) == 6
    assert [target for target in targets if not (ROOT / target).is_file()] == []


def test_every_path_of_the_repository_that_the_manual_names_exists():
    """A project has a `warehouse/` too, and `fuzz/out/` is made by a run. Capitals stand for any name."""
    folders = "assessment|quality|pipelines|dagster_project|percid|tests|benchmarks|\\.ci"
    pattern = rf"(?<![\w/.-])((?:{folders})/[\w./-]*|(?:warehouse|fuzz)/[\w/]*\.py)"
    named = {path.rstrip(".") for page in PAGES for path in re.findall(pattern, text_of(page))}
    assert "pipelines/refresh/stock.py" in named
    assert [path for path in named if not re.search("[A-Z]{3}", path) and not (ROOT / path).exists()] == []
