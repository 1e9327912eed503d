import polars as pl
import pytest

from assessment.errors import ModelError
from pipelines.errors import SettingsError
from pipelines.release.advising import compute_results
from pipelines.release.changing import changed_inputs
from pipelines.release.choosing import one_release
from pipelines.release.fitting import fit_call
from pipelines.release.inputs import StockInputs, stored_inputs
from warehouse.store import open_warehouse


@pytest.fixture(scope="module")
def inputs(refreshed_once, tmp_path_factory):
    project = refreshed_once.copy_to(tmp_path_factory.mktemp("leaving_out") / "walleye")
    with open_warehouse(project.folder) as warehouse:
        return stored_inputs(warehouse, one_release(warehouse))


def rah(inputs, changes):
    return compute_results(changed_inputs(inputs, "here", changes))["rah"].select("rah_mean", "rah_se").row(0)


def test_a_year_left_out_is_as_if_its_records_were_deleted(inputs):
    is_out = (pl.col("series") == "ohio_gillnet") & (pl.col("year") == 2025)
    rows = {name: rows.filter(~is_out) if "series" in rows else rows for name, rows in inputs.rows.items()}
    left_out = rah(inputs, {"surveys": {"ohio_gillnet": {"leave_out": [2025]}}})
    assert left_out == pytest.approx(rah(StockInputs(inputs.file, inputs.year, rows), {}), rel=1e-8)
    assert left_out != pytest.approx(rah(inputs, {}), rel=0.01)


@pytest.mark.parametrize(("group", "name"), [("surveys", "ohio_gillnet"), ("recruit_surveys", "age0_trawl")])
def test_a_series_left_out_is_as_if_it_were_not_in_the_stock_file(inputs, group, name):
    removed = rah(inputs, {"remove": [f"{group}.{name}"]})
    assert rah(inputs, {group: {name: {"leave_out": "all"}}}) == pytest.approx(removed, rel=1e-8)


def test_a_fleet_still_fishes_in_a_year_that_is_left_out(inputs):
    changed = changed_inputs(inputs, "here", {"fleets": {"ontario_commercial": {"leave_out": [2015]}}})
    before, after = (compute_results(each) for each in (inputs, changed))
    assert after["fitted_values"].filter(series="ontario_commercial", year=2015).is_empty()
    harvests = [tables["stock_summary"].filter(year=2015)["harvest"].item() for tables in (before, after)]
    assert harvests[1] == pytest.approx(harvests[0], rel=0.2)


@pytest.mark.parametrize(
    ("fleet", "why"),
    [
        ({"leave_out": "all"}, "must come off"),
        ({"leave_out": [2015], "catchability": {"form": "free"}}, "unfished"),
    ],
)
def test_no_catch_can_vanish(inputs, fleet, why):
    with pytest.raises(SettingsError, match=why):
        changed_inputs(inputs, "here", {"fleets": {"ohio_sport": fleet}})


def test_a_year_with_no_record_is_refused(inputs):
    with pytest.raises(ModelError, match=r"ohio_gillnet\.leave_out: the series has no record for 2020"):
        rah(inputs, {"surveys": {"ohio_gillnet": {"leave_out": [2020]}}})


def test_a_label_needs_no_new_fit(inputs):
    labelled = changed_inputs(inputs, "here", {"surveys": {"*": {"label": "Nets"}}})
    assert fit_call(labelled).key == fit_call(inputs).key


def test_a_last_year_gives_what_a_refresh_with_it_publishes(inputs, refreshed):
    refreshed.edit("stocks/walleye.toml", "first_year = 1978", "first_year = 1978\nlast_year = 2022")
    refreshed.refresh()
    [row] = refreshed.rows("SELECT quota_year, rah_mean, rah_se FROM rah JOIN status USING (release_id)")
    assert tuple(row.values()) == pytest.approx((2023, *rah(inputs, {"last_year": 2022})), rel=1e-8)
