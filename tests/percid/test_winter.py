"""One winter on the walleye case, as a task group lives it, through the command and through Dagster."""

import shutil

import dagster as dg
import openpyxl
import pytest

from dagster_project.automation import definitions_for
from pipelines.project.folder import load_project

STOCK = "stocks/walleye.toml"
TOTALS, AGES = (f"records/{table}/simulated.csv" for table in ("annual_totals", "annual_at_age"))
FLEETS = ("ontario_commercial", "ohio_sport", "michigan_sport")
SURVEYS = ("ontario_gillnet", "ohio_gillnet", "michigan_gillnet", "age0_trawl")
FEBRUARY = 1.2 * 7_206_000
ADOPTED = 8_647_000
SHARES = {"ohio": 0.5111, "ontario": 0.4306, "michigan": 0.0583}


def by_command(project):
    return lambda: project.refresh().err


def by_sensor(project):
    definitions = definitions_for(load_project(project.folder))
    sensor, context = definitions.resolve_sensor_def("changed_files"), dg.build_sensor_context()

    def look_and_run():
        assert [isinstance(sensor(context), dg.RunRequest) for _ in range(2)] == [False, True]
        with dg.DagsterInstance.ephemeral() as instance:
            result = definitions.resolve_job_def("refresh").execute_in_process(instance=instance)
            return "\n".join(entry.user_message for entry in instance.all_logs(result.run_id))

    return look_and_run


def drop_lines(project, name, *marks):
    lines = project.read(name).splitlines(keepends=True)
    project.write(name, "".join(line for line in lines if not any(mark in line for mark in marks)))


def correct_the_indices(project):
    lines = [line.split(",") for line in project.read(TOTALS).splitlines()]
    for cells in lines:
        if cells[1] in SURVEYS and cells[2] in ("2024", "2025"):
            cells[3] = str(0.6 * float(cells[3]))
    project.write(TOTALS, "".join(",".join(cells) + "\n" for cells in lines))


def adopt(project, tac=ADOPTED):
    project.write("records/quotas/adopted.csv", f"stock,year,tac\nwalleye,2026,{tac}\n")


def quotas(project):
    return {row["jurisdiction"]: row["tac"] for row in project.rows("FROM advice_of_record")}


def shared_out(tac):
    return pytest.approx({name: share * tac for name, share in SHARES.items()})


def shown(project):
    """What each reader is told."""
    summary = openpyxl.load_workbook(project.folder / "published/annual-report.xlsx")["Summary"]
    cells = " ".join(str(cell) for row in summary.values for cell in row)
    return project.read("published/index.html"), cells, project.run("explain", "walleye").out


