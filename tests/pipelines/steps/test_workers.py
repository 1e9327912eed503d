import os
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor

import psutil
import pytest

from pipelines.steps import runner
from pipelines.steps.workers import Workers

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setattr("pipelines.steps.workers.usable_cores", lambda: 2)


def test_work_and_its_errors_come_back_from_another_process():
    with Workers() as workers:
        assert workers.submit(id, os.getpid).result() != os.getpid()
        with pytest.raises(ValueError, match="walleye"):
            workers.submit(id, int, "walleye").result()


def test_a_busy_worker_does_not_outlive_an_interrupted_run():
    with pytest.raises(KeyboardInterrupt), Workers() as workers:
        pid = workers.submit(id, os.getpid).result()
        workers.submit(id, time.sleep, 3600)
        raise KeyboardInterrupt
    assert not psutil.pid_exists(pid)


def test_a_worker_ends_when_the_command_is_killed():
    script = (
        "import os, time; from pipelines.steps import workers; workers.usable_cores = lambda: 2; "
        "pool = workers.Workers(); print(pool.submit(id, os.getpid).result(), flush=True); time.sleep(3600)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as command:
        pid = int(command.stdout.readline())
        command.kill()
        assert command.stdout.read() == b""  # the pipe ends only when the worker has let go of it too
    assert pid != command.pid


def test_a_killed_validation_is_named_and_gives_no_advice(refreshed, monkeypatch):
    def killed(_):
        raise BrokenExecutor

    monkeypatch.setattr("pipelines.steps.workers.usable_cores", lambda: 1)
    monkeypatch.setattr(runner, "run_suites", killed)
    refreshed.edit("records/quotas/simulated.csv", "7206000", "7000000")
    ran = refreshed.run("refresh")
    assert ran.code == 1 and "ended from outside" in ran.err
    assert refreshed.values("SELECT outcome FROM history.status") == ["published", "failed"]
    assert refreshed.value("SELECT count(*) FROM history.releases") == 1
