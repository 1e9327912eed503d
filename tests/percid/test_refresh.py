import shutil
import subprocess
import sys

import dagster as dg
import pytest

from dagster_project.home import open_instance
from percid import open_project

STOCK = "stocks/walleye.toml"
TOTALS = "records/annual_totals/simulated.csv"
QUOTAS = "records/quotas/simulated.csv"
CATCH = "walleye,ontario_commercial,1979,4689346"
NEGATIVE_CATCH = "walleye,ontario_commercial,1979,-4689346"


def outcomes(project):
    return {row["stock"]: row["outcome"] for row in project.rows("FROM status")}


def count_releases(project):
    return project.value("SELECT count(*) FROM history.releases")


def last_failure_in_dagster(project):
    with open_instance(project.folder) as instance:
        [run] = instance.get_runs(limit=1)
        assert run.is_failure
        [event] = instance.all_logs(run.run_id, dg.DagsterEventType.STEP_FAILURE)
    return event.dagster_event.step_failure_data.error.message


def add_twin(project, name):
    """A second stock whose rows share walleye's files."""
    project.write(f"stocks/{name}.toml", project.read(STOCK))
    for path in project.folder.glob("records/*/simulated.csv"):
        text = project.read(path)
        project.write(path, text + text.split("\n", 1)[1].replace("walleye,", f"{name},"))


