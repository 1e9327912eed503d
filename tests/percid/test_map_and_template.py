"""From an agency's files, or from the Excel template, to loaded records."""

import json
import re
import tomllib
from pathlib import Path

import openpyxl
import pytest

from warehouse.tables.lineage import ANNUAL_TABLES


def run_map(project, name):
    before = sorted(project.folder.rglob("*"))
    ran = type(project)(project.folder / name).run("map")
    assert ran.code == 0, ran.err
    assert sorted(project.folder.rglob("*")) == before
    return ran.out


def filled(text, answers):
    """Give each blank its answer, by the key before it."""
    return re.sub(
        r'("[^"]+"|\w+) = "FILL IN"',
        lambda at: f"{at[1]} = {json.dumps(answers[at[1].strip(chr(34))])}",
        text,
    )


def test_the_entries_for_agency_files_need_only_names_codes_and_units(project_at, cases, tmp_path):
    project = project_at(cases / "agency-shapes").copy_to(tmp_path / "lake")
    nets = {"program": "fall_nets", "total_length_mm": "mm", "count": 1}
    answers = {
        "lifts": nets,
        "fish": nets,
        "interviews": {"program": "boat_creel"},
        "monthly": {"stock": "walleye", "series": "commercial", "total": "thousand lb", "fate": "landed"},
    }
    printed = {name: run_map(project, f"agency/{name}.csv") for name in answers}
    project.write("percid.toml", "\n".join(filled(printed[name], answers[name]) for name in answers))
    project.run("check")
    for sql, expected in json.loads(project.read("expected.json")).items():
        assert [list(row.values()) for row in project.rows(sql)] == expected
    assert re.search(r"#\s+2\s+\?\s+2021\s+202101\|7\s+2021-10-04", printed["lifts"])

    page = (Path(__file__).parents[2] / "docs/reference/extracts.md").read_text(encoding="utf-8")
    page = page.partition("## What `percid map` guesses")[2]
    assert tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]) == tomllib.loads(
        printed["monthly"]
    )


def test_the_entries_for_a_workbook_load_what_those_written_by_hand_do(project_at, cases, tmp_path):
    project = project_at(cases / "walleye-workbook").copy_to(tmp_path / "lake")

    def loaded():
        ran = project.run("check")
        assert ran.code == 0, ran.err
        return [project.rows(f"FROM records.{table.name} ORDER BY ALL") for table in ANNUAL_TABLES[:4]]

    expected, by_hand = loaded(), tomllib.loads(project.read("percid.toml"))["extracts"]
    entries = run_map(project, "agency/walleye.xlsx").split("\n\n")
    answers = [
        {"total": 1, "weight_kg": "kg", **each["constants"], **each.get("codes", {}).get("series", {})}
        for each in by_hand
    ]
    project.write("percid.toml", "\n".join(filled(*pair) for pair in zip(entries, answers, strict=True)))
    assert loaded() == expected and all(expected)

    project.write("percid.toml", "\n".join(entries))
    ran = project.run("check")
    assert ran.code == 2 and "FILL IN" in ran.err


@pytest.mark.parametrize("in_workbook", [True, False])
def test_the_template_works_when_filled_in_and_says_nothing_when_empty(
    walleye, project_at, tmp_path, in_workbook
):
    project = project_at(tmp_path / "new")
    assert project.run("init").code == 0
    project.write("stocks/walleye.toml", walleye.read("stocks/walleye.toml"))
    book = openpyxl.load_workbook(project.folder / "annual-records.xlsx")
    assert book.sheetnames == [table.name for table in ANNUAL_TABLES]
    counts = {}
    for path in walleye.folder.glob("records/*/*.csv"):
        table, text = path.parent.name, path.read_text(encoding="utf-8")
        header, *rows = (line.split(",") for line in text.splitlines())
        counts[table] = len(rows)
        if in_workbook:
            places = [[cell.value for cell in book[table][1]].index(name) + 1 for name in header]
            for row in rows:
                typed = (float(cell) if cell[:1].isdigit() else cell for cell in row)
                book[table].append(dict(zip(places, typed, strict=True)))
        else:
            project.write(f"records/{table}/mine.csv", text)
    if in_workbook:
        book.save(project.folder / "annual-records.xlsx")
    ran = project.run("check")
    assert ran.code == 0, ran.err
    assert ran.out.count("warning [") == walleye.run("check").out.count("warning ["), ran.out
    assert {table: project.value(f"SELECT count(*) FROM records.{table}") for table in counts} == counts
