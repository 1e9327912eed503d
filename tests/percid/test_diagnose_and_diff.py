import json

import pytest

TOTALS = "records/annual_totals/simulated.csv"


def triple(project, series, year):
    """Plant a slip that passes validation, and return its line."""
    row = next(line for line in project.read(TOTALS).splitlines() if f",{series},{year}," in line)
    cells = row.split(",")
    return project.edit(TOTALS, row, ",".join([*cells[:3], str(3 * float(cells[3])), *cells[4:]]))


def steps_of(project, *arguments):
    ran = project.run("diff", *arguments, "--format", "json")
    assert ran.code == 0, ran.err
    assert "order" in ran.err
    return json.loads(ran.out)


def test_a_refresh_publishes_the_quick_diagnostics(refreshed_once):
    project = refreshed_once
    assert project.rows("select verdict, is_full from verdict") == [{"verdict": "sound", "is_full": False}]
    assert project.value("select release_id from verdict") == project.value("select release_id from rah")
    [top] = project.rows("select * from influence where rank = 1")
    assert f",{top['series']},{top['year']}," in project.read(top["file"]).splitlines()[top["line"] - 1]
    options = project.rows("select * from decision_table order by tac")
    [ruled] = project.rows("select tac, f_at_tac as f, risk_at_tac as risk from tac")
    assert ruled in [{name: pytest.approx(row[name]) for name in ruled} for row in options]
    for name, falling in (("f", False), ("risk", False), ("ssb_kg", True)):
        assert [row[name] for row in options] == sorted((row[name] for row in options), reverse=falling)


def test_a_peel_equals_a_refresh_of_that_year_and_the_steps_since_then_sum_to_the_change(refreshed):
    peel = refreshed.rows("select year, ssb_kg, f_max, recruits from retrospective where last_year = 2024")
    refreshed.refresh("--year", 2024)
    assert refreshed.run("approve", "walleye", "--year", 2024, "--by", "Chair").code == 0
    assert peel == refreshed.rows(
        "select year, ssb_kg, f_max, recruits from stock_summary where assessment_year = 2024"
    )

    refreshed.edit("stocks/walleye.toml", "natural_mortality = 0.32", "natural_mortality = 0.3")
    line = triple(refreshed, "ohio_gillnet", 2025)
    refreshed.edit("records/biology/simulated.csv", "0.76044", "0.77")
    refreshed.refresh()
    before, after = refreshed.values("select rah_mean from rah order by assessment_year")
    steps = refreshed.rows("select * from rah_changes where assessment_year = 2025 order by step")
    assert [step["rah_before"] for step in steps] == [before, *(step["rah_after"] for step in steps[:-1])]
    assert steps[-1]["rah_after"] == after
    assert sum(step["change"] for step in steps) == pytest.approx(after - before, rel=1e-12)
    causes = [step["cause"] for step in steps]
    assert causes[:3] == [
        "revised records of biology",
        "changed settings",
        "the stock moving on to 2026, as expected",
    ]
    assert causes[-1] == "new reference points"
    largest = max(steps[3:-1], key=lambda step: abs(step["change"]))
    details = refreshed.rows("select * from rah_change_details where assessment_year = 2025")
    assert largest["cause"] == "ohio_gillnet's records of 2025"
    assert next(row["line"] for row in details if row["step"] == largest["step"]) == line
    assert ("natural_mortality", "0.32", "0.3") in [(row["item"], row["was"], row["now"]) for row in details]

    past = refreshed.rows("select * from past_advice where assessment_year = 2025 order by quota_year")
    assert [(row["quota_year"], row["rah_mean"], row["adopted_tac"]) for row in past] == [
        (2025, before, 7206000),
        (2026, after, None),
    ]
    assert past[0]["harvest"] == refreshed.value("select harvest from stock_summary where year = 2025")


def test_a_planted_slip_is_named_first_by_diff_and_ranks_high_by_influence(refreshed):
    line = triple(refreshed, "ontario_gillnet", 2024)
    refreshed.refresh()
    ran = refreshed.run("diff")
    first_step, first_row = [text for text in ran.out.split("largest first:")[1].splitlines() if text][:2]
    assert "revised records of ontario_gillnet" in first_step
    assert f"{TOTALS}, line {line}" in first_row
    assert line in refreshed.values(f"select line from influence where rank <= 3 and file = '{TOTALS}'")
    old, new = refreshed.values("select release_id from history.releases order by created_at")
    backward, forward = (
        steps_of(refreshed, "--from", one, "--to", other) for one, other in ((new, old), (old, new))
    )
    assert sum(step["change"] for step in backward + forward) == pytest.approx(0, abs=1e-6)


def test_diagnose_replaces_the_quick_tables_and_a_refresh_leaves_them(refreshed):
    ran = refreshed.run("diagnose")
    assert ran.code == 0 and "simulated" in ran.out and "self_test" in ran.out
    refreshed.refresh()
    assert refreshed.values("select is_full from verdict") == [True]
    kinds = {"peel", "jitter", "profile", "leave_out", "sensitivity", "self_test"}
    assert set(refreshed.values("select distinct kind from refits")) == kinds


@pytest.mark.parametrize(
    "arguments", [("--from", "1900"), ("--to", "2030"), ("--from", "nonsense"), ("--stock", "wallye")]
)
def test_a_wrong_diff_is_a_wrong_call(refreshed_once, arguments):
    ran = refreshed_once.run("diff", *arguments)
    assert ran.code == 2 and arguments[1] in ran.err
