import sys
from pathlib import Path

import dagster as dg
import pytest

from dagster_project.home import open_instance


def test_another_instance_reads_the_log_during_a_command_and_after(tmp_path):
    @dg.asset
    def catch():
        return dg.MaterializeResult(metadata={"fish": 7})

    def logged():
        with dg.DagsterInstance.from_config(str(tmp_path / "warehouse" / "dagster")) as other:
            event = other.get_latest_materialization_event(catch.key)
            last = other.all_logs(event.run_id)[-1].dagster_event_type
            return event.asset_materialization.metadata["fish"].value, last

    with open_instance(tmp_path) as instance:
        dg.materialize([catch], instance=instance)
        during = logged()
    assert during == logged()
    assert during[0] == 7
    assert not list(tmp_path.rglob("*.db-wal"))  # an open file could not be moved on Windows


@pytest.mark.parametrize("can_link", [True, False])
@pytest.mark.parametrize("name", ["Lake%20Erie", "Lake Erie [2026]"])
def test_a_folder_named_like_a_url_or_a_pattern_keeps_its_settings_and_log(
    tmp_path, monkeypatch, name, can_link
):
    def refuse(*_, **__):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr("dagster_project.home.user_data_path", lambda _: tmp_path / "account")
    if not can_link:
        monkeypatch.setattr(Path, "symlink_to", refuse)
    with open_instance(tmp_path / name) as instance:
        assert instance.get_settings("telemetry") == {"enabled": False}
        instance.report_runless_asset_event(dg.AssetMaterialization("catch"))
    with open_instance(tmp_path / name) as instance:
        assert instance.get_asset_keys() == [dg.AssetKey("catch")]
    assert {path.name for path in tmp_path.iterdir()} <= {name, "account"}
    if can_link and sys.platform != "win32":
        assert any((tmp_path / name / "warehouse/dagster").rglob("runs.db"))
