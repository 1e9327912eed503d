import os
import pickle
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from assessment.streams import stream
from pipelines.errors import HeldBackError, SettingsError
from pipelines.studies.replicates import progress
from pipelines.studies.replicates.cluster import Cluster
from pipelines.studies.replicates.runner import run_replicates

pytestmark = pytest.mark.slow

HERE = Cluster(workers=0)


def draw(key):
    return {"key": key, "values": stream(7, *key).normal(size=3), "flag": np.bool_(True)}


def test_a_stream_depends_on_its_seed_and_key_alone():
    first = stream(1, "recruits", 2).random()
    assert stream(1, "recruits", np.int64(2)).random() == first
    others = [
        stream(2, "recruits", 2),
        stream(1, "recruits", 3),
        stream(1, "recruits", "2"),
        stream(1, "recruits2"),
    ]
    assert first not in [other.random() for other in others]


def test_a_stopped_run_resumes_without_repeating_what_finished(tmp_path):
    keys, ran, said = [("a", number) for number in range(7)], [], []

    def until_stopped(key):
        if key[1] == 5:
            raise KeyboardInterrupt
        return draw(key)

    with pytest.raises(KeyboardInterrupt):
        run_replicates(until_stopped, keys, HERE, tmp_path / "kept", said.append, batch=2)
    results = run_replicates(
        lambda key: ran.append(key) or draw(key), keys, HERE, tmp_path / "kept", said.append
    )
    assert ran == keys[4:]
    assert "4 of 7 replicates are kept from before." in said
    np.testing.assert_equal(results, [draw(key) for key in keys])


def test_a_kept_file_cannot_name_code_and_a_damaged_one_is_explained(tmp_path):
    run_replicates(abs, [1], HERE, tmp_path / "kept", print)
    with closing(sqlite3.connect(tmp_path / "kept")) as connection, connection:
        connection.execute("UPDATE results SET result = ?", [pickle.dumps(os.getcwd)])
    with pytest.raises(HeldBackError, match="plain data"):
        run_replicates(abs, [1], HERE, tmp_path / "kept", print)
    (tmp_path / "kept").write_bytes(b"not a database" * 100)
    with pytest.raises(HeldBackError, match="delete that file"):
        run_replicates(abs, [1], HERE, tmp_path / "kept", print)


def test_the_time_left_leaves_out_starting_up(monkeypatch):
    clock, said = iter([0, 100, 130]), []
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(clock))
    meter = progress.Progress(102, 0, said.append)
    meter.add(2)
    meter.add(10)
    monkeypatch.undo()
    assert said[-1] == "12 of 102 replicates; about 4 min left."


@pytest.mark.parametrize("given", [{"workers": -1}, {"workers": 1, "scheduler": "tcp://127.0.0.1:1"}])
def test_a_wrong_cluster_is_refused(given):
    with pytest.raises(SettingsError, match="--workers"):
        Cluster(**given)


WITHOUT_PERCID = """
import sys
sys.modules["pipelines"] = None  # so that importing it fails
from distributed import LocalCluster
quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
place = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": quiet}
with LocalCluster(n_workers=1, processes=False, **place) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


def test_a_cluster_without_percid_is_named():
    command, pipe = [sys.executable, "-c", WITHOUT_PERCID], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as cluster:
        address = cluster.stdout.readline().strip()
        with pytest.raises(HeldBackError, match="cannot import percid on the scheduler and 1 more"):
            run_replicates(abs, [1], Cluster(scheduler=address), None, print)
