"""The examples on the hand-written reference pages, tried as they stand there."""

import re
import tomllib
from datetime import date, time

import pytest

from assessment.settings.changes import changed_settings
from assessment.settings.sources.formula import parse_formula
from assessment.settings.stock import StockSettings
from manual import FOLDER
from pipelines.project.folder import ProjectSettings
from pipelines.reading.options import ReadOptions, settings_problems
from pipelines.reading.reader import read_table
from pipelines.reading.units import conversion
from warehouse.catalog import tables_of
from warehouse.migrations import current_format
from warehouse.schema import Column, Table


def page(name):
    return (FOLDER / f"{name}.md").read_text(encoding="utf-8")


def examples(name, language="toml"):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def code_in(name, start):
    """The code spans of the list item or paragraph that begins so."""
    [text] = re.findall(rf"^{re.escape(start)}.*?(?=\n- |\n\n)", page(name), re.DOTALL | re.MULTILINE)
    return re.findall(r"`([^`]+)`", text)


def test_the_stock_files_are_valid():
    whole, areas = map(tomllib.loads, examples("stock-file"))
    stock = StockSettings.model_validate(whole)
    fleet = whole["fleets"]["commercial"]
    in_west = {"*": {"area": "west"}}
    the_rest = {"surveys": in_west, "recruit_surveys": in_west, "fleets": {"east": fleet | {"area": "east"}}}
    assert changed_settings(stock, the_rest, areas).harvest.rule_in("east").form == "spr"
    [raw] = map(tomllib.loads, examples("raw-records"))
    assert len(changed_settings(stock, {"fleets": {"sport": fleet}}, raw).fleets["sport"].records) == 2


@pytest.mark.parametrize("name", ["input-files", "extracts", "agency-formats", "published-files", "rules"])
def test_the_entries_for_percid_toml_are_valid(name):
    entries = tomllib.loads(examples(name)[0])
    project = ProjectSettings.model_validate(entries)
    assert project.model_fields_set == set(entries) != set()
    assert settings_problems([*project.files, *project.extracts], tables_of("record")) == []


def read_as(kind, cell, **options):
    table = Table(
        "cells", "record", "", (Column("row", "integer", "", required=True), Column("cell", kind, ""))
    )
    rows, findings = read_table(f"row\tcell\n1\t{cell}\n".encode(), "a.tsv", table, ReadOptions(**options))
    assert findings.is_empty(), (cell, findings["message"].to_list())
    return rows["cell"].item()


def test_each_spelling_is_read_as_meant():
    def read_all(start, kind):
        return [read_as(kind, cell) for cell in code_in("input-files", f"- **{start}")]

    assert read_all("Numbers", "number") == [*[1234.5] * 4, 1234, 1200, -5, -5, -5]
    assert set(read_all("Dates", "date")) == {date(2020, 4, 25)}
    assert set(read_all("Times", "time")) == {time(15, 35), time(15, 35, 20)}
    assert set(read_all("True", "boolean")) == {True}
    assert set(read_all("Blanks", "number")) == {None}


def test_each_unit_is_known():
    *groups, example = code_in("input-files", "The units are")[:8]
    for group in groups:
        first, *others = group.split()
        assert len({conversion(unit, first) for unit in (first, *others)}) == 1 + len(others)
    assert conversion(example, "kg") == pytest.approx((453.59237, 0))


def test_each_form_of_a_formula_is_parsed():
    starts = ("- `a + b`", "- Random intercepts", "- The functions", "- With `offset")
    for term in (term for start in starts for term in code_in("raw-records", start)):
        right = (
            f"{term} a" if term.endswith("+") else f"a * b {term}" if term.startswith("-") else f"z + {term}"
        )
        assert parse_formula(f"cpe ~ {right}") != parse_formula("cpe ~ z")


def test_every_format_of_the_warehouse_is_listed():
    listed = re.findall(r"^\| (\d+) \|", page("warehouse"), re.MULTILINE)
    assert listed == [str(number) for number in range(1, current_format() + 1)]