def test_an_unchanged_refresh_makes_no_release_and_loads_nothing_heavy(refreshed):
    refreshed.edit(STOCK, "name =", "# only a comment\nname =")
    script = (
        "import sys; from percid.cli.main import main; code = main(sys.argv[1:]); "
        "print(code, {'dagster', 'great_expectations', 'numba', 'statsmodels'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, "refresh", refreshed.folder]
    ran = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert ran.stdout.splitlines()[-1] == "0 set()"
    assert "8,647,200" in ran.stdout
    assert (count_releases(refreshed), outcomes(refreshed)) == (1, {"walleye": "unchanged"})


def test_a_refresh_succeeds_while_another_process_holds_the_published_file(refreshed):
    script = (
        "import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only=True); print('open', flush=True); "
        "input(); print(c.sql('select tac from published.tac').fetchall()[0][0])"
    )
    command = [sys.executable, "-c", script, refreshed.folder / "published" / "percid.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8") as reader:
        assert reader.stdout.readline() == "open\n"
        refreshed.edit(QUOTAS, "7206000", "7000000")
        refreshed.run("refresh") if sys.platform == "win32" else refreshed.refresh()
        assert float(reader.communicate("\n")[0]) == pytest.approx(8_647_200)
    if sys.platform == "win32":  # the swap waits for the next run
        refreshed.refresh()
    assert refreshed.value("SELECT tac FROM tac") == pytest.approx(8_400_000)


def test_a_negative_catch_holds_its_own_stock_alone_until_it_is_waived(refreshed):
    earlier = refreshed.rows("FROM tac")
    add_twin(refreshed, "sauger-2")
    line = refreshed.edit(TOTALS, CATCH, NEGATIVE_CATCH)
    ran = refreshed.run("refresh")
    assert ran.code == 1
    assert f"{TOTALS}, line {line}: error [below_minimum]" in ran.err
    assert outcomes(refreshed) == {"walleye": "held", "sauger-2": "published"}
    assert refreshed.rows("FROM tac WHERE stock = 'walleye'") == earlier
    found = refreshed.rows("SELECT file, line, value FROM findings WHERE rule = 'below_minimum'")
    assert found == [{"file": TOTALS, "line": line, "value": "-4689346"}]
    assert (
        refreshed.value("SELECT count(*) FROM expectations WHERE NOT success AND rule = 'below_minimum'") == 1
    )
    assert "below_minimum" in refreshed.run("explain", "walleye").out

    waiver = '[[waivers]]\nrule = "{}"\nstock = "walleye"\nyears = [1979]\nreason = "The ledger was lost."\n'
    rules = refreshed.values("SELECT DISTINCT rule FROM findings WHERE severity = 'error'")
    refreshed.write("percid.toml", "".join(map(waiver.format, {*rules, "missing_total"})))
    refreshed.refresh()
    assert outcomes(refreshed) == {"walleye": "published", "sauger-2": "unchanged"}
    assert "waiver below_minimum: The ledger was lost." in refreshed.run("explain", "walleye").out
    assert refreshed.run("verify", "--all").code == 0


def test_a_mistyped_setting_exits_2_and_shows_in_the_status_and_in_dagster(refreshed):
    line = refreshed.edit(STOCK, "natural_mortality", "natural_mortalty")
    ran = refreshed.run("refresh")
    assert ran.code == 2
    assert f"{STOCK}, line {line}" in ran.err
    assert "did you mean 'natural_mortality'?" in ran.err
    assert (outcomes(refreshed), count_releases(refreshed)) == ({"walleye": "failed"}, 1)
    assert "natural_mortalty" in last_failure_in_dagster(refreshed)


def test_a_wrong_project_file_marks_every_stock_out_of_date(refreshed):
    refreshed.write("percid.toml", "[shedule]")
    assert refreshed.run("refresh").code == 2
    assert "shedule" in refreshed.value("SELECT reason FROM status")
    assert "shedule" in last_failure_in_dagster(refreshed)


def test_going_back_to_earlier_records_publishes_the_earlier_release_again(refreshed):
    first = refreshed.value("SELECT release_id FROM tac")
    refreshed.edit(QUOTAS, "7206000", "7000000")
    ran = refreshed.refresh("--verbose")
    assert [line for line in ran.err.splitlines() if "Read" in line] == [f"  Read {QUOTAS}: 1 rows"]
    assert refreshed.value("SELECT release_id FROM tac") != first
    refreshed.edit(QUOTAS, "7000000", "7206000")
    assert "applying" not in refreshed.refresh("--verbose").err
    assert (refreshed.value("SELECT release_id FROM tac"), count_releases(refreshed)) == (first, 2)


def test_an_earlier_year_sees_no_later_data_and_its_advice_is_carried_forward(refreshed):
    refreshed.refresh("--year", 2024)
    assert refreshed.run("approve", "walleye", "--year", 2024, "--by", "Chair").code == 0
    advised = refreshed.rows("FROM rah WHERE assessment_year = 2024")[0]
    assert refreshed.value("SELECT max(year) FROM input_annual_totals WHERE assessment_year = 2024") == 2024
    assert refreshed.value("SELECT adopted_tac FROM tac WHERE assessment_year = 2024") == 7206000

    refreshed.refresh()
    [filled] = refreshed.rows("FROM input_quotas WHERE assessment_year = 2025")
    assert (filled["rah_at_target"], filled["filled_from"]) == (
        advised["rah_at_target"],
        advised["release_id"],
    )
    assert refreshed.run("verify").code == 0

    refreshed.edit(TOTALS, "walleye,ontario_commercial,2025,", "walleye,ontario_commercial,2025,-")
    assert "unchanged" in refreshed.refresh("--year", 2024).out
    assert refreshed.run("refresh").code == 1

    # With that year's records withdrawn, its release is no longer the latest anywhere.
    lines = refreshed.read(TOTALS).splitlines(keepends=True)
    refreshed.write(TOTALS, "".join(line for line in lines if ",2025," not in line))
    assert "still have a release for 2025" in refreshed.refresh().err
    assert "data through 2024" in refreshed.run("explain", "walleye").out
    assert "Data through 2024" in refreshed.read("published/pages/stock-walleye.html")
    assert open_project(refreshed.folder).fit("walleye")["rah"]["quota_year"].item() == 2025


def test_an_unreadable_last_year_holds_the_stock_rather_than_shortening_it(refreshed):
    for fleet in ("ontario_commercial", "ohio_sport", "michigan_sport"):
        refreshed.edit(TOTALS, f"walleye,{fleet},2025,", f"walleye,{fleet},2025,about ")
    assert refreshed.run("refresh").code == 1
    assert count_releases(refreshed) == 1


def test_a_fit_that_fails_its_checklist_publishes_the_checklist_and_no_advice(refreshed):
    refreshed.edit(
        STOCK, "natural_mortality = 0.32", "natural_mortality = 3.2"
    )  # no stock this size could bear it
    ran = refreshed.run("refresh")
    assert (ran.code, count_releases(refreshed)) == (1, 1)
    checks = refreshed.values("SELECT check_name FROM held_checklists")
    assert refreshed.values("SELECT check_name FROM held_checklists WHERE status = 'fail'")
    assert all(name in ran.err for name in checks)


def test_a_stock_with_no_harvest_rule_publishes_its_fit_alone(refreshed):
    refreshed.write(STOCK, refreshed.read(STOCK).split("[harvest]")[0])
    refreshed.refresh()
    assert (len(refreshed.rows("FROM fits")), refreshed.rows("FROM tac")) == (1, [])
    assert "fits: 392 parameters" in refreshed.run("explain", "walleye").out


def test_a_fleet_that_has_ended_needs_no_later_records(refreshed):
    for name in (TOTALS, "records/annual_at_age/simulated.csv"):
        lines = refreshed.read(name).splitlines(keepends=True)
        refreshed.write(name, "".join(line for line in lines if "michigan_sport,2025," not in line))
    assert "[missing_year]" in refreshed.run("check").out
    refreshed.edit(STOCK, "[fleets.michigan_sport]", "[fleets.michigan_sport]\nlast_year = 2024")
    assert refreshed.run("check").code == 0


def test_records_with_no_stock_file_are_still_validated(refreshed):
    (refreshed.folder / STOCK).unlink()
    refreshed.edit(TOTALS, CATCH, NEGATIVE_CATCH)
    ran = refreshed.run("refresh")
    assert (ran.code, outcomes(refreshed)) == (1, {"walleye": "removed"})
    assert "[below_minimum]" in ran.err


def test_a_deleted_or_damaged_published_folder_is_rebuilt(refreshed):
    tac, copy = refreshed.rows("FROM tac"), refreshed.read("published/csv/tac.csv")
    shutil.rmtree(refreshed.folder / "published" / "csv")
    refreshed.write("published/percid.duckdb", "damaged")
    assert "percid refresh" in refreshed.run("query", "FROM tac").err
    refreshed.refresh()
    assert (refreshed.rows("FROM tac"), refreshed.read("published/csv/tac.csv")) == (tac, copy)


@pytest.mark.parametrize(
    ("arguments", "words"), [(("--stock", "waleye"), "'walleye'"), (("--year", 2030), "end in 2025")]
)
def test_a_wrong_call_exits_2(refreshed, arguments, words):
    ran = refreshed.run("refresh", *arguments)
    assert ran.code == 2
    assert words in ran.err
