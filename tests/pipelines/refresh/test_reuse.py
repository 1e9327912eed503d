"""A key that missed an input would publish a stale quota. So reuse is held against starting from nothing."""

import os
import shutil

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from pipelines.refresh.running import refresh
from pipelines.steps.progress import Progress
from pipelines.steps.workers import Workers
from warehouse.catalog import tables_of
from warehouse.store import open_warehouse

STOCK, PROJECT = "stocks/walleye.toml", "percid.toml"
TOTALS, AGES, BIOLOGY, QUOTAS = (
    f"records/{name}/simulated.csv" for name in ("annual_totals", "annual_at_age", "biology", "quotas")
)
SETS, CATCHES = "records/survey_sets/sets.csv", "records/survey_catches/catches.csv"
SHEET = "agency/tac.csv"
EXTRACT = f'[[extracts]]\ntable = "quotas"\nfile = "{SHEET}"\nconstants = {{ stock = "walleye" }}\n'
WAIVER = '[[waivers]]\nrule = "{}"\ntable = "{}"\nreason = "Checked."\n'

# A file, some of its text, and what takes its place.
EDITS = {
    "natural mortality": (STOCK, "natural_mortality = 0.32", "natural_mortality = 0.28"),
    "the limit on change": (STOCK, "max_change = 0.2", "max_change = 0.1"),
    "the rule": (STOCK, "f_msy_fraction = 0.6", "f_msy_fraction = 0.4"),
    "the name": (STOCK, "Lake Erie walleye", "Walleye"),
    "the fit's method": (STOCK, "[harvest]", "[fit]\ntune_sample_sizes = 'francis'\n[harvest]"),
    "a source's unit": (
        STOCK,
        'program = "age0_trawl", unit = "MU1"',
        'program = "age0_trawl", unit = "MU2"',
    ),
    "a catch": (TOTALS, "1979,4689346", "1979,4789346"),
    "a faulty catch": (TOTALS, "ontario_commercial,1985,", "ontario_commercial,1985,-"),
    "a blank line": (AGES, "\n", "\n\n"),
    "a year of biology": (BIOLOGY, "walleye,2025,7,", "walleye,2026,7,"),
    "a quota": (QUOTAS, "7206000", "7000000"),
    "an extract's file": (SHEET, "6000000", "6500000"),
    "an extract's units": (PROJECT, 'table = "quotas"', 'table = "quotas"\nunits = { tac = 1.1 }'),
    "a raw catch": (CATCHES, "age0_trawl,2025,c,Smelt,,3", "age0_trawl,2025,c,Walleye,age_0,30"),
    "a set's unit": (SETS, "2024-09-01,mu2", "2024-09-01,mu1"),
    "a set's place": (SETS, "age0_trawl,2025,b,2025-09-01,mu1,41.9", "age0_trawl,2025,b,2025-09-01,mu1,42.9"),
    "the bounds": (PROJECT, "# end", "[bounds]\nlatitude = [41, 42]\n# end"),
    "a waiver": (PROJECT, "# start", "# start\n" + WAIVER.format("skipped_year", "annual_totals")),
    "a waiver of bounds": (PROJECT, "# start", "# start\n" + WAIVER.format("out_of_bounds", "survey_sets")),
}
# A release names its files as they were when it was made, and a fit's time is its own.
OF_ONE_RUN = ("seconds", "file", "file_hash", "line", "lines", "source_hash", "detail", "study_id")


def refreshed_tables(project):
    outcome = refresh(project.folder, None, None, Workers(), Progress())
    with open_warehouse(project.folder) as warehouse:
        tables = {name: warehouse.select(name) for name in ("findings", "expectations", "record_use")}
        [status] = warehouse.select("status", current=True).to_dicts()
        if status["reason"] is None:
            for name in (*tables_of("result"), *tables_of("study")):
                rows = warehouse.select(name, current=True)
                tables[name] = rows.drop(OF_ONE_RUN, strict=False)
    return (outcome.messages, status["reason"]), tables


