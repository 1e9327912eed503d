"""A refresh loads a slow library only if it has work for it."""

import os
import subprocess
import sys

WITH_WORKERS = (
    "import sys; from pipelines.steps import workers; workers.usable_cores = lambda: 2; "
    "from percid.cli.main import main; sys.exit(main(sys.argv[1:]))"
)


def libraries_of_a_refresh(project):
    """In all of its processes, since the workers inherit the variable and standard error."""
    ran = subprocess.run(
        [sys.executable, "-c", WITH_WORKERS, "refresh", project.folder],
        env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert ran.returncode == 0, ran.stderr[-2000:]
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in ran.stderr.splitlines()}


def test_a_model_setting_needs_no_great_expectations_and_no_change_needs_only_duckdb(refreshed):
    refreshed.edit("stocks/walleye.toml", "mortality = 0.32", "mortality = 0.31")
    loaded = libraries_of_a_refresh(refreshed)
    assert refreshed.value("SELECT count(*) FROM history.releases") == 2
    assert {"numba", "dagster"} <= loaded  # which only workers load
    assert "great_expectations" not in loaded

    slow = {"dagster", "duckdb", "great_expectations", "numba", "numpy", "polars", "pyarrow", "pydantic"}
    assert libraries_of_a_refresh(refreshed) & slow == {"duckdb"}