@pytest.mark.parametrize("refreshing", [by_command, by_sensor])
def test_a_winter(walleye, refreshing, tmp_path, project_at):
    refresh, whole = refreshing(walleye), {name: walleye.read(name) for name in (TOTALS, AGES)}

    # January: the fleets' totals are in, and nothing else.
    drop_lines(walleye, TOTALS, *(f"{survey},2025," for survey in SURVEYS))
    drop_lines(walleye, AGES, ",2025,")
    said = refresh()
    assert walleye.value("SELECT standing FROM tac") == "provisional"
    assert walleye.value("SELECT verdict FROM verdict") != "sound"
    assert set(walleye.values("SELECT series FROM provisional_reasons")) == {*FLEETS, *SURVEYS}
    for text in (said, *shown(walleye)):
        assert "from ohio_gillnet: its index and ages for 2025" in text
        assert "from ohio_sport: its ages for 2025" in text
    refused = walleye.run("approve", "walleye", "--by", "Task group")
    assert (refused.code, walleye.rows("FROM approvals")) == (1, [])
    assert "--note" in refused.err

    # February: the rest has come, and the advice is approved.
    for name, text in whole.items():
        walleye.write(name, text)
    refresh()
    assert walleye.rows("SELECT standing, verdict FROM tac, verdict") == [
        {"standing": "complete", "verdict": "sound"}
    ]
    assert walleye.run("approve", "walleye", "--by", "Task group", "--note", "<Minute 4>").code == 0
    [approved] = walleye.rows("FROM tac")
    assert (approved["standing"], approved["tac"]) == ("approved", pytest.approx(FEBRUARY))
    assert quotas(walleye) == shared_out(FEBRUARY)

    # March: the committee adopts a TAC. April: the indices are corrected.
    adopt(walleye)
    assert "needs no approval" in refresh()
    correct_the_indices(walleye)
    said = refresh()
    [draft] = walleye.rows("FROM draft.tac")
    assert draft["tac"] < 0.99 * FEBRUARY
    assert walleye.rows("FROM tac") == [approved]
    assert quotas(walleye) == shared_out(ADOPTED)
    for table in ("verdict", "status", "tac_shares"):
        assert set(walleye.values(f"SELECT release_id FROM {table}")) == {approved["release_id"]}
    assert not walleye.rows("FROM history.warnings WHERE rule = 'adopted_tac_differs'")
    for text in (said, *shown(walleye)):
        assert "Approved by Task group" in text
        assert f"from 8,647,200 fish to {draft['tac']:,.0f} fish" in text
    assert "&lt;Minute 4&gt;" in walleye.read("published/index.html")
    steps = walleye.rows("FROM draft.rah_changes WHERE comparison = 'since approval' ORDER BY step")
    assert steps[0]["rah_before"] == walleye.value("SELECT rah_mean FROM rah")
    assert steps[-1]["rah_after"] == walleye.value("SELECT rah_mean FROM draft.rah")
    assert walleye.value("SELECT advised_in_release FROM draft.past_advice") == approved["release_id"]
    if refreshing is by_sensor:
        return

    again = walleye.refresh()
    assert [line.split()[1] for line in again.out.splitlines()[2:]] == ["unchanged", "draft"]
    assert f"(release {approved['release_id']}) to" in walleye.run("diff").out

    # A backup, as docs/do/back-up-and-upgrade.md has it made and restored.
    leaving_out = shutil.ignore_patterns("published", "dagster", "steps")
    restored = project_at(shutil.copytree(walleye.folder, tmp_path / "restored", ignore=leaving_out))
    restored.refresh()
    assert (restored.rows("FROM tac"), quotas(restored)) == ([approved], shared_out(ADOPTED))

    # The draft is approved in its place, and both approvals are undone.
    for flags, release in (((), draft), (("--undo",), approved), (("--undo",), draft)):
        assert walleye.run("approve", "walleye", "--by", "Chair", *flags).code == 0
        assert (
            walleye.value(
                "SELECT release_id FROM tac JOIN verdict USING (release_id) JOIN status USING (release_id)"
            )
            == release["release_id"]
        )
    assert walleye.values("SELECT action FROM approvals") == ["approved", "approved", "undone", "undone"]
    assert (walleye.value("SELECT standing FROM tac"), quotas(walleye)) == ("complete", {})
    assert "Approved" not in walleye.refresh().err


def test_with_no_approval_the_committee_is_judged_by_the_advice_that_stood(refreshed):
    stood = refreshed.value("SELECT release_id FROM tac")
    adopt(refreshed)
    correct_the_indices(refreshed)
    said = refreshed.refresh().err
    assert "adopted_tac_differs" not in said
    assert "when the advice was 8,647,200 fish" in said
    assert refreshed.value("SELECT advised_in_release FROM past_advice") == stood

    adopt(refreshed, 8_000_000)
    assert "differs from the advice that stood (8,647,200 fish)" in refreshed.refresh().err

    assert refreshed.run("approve", "walleye", "--by", "Chair", "--release", stood[:6]).code == 0
    assert (refreshed.value("SELECT release_id FROM tac"), quotas(refreshed)) == (stood, shared_out(8e6))


def test_a_trial_in_hindsight_is_no_year_under_p_star_unless_it_is_approved(refreshed):
    before = refreshed.rows("FROM tac")
    refreshed.edit(STOCK, "ssb0_limit_fraction = 0.2", "ssb0_limit_fraction = 0.5")
    assert "adopted_tac_differs" not in refreshed.refresh("--year", 2024).err
    assert refreshed.value("SELECT under_p_star FROM rah WHERE quota_year = 2025")
    refreshed.edit(STOCK, "ssb0_limit_fraction = 0.5", "ssb0_limit_fraction = 0.2")
    refreshed.refresh()
    assert refreshed.rows("FROM tac WHERE quota_year = 2026") == before
    assert refreshed.values("SELECT quota_year FROM past_advice") == [2026]

    assert (
        refreshed.run("approve", "walleye", "--by", "Chair", "--year", 2024, "--note", "As in 2025").code == 0
    )
    refreshed.refresh()  # no file has changed
    assert refreshed.value("SELECT p_star_years FROM tac WHERE quota_year = 2026") == 1
