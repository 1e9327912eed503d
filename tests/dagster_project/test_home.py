import dagster as dg

from dagster_project.home import open_instance


def test_another_instance_reads_the_log_while_it_is_kept_open_and_after(tmp_path):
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
