"""The ways in that percid 0.1 documented, which programs and scheduled tasks still use."""

import importlib
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import percid

ROOT = Path(__file__).parents[2]


def run_python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, encoding="utf-8", cwd=ROOT)


@pytest.mark.parametrize("name", ["open_project", "Project", "PercidError"])
def test_the_python_names_are_still_in_pipelines(name):
    assert getattr(importlib.import_module("pipelines"), name) is getattr(percid, name)


@pytest.mark.slow
def test_a_program_may_import_pipelines_first(tmp_path):
    program = """
import sys
from pipelines import PercidError, open_project
try:
    open_project(sys.argv[1])
except PercidError as error:
    print(error)
"""
    ran = run_python("-c", program, tmp_path)
    assert (ran.returncode, ran.stderr) == (0, "")
    assert str(tmp_path) in ran.stdout


@pytest.mark.slow
def test_dagster_project_still_runs_as_the_command(tmp_path):
    assert run_python("-m", "dagster_project", "init", tmp_path / "lake").returncode == 0
    assert (tmp_path / "lake" / "percid.toml").is_file()
    assert run_python("-m", "dagster_project", "refresh", tmp_path / "absent").returncode == 2


def test_the_script_of_an_earlier_install_still_finds_the_command(tmp_path):
    from dagster_project.cli import main

    assert main(["init", str(tmp_path / "lake")]) == 0
    assert (tmp_path / "lake" / "percid.toml").is_file()


def test_dagster_still_loads_a_project_from_its_module(cases, monkeypatch):
    monkeypatch.setenv("PERCID_PROJECT", str(cases / "walleye-plan"))
    definitions = runpy.run_module("dagster_project.definitions")["definitions"]
    assert definitions.resolve_job_def("refresh").name == "refresh"


@pytest.mark.slow
def test_the_dictionary_is_still_written_by_its_module(tmp_path):
    assert run_python("-m", "warehouse.dictionary", tmp_path / "dictionary.md").returncode == 0
    assert "### tac_shares" in (tmp_path / "dictionary.md").read_text(encoding="utf-8")
