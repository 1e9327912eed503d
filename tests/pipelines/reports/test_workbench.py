import json
import tomllib

import pytest

from assessment.settings.changes import changed_settings
from pipelines.errors import HeldBackError
from pipelines.project.folder import StockFile
from pipelines.reports.workbench import trials
from pipelines.reports.workbench.answers import Workbench
from pipelines.reports.workbench.controls import control_groups
from pipelines.reports.workbench.stock_lines import adopting_file, adopting_lines

CHANGES = [
    {"natural_mortality": 0.28, "last_year": 2020},
    {"natural_mortality": {"factor": 1.1}},
    {"surveys": {"*": {"leave_out": "all", "catchability": {"form": "white_noise", "sd": 0.1}}}},
    {"harvest": {"rule": {"form": "spr", "fraction": 0.4}}, "remove": ["harvest.max_change"]},
    {"fit": {"method": "marginal"}, "remove": ["surveys.ohio_gillnet"]},
]


@pytest.fixture(scope="module")
def workbench(refreshed_once):
    return Workbench(refreshed_once.folder)


@pytest.fixture
def file(cases):
    return StockFile.parse(
        "walleye", (cases / "walleye-plan/stocks/walleye.toml").read_text(encoding="utf-8")
    )


@pytest.mark.parametrize("changes", CHANGES)
@pytest.mark.parametrize("has_own_heading", [False, True])
def test_the_saved_stock_file_has_the_trials_settings_and_its_own_comments(file, changes, has_own_heading):
    if has_own_heading:
        [rule] = [line for line in file.text.splitlines() if line.startswith("rule =")]
        text = file.text.replace(rule, "") + '[harvest.rule]\nform = "probabilistic"\n'
        file = StockFile.parse("walleye", text.replace("\n", "\r\n"))
    changed = changed_settings(file.settings, changes)
    saved = adopting_file(file, changed)
    assert StockFile.parse("walleye", saved).settings == changed
    assert "# the last age is a plus group" in saved


def test_the_lines_are_whole_and_only_those_that_differ(file):
    changes = {
        "natural_mortality": 0.28,
        "harvest": {"rule": {"p_star": 0.1}},
        "remove": ["harvest.max_change"],
    }
    lines = adopting_lines(file, changed_settings(file.settings, changes))
    rule = tomllib.loads(file.text)["harvest"]["rule"] | {"p_star": 0.1}
    assert tomllib.loads(lines) == {"natural_mortality": 0.28, "harvest": {"rule": rule}}
    assert "# Delete max_change." in lines
    assert adopting_lines(file, file.settings) == ""


def test_a_new_rule_or_tac_needs_no_new_fit(workbench, monkeypatch):
    walleye = workbench.stocks["walleye"]
    before = walleye.run({"natural_mortality": 0.3})
    monkeypatch.setattr(trials, "fit_step", None)
    harvest = {"rule": {"f_msy_fraction": 0.3}, "forecast": {"catches": [{"name": "mine", "catch": 9e6}]}}
    after = walleye.run({"natural_mortality": 0.3, "harvest": harvest})
    assert after.results.row("rah")["f_target"] == pytest.approx(before.results.row("rah")["f_target"] / 2)


def test_a_failed_fit_says_why(workbench):
    with pytest.raises(HeldBackError, match=r"failed its checklist.*\n.+"):
        workbench.tables("walleye", {"natural_mortality": 3})


def test_only_controls_that_the_series_can_take_are_offered(workbench):
    groups = control_groups(workbench.stocks["walleye"])
    controls = {control.name: control for group in groups for control in group.controls}
    assert "free" in controls["fleets.ohio_sport.catchability"].options
    assert "free" not in controls["surveys.ohio_gillnet.catchability"].options
    assert "density_dependent" not in controls["recruit_surveys.age0_trawl.catchability"].options
    assert "all" in controls["surveys.ohio_gillnet.leave_out"].options
    assert not controls["fleets.ohio_sport.leave_out"].options


def test_an_earlier_last_year_is_named_beside_the_published_one(workbench):
    figures = json.loads(workbench.results("walleye", {"last_year": 2022}))["figures"]
    assert figures[0] == ["Last year of data", "2025", "2022"]
