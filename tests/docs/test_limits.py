import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from assessment.catch_at_age import data
from assessment.catch_at_age.design import model
from assessment.comparison.settings import MAX_VARIANTS
from assessment.indices import design, selection, sets
from assessment.indices.mixed.intercepts import MAX_WORK
from assessment.length_and_sex import data as length_data
from assessment.length_and_sex import design as length_design
from assessment.mse import refitting
from assessment.mse.settings import MAX_SIMULATED_YEARS, StudySettings
from assessment.posterior import sampling
from assessment.settings import stock
from assessment.settings.growth import MAX_BINS
from assessment.settings.posterior import MAX_DRAWS, PosteriorSettings
from assessment.settings.sources import formula
from assessment.simulation.catchability_study.settings import MAX_FITS, MAX_MODELS
from percid.web import selecting
from pipelines.importing import asap_file, number_stream, source_files
from pipelines.project import toml_files
from pipelines.reading import limits
from pipelines.series import haul_file
from pipelines.studies.replicates.cluster import MAX_WORKERS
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
        "A file for": [haul_file.MAX_BYTES],
        "An ASAP": [number_stream.MAX_BYTES],
        "An archive": [
            source_files.MAX_ARCHIVE_BYTES,
            source_files.MAX_UNPACKED_BYTES,
            source_files.MAX_ARCHIVE_FILES,
        ],
        "Weight tables": [asap_file.MAX_TABLES],
        "Calendar years": [year.minimum, year.maximum, age.maximum],
        "Years, ages": [data.MAX_YEARS, stock.MAX_AGES, stock.MAX_AREAS, stock.MAX_SERIES],
        "Parameters": [model.MAX_PARAMETERS],
        "Bins": [MAX_BINS, length_design.MAX_PARAMETERS, length_data.MAX_CELLS],
        "Chains": [*most(PosteriorSettings, "chains"), MAX_DRAWS, sampling.MAX_VALUES],
        "Characters": [formula.MAX_CHARACTERS, formula.MAX_NESTING, formula.MAX_DEGREE],
        "Fixed and random": [formula.MAX_FIXED_TERMS, formula.MAX_RANDOM_TERMS],
        "Terms that": [selection.MAX_OPTIONAL_TERMS],
        "Sets": [sets.MAX_SETS, design.MAX_COLUMNS, design.MAX_VALUES],
        "Random groups": [round((3 * MAX_WORK) ** (1 / 3), -2)],  # a dense factorization takes n^3 / 3
        "Variants": [MAX_VARIANTS],
        "Runs, years": most(StudySettings, "runs", "years", "procedures", "measures"),
        "Its runs": [MAX_SIMULATED_YEARS],
        "Memory": [refitting.MAX_BYTES],
        "Scenarios": [MAX_MODELS, MAX_FITS],
        "Local workers": [MAX_WORKERS],
        "Rows in a route": [selecting.MAX_ROWS, selecting.MAX_PARAMETERS],
    }
    page = (ROOT / "docs/reference/limits.md").read_text(encoding="utf-8")
    on_page = {}
    for what, limit in re.findall(r"(?m)^\| (?!What )(.*) \| (.*) \|$", page):
        key = next((start for start in in_code if what.startswith(start)), what)
        amounts = re.findall(r"(\d+(?:[,.]\d+)*) ?(million|MB|GB|)", limit)
        on_page[key] = [float(digits.replace(",", "")) * SCALES[scale] for digits, scale in amounts]
    assert on_page == in_code


@pytest.mark.slow
def test_past_each_limit_the_refusal_is_quick_and_clear(tmp_path):
    pytest.importorskip("resource")
    # Threads and Arrow's own allocator reserve memory that they never use, which would count against the cap.
    lean = {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
    child = subprocess.run(
        [sys.executable, Path(__file__).with_name("going_past.py"), tmp_path],
        env=os.environ | lean | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        encoding="utf-8",
    )
    assert child.returncode == 0, child.stdout + child.stderr
    refusals = [json.loads(line) for line in child.stdout.splitlines()]
    assert refusals
    assert [each for each in refusals if each["expected"] not in each["message"]] == []
    assert [each for each in refusals if each["seconds"] > 10] == []