@pytest.fixture
def reusing(raw, monkeypatch):
    for module in ("assessing", "ledger", "unchanged"):  # most of a refresh's time, and tested elsewhere
        monkeypatch.setattr(f"pipelines.refresh.{module}.publish", lambda _: None)
    raw.write(PROJECT, f"# start\n{EXTRACT}# end\n")
    raw.write(SHEET, "year,tac\n2024,6000000\n")
    raw.first_texts = {name: raw.read(name) for name, _, _ in EDITS.values()}
    return raw


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(list(EDITS)), max_size=4, unique=True))
@example(["the limit on change", "a quota"])
@example(["the limit on change", "a quota", "an extract's file"])
@example(["the limit on change", "a quota", "a raw catch", "a waiver"])
@example(["a set's place", "a waiver of bounds"])
@example(["a set's place", "a waiver of bounds", "the bounds"])
def test_a_refresh_with_reuse_equals_one_from_nothing(reusing, project_at, tmp_path, edits):
    """The one project goes from each example to the next, and keeps all its steps' results."""
    for name, text in reusing.first_texts.items():
        reusing.write(name, text)
    for edit in edits:
        reusing.edit(*EDITS[edit])
    anew = project_at(tmp_path / "anew")
    shutil.rmtree(anew.folder, ignore_errors=True)
    shutil.copytree(reusing.folder, anew.folder, ignore=shutil.ignore_patterns("warehouse", "published"))

    (said, tables), (said_anew, tables_anew) = refreshed_tables(reusing), refreshed_tables(anew)
    assert said == said_anew
    for name, rows in tables_anew.items():
        assert_frame_equal(tables[name], rows, check_row_order=False, rel_tol=1e-9)


def steps_run(project, *arguments):
    return [
        line.strip() for line in project.refresh("--verbose", *arguments).err.splitlines() if line[0] == " "
    ]


def test_a_changed_harvest_rule_keeps_the_very_fit(refreshed):
    fit = refreshed.rows("SELECT * EXCLUDE release_id FROM fits")
    refreshed.edit(*EDITS["the limit on change"])
    assert steps_run(refreshed) == [
        "walleye: applying the harvest rule",
        "walleye: running the quick diagnostics",
    ]
    assert refreshed.value("SELECT tac FROM tac") == pytest.approx(1.1 * 7_206_000)
    assert refreshed.value("SELECT count(DISTINCT release_id) FROM history.fits") == 2
    assert refreshed.rows("SELECT * EXCLUDE release_id FROM fits") == fit
    assert refreshed.run("verify", "--all").code == 0


def test_a_changed_model_validates_nothing_and_lost_steps_lose_no_release(refreshed):
    refreshed.edit(*EDITS["natural mortality"])
    assert not any(line.startswith(("Read", "Validating")) for line in steps_run(refreshed))
    shutil.rmtree(refreshed.folder / "warehouse" / "steps")
    assert "walleye: fitting 1978-2025" in steps_run(refreshed)
    assert refreshed.value("SELECT outcome FROM status") == "unchanged"
    assert refreshed.value("SELECT count(*) FROM history.releases") == 2


def test_an_edit_that_keeps_a_files_size_and_date_is_still_seen(refreshed):
    refreshed.refresh()
    before = (refreshed.folder / QUOTAS).stat()
    refreshed.edit(*EDITS["a quota"])
    os.utime(refreshed.folder / QUOTAS, ns=(before.st_atime_ns, before.st_mtime_ns))
    refreshed.refresh()
    assert refreshed.value("SELECT tac FROM tac") == pytest.approx(8_400_000)


def test_an_edit_to_nothing_but_an_extracts_file_moves_the_tac(refreshed):
    (refreshed.folder / QUOTAS).unlink()
    refreshed.write(PROJECT, EXTRACT)
    for adopted in (7_206_000, 7_000_000):
        refreshed.write(SHEET, f"year,tac\n2025,{adopted}\n")
        refreshed.refresh()
        assert refreshed.value("SELECT tac FROM tac") == pytest.approx(1.2 * adopted)
