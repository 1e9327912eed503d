import polars as pl
import pytest

from assessment.diagnostics.verdict import verdict_tables
from percid.cli.main import main
from percid.cli.terminal import HELD_BACK
from pipelines.studies import diagnostics as diagnosing


def test_blue_whiting_is_published_at_a_minimum_that_no_jitter_betters(real_data, project_at, tmp_path):
    source, project = real_data / "lowestoft" / "bluewhiting", project_at(tmp_path / "project")
    assert main(["import", "lowestoft", str(source), str(project.folder)]) == 0
    project.refresh()
    objectives = project.values("select objective from refits where kind = 'jitter'")
    assert len(objectives) == 7  # test_lowest_minimum.py sets the same fit beside 50 other starts
    assert project.value("select objective from fits") == pytest.approx(min(filter(None, objectives)))
    assert project.value("select max(f_max) from stock_summary") < 1


def test_a_lower_minimum_found_by_diagnose_ends_the_verdict_sound(refreshed, monkeypatch):
    planted = {"kind": "jitter", "refit": ["own", "start 9"], "objective": [9.0, 7.0], "ssb_change": [0, 0.4]}
    tables = verdict_tables({"refits": pl.DataFrame(planted, strict=False)}, True)
    monkeypatch.setattr(diagnosing, "diagnostic_tables", lambda *_, **__: tables)
    ran = refreshed.run("diagnose")
    assert ran.code == HELD_BACK and "not the best one" in ran.err
    refreshed.refresh()
    [verdict] = refreshed.rows("select verdict, next_step from verdict")
    assert verdict["verdict"] == "doubtful" and verdict["next_step"].startswith("Do not use this advice")
