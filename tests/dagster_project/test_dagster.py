import http.client
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import closing

import dagster as dg
import pytest

from dagster_project.automation import definitions_for
from dagster_project.home import open_instance
from dagster_project.keys import stock_key
from pipelines.project.folder import load_project

STEPS = ("inputs", "fit", "advice", "release")
TOTALS = "records/annual_totals/simulated.csv"


def test_the_graph_runs_from_records_through_each_stock_to_publishing(walleye):
    definitions = definitions_for(load_project(walleye.folder))
    dg.Definitions.validate_loadable(definitions)
    graph = definitions.resolve_asset_graph()
    chain = [dg.AssetKey(["records", "biology"]), *(stock_key("walleye", step) for step in STEPS)]
    for parent, child in zip(chain, [*chain[1:], dg.AssetKey(["published", "tables"])], strict=True):
        assert parent in graph.get(child).parent_keys
    assert definitions.resolve_schedule_def("yearly_refresh").cron_schedule == "0 6 1 3 *"


def test_a_refresh_leaves_its_materializations_in_dagsters_home(refreshed):
    with open_instance(refreshed.folder) as instance:
        assert not instance.telemetry_enabled
        for step in STEPS:
            assert instance.get_materialized_partitions(stock_key("walleye", step)) == {"2025"}
        release = instance.get_latest_materialization_event(stock_key("walleye", "release"))
    assert release.asset_materialization.tags["dagster/data_version"] == refreshed.value(
        "SELECT release_id FROM tac"
    )


def test_a_failed_check_blocks_the_fit_when_assets_are_launched_by_hand(refreshed):
    refreshed.edit(TOTALS, ",4689346", ",-4689346")
    job = definitions_for(load_project(refreshed.folder)).resolve_implicit_global_asset_job_def()
    with open_instance(refreshed.folder) as instance:
        result = job.execute_in_process(instance=instance, partition_key="2025", raise_on_error=False)
    failed = {check.check_name for check in result.get_asset_check_evaluations() if not check.passed}
    assert "table_expectations" in failed
    assert stock_key("walleye", "fit") not in {e.asset_key for e in result.get_asset_materialization_events()}
    assert refreshed.value("SELECT outcome FROM status") == "held"


def materialize(project, year, *steps):
    """Each in a run of its own. Returns the message of the first that fails."""
    job = definitions_for(load_project(project.folder)).resolve_implicit_global_asset_job_def()
    with dg.DagsterInstance.ephemeral() as instance:
        instance.add_dynamic_partitions("assessment_year", [str(year)])
        for step in steps:
            key = stock_key("walleye", step) if isinstance(step, str) else dg.AssetKey(step)
            result = job.execute_in_process(
                instance=instance,
                partition_key=str(year) if isinstance(step, str) else None,
                asset_selection=[key],
                raise_on_error=False,
            )
            for failure in result.get_step_failure_events():
                return failure.step_failure_data.error.to_string()
            assert [event.asset_key for event in result.get_asset_materialization_events()] == [key]


def test_an_asset_alone_never_makes_the_ones_above_it(refreshed):
    assert "for 2020 has not been made" in materialize(refreshed, 2020, "diagnostics")
    assert materialize(refreshed, 2020, "inputs", "fit", "advice", ["published", "tables"]) is None
    assert refreshed.values("SELECT assessment_year FROM history.releases") == [2025]
    assert materialize(refreshed, 2020, "release", "diagnostics", ["published", "tables"]) is None
    assert refreshed.values("SELECT assessment_year FROM verdict ORDER BY 1") == [2020, 2025]
    assert "unchanged" in refreshed.refresh("--year", 2020).out


def test_an_asset_takes_the_commands_results_until_their_files_change(refreshed):
    refreshed.edit("stocks/walleye.toml", "max_change = 0.2", "max_change = 0.1")
    assert "walleye/advice for 2025 has not been made" in materialize(refreshed, 2025, "release")
    assert materialize(refreshed, 2025, "advice", "release", ["published", "tables"]) is None
    assert refreshed.value("SELECT tac FROM tac") == pytest.approx(1.1 * 7_206_000)

    refreshed.edit("stocks/walleye.toml", "natural_mortality = 0.32", "natural_mortality = 0.3")
    assert "walleye/fit for 2025 has not been made" in materialize(refreshed, 2025, "advice")
    refreshed.edit(TOTALS, ",4689346", ",4789346")
    assert "walleye/inputs for 2025 has not been made" in materialize(refreshed, 2025, "fit")


def test_the_whole_graph_gives_the_commands_release(walleye, refreshed_once):
    job = definitions_for(load_project(walleye.folder)).resolve_implicit_global_asset_job_def()
    with open_instance(walleye.folder) as instance:
        instance.add_dynamic_partitions("assessment_year", ["2025"])
        job.execute_in_process(instance=instance, partition_key="2025")
    assert walleye.rows("FROM tac") == refreshed_once.rows("FROM tac")
    assert (walleye.folder / "published/index.html").is_file()


def test_the_sensor_waits_for_files_to_settle_and_asks_once(walleye):
    sensor = definitions_for(load_project(walleye.folder)).resolve_sensor_def("changed_files")
    context = dg.build_sensor_context()

    def looks(count):
        return [isinstance(sensor(context), dg.RunRequest) for _ in range(count)]

    assert looks(3) == [False, True, False]
    (walleye.folder / TOTALS).unlink()
    assert looks(3) == [False, True, False]


def wait_for(condition, server, log):
    deadline = time.monotonic() + 300
    while not condition():
        if server.poll() is not None or time.monotonic() > deadline:
            pytest.fail(log.read_text(encoding="utf-8"))
        time.sleep(1)


def websocket_status(port):
    """Dagster's pages follow a run's log through one."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    headers = {"Connection": "Upgrade", "Upgrade": "websocket", "Origin": f"http://127.0.0.1:{port}"}
    protocol = {"Key": "ZmlzaGZpc2hmaXNoZmlzaA==", "Version": "13", "Protocol": "graphql-ws"}
    headers |= {f"Sec-WebSocket-{name}": value for name, value in protocol.items()}
    with closing(connection):
        connection.request("GET", "/graphql", headers=headers)
        return connection.getresponse().status


def test_the_daemon_turns_a_dropped_file_into_a_release(refreshed_once, tmp_path):
    refreshed = refreshed_once.copy_to(tmp_path / "l'\u00e9t\u00e9%202025 [1]")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def is_serving(**headers):
        try:
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            request = urllib.request.Request(f"http://127.0.0.1:{port}/server_info", headers=headers)
            with direct.open(request, timeout=5) as reply:
                return b"dagster" in reply.read()
        except OSError:
            return False

    refreshed.write("percid.toml", "[schedule]\nwatch_seconds = 1")
    log = tmp_path / "serve.log"
    command = [sys.executable, "-m", "dagster_project", "serve", refreshed.folder, "--port", str(port)]
    with log.open("wb") as output, subprocess.Popen(command, stdout=output, stderr=output) as server:
        try:
            wait_for(is_serving, server, log)
            assert not is_serving(Host="other.example")
            assert not is_serving(Origin="http://other.example")
            assert websocket_status(port) == 101
            refreshed.write("records/quotas/adopted.csv", "stock,year,tac\nwalleye,2026,8500000\n")
            wait_for(lambda: refreshed.value("SELECT adopted_tac FROM tac") == 8_500_000, server, log)
        finally:
            server.send_signal(signal.SIGTERM)
    assert refreshed.value("SELECT count(*) FROM history.releases") == 2
    assert not is_serving()
