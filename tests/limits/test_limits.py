import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from assessment import stock
from assessment.catch_at_age import data
from assessment.catch_at_age.design import model
from assessment.comparison.settings import MOST_VARIANTS
from assessment.indices import design, formula, selection, sets
from assessment.indices.mixed.intercepts import MOST_WORK
from assessment.length_and_sex import data as length_data
from assessment.length_and_sex import design as length_design
from assessment.length_and_sex.settings import MOST_BINS
from assessment.mse import refitting
from assessment.mse.settings import MOST_SIMULATED_YEARS, StudySettings
from assessment.posterior import sampling
from assessment.posterior.settings import MOST_DRAWS, PosteriorSettings
from assessment.simulation.catchability_study.settings import MOST_FITS, MOST_MODELS
from percid.web import selecting
from pipelines.importing import asap_file, number_stream
from pipelines.project import toml_files
from pipelines.reading import limits
from pipelines.series import haul_file
from pipelines.studies.replicates.cluster import MOST_WORKERS
from warehouse.tables.annual import ANNUAL_AT_AGE

ROOT = Path(__file__).parents[2]
SCALES = {"": 1, "million": 1e6, "MB": 1e6, "GB": 1e9}


def most(settings, *names):
    fields = [settings.model_json_schema()["properties"][name] for name in names]
    return [field.get("maximum") or field["maxProperties"] for field in fields]


def test_the_page_gives_the_codes_limits():
    year, age = ANNUAL_AT_AGE.column("year"), ANNUAL_AT_AGE.column("age")
    in_code = {
        "A record file": [limits.MAX_FILE_BYTES],
        "Rows, columns": [limits.MAX_ROWS, limits.MAX_COLUMNS, limits.MAX_CELLS],
        "A line of text": [limits.MAX_LINE_BYTES, limits.MAX_LINES_IN_A_ROW],
        "Lines down to": [limits.HEADER_SEARCH_ROWS],
        "A workbook": [limits.MAX_WORKBOOK_BYTES, limits.MAX_SHEETS, limits.MAX_SHEET_CELLS],
        "Faults": [limits.MAX_FINDINGS],
        "A settings file": [toml_files.MAX_SETTINGS_BYTES, toml_files.MAX_KEY_PARTS],
        "A file for": [haul_file.MOST_BYTES],
        "An ASAP": [number_stream.MOST_BYTES],
        "Weight tables": [asap_file.MOST_TABLES],
        "Calendar years": [year.minimum, year.maximum, age.maximum],
        "Years, ages": [data.MOST_YEARS, stock.MOST_AGES, stock.MOST_AREAS, stock.MOST_SERIES],
        "Parameters": [model.MOST_PARAMETERS],
        "Bins": [MOST_BINS, length_design.MOST_PARAMETERS, length_data.MOST_CELLS],
        "Chains": [*most(PosteriorSettings, "chains"), MOST_DRAWS, sampling.MOST_VALUES],
        "Characters": [formula.MOST_CHARACTERS, formula.MOST_NESTING, formula.MOST_DEGREE],
        "Fixed and random": [formula.MOST_FIXED_TERMS, formula.MOST_RANDOM_TERMS],
        "Terms that": [selection.MOST_OPTIONAL_TERMS],
        "Sets": [sets.MOST_SETS, design.MOST_COLUMNS, design.MOST_VALUES],
        "Random groups": [round((3 * MOST_WORK) ** (1 / 3), -2)],  # a dense factorization takes n^3 / 3
        "Variants": [MOST_VARIANTS],
        "Runs, years": most(StudySettings, "runs", "years", "procedures", "measures"),
        "Its runs": [MOST_SIMULATED_YEARS],
        "Memory": [refitting.MOST_BYTES],
        "Scenarios": [MOST_MODELS, MOST_FITS],
        "Local workers": [MOST_WORKERS],
        "Rows in a route": [selecting.MOST_ROWS, selecting.MOST_PARAMETERS],
    }
    page = (ROOT / "docs/limits.md").read_text(encoding="utf-8").partition("## Odd input")[0]
    on_page = {}
    for what, limit in re.findall(r"(?m)^\| (?!What )(.*) \| (.*) \|$", page):
        key = next((start for start in in_code if what.startswith(start)), what)
        amounts = re.findall(r"(\d+(?:[,.]\d+)*) ?(million|MB|GB|)", limit)
        on_page[key] = [float(digits.replace(",", "")) * SCALES[scale] for digits, scale in amounts]
    assert on_page == in_code


def test_past_each_limit_the_refusal_is_quick_and_clear(tmp_path):
    pytest.importorskip("resource")
    child = subprocess.run(
        [sys.executable, Path(__file__).with_name("going_past.py"), tmp_path],
        env=os.environ | {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(ROOT)},
        capture_output=True,
        encoding="utf-8",
    )
    assert child.returncode == 0, child.stdout + child.stderr
    refusals = [json.loads(line) for line in child.stdout.splitlines()]
    assert refusals
    assert [each for each in refusals if each["expected"] not in each["message"]] == []
    assert [each for each in refusals if each["seconds"] > 10] == []
