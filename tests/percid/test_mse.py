import json
import subprocess
import sys
import time
from contextlib import ExitStack

import dagster as dg
import pytest
from distributed import Client

from dagster_project.home import open_instance
from dagster_project.mse_job import mse_job
from pipelines.studies.replicates.progress import Progress

STUDY = """\
runs = 8
years = 4
trade_offs = [["harvest", "abundance"]]

[operating_model]
commercial = ["*commercial*"]
sport = ["*sport*"]
commercial_share = 0.431

[errors]
parameters = "normal"

[procedures]
low = { rule = { form = "constant_f", f = 0.1 } }
plan = { rule = { form = "probabilistic" }, max_change = 0.2 }
own = { every = 2, rule = { form = "python", file = "rules.py", function = "high" } }

[measures]
harvest = { of = "commercial_catch" }
abundance = { of = "abundance" }
"""
TABLES = ("procedures", "trajectories", "measures", "runs", "ranks", "trade_offs")
HERE = ("--workers", 0)


def with_study(project):
    project.write("studies/trial.toml", STUDY)
    project.write("studies/rules.py", "def high(status):\n    return 0.6\n")
    return project


def published(project, *arguments):
    ran = project.run("mse", "trial", *arguments)
    assert ran.code == 0, ran.err
    return [project.rows(f"select * exclude (study_id) from mse_{table} order by all") for table in TABLES]


@pytest.fixture
def project(refreshed):
    return with_study(refreshed)


@pytest.fixture(scope="module")
def studied(refreshed_once, tmp_path_factory):
    project = with_study(refreshed_once.copy_to(tmp_path_factory.mktemp("mse") / "walleye"))
    return project, published(project, "--workers", 1)


def test_a_study_is_published_with_its_lineage(studied):
    project, _ = studied
    [study] = project.rows("select * from studies where kind = 'mse'")
    assert study["release_id"] == project.value("select release_id from tac")
    assert study["settings"].startswith(STUDY)
    assert "#     return 0.6" in study["settings"]
    assert project.values("select distinct study_id from mse_measures") == [study["study_id"]]
    assert project.values("select refits from mse_procedures order by procedure") == [24, 8, 24]
    first_tac = (
        "select median from mse_trajectories where procedure = 'plan' and quantity = 'tac' order by year"
    )
    assert project.values(first_tac)[0] == pytest.approx(project.value("select tac from tac"))
    assert project.values("select procedure from mse_ranks where measure = 'harvest' order by rank") == [
        "own",
        "plan",
        "low",
    ]
    for row in project.rows(
        "select m.value, m.value_se, avg(r.value) as mean, stddev(r.value) / sqrt(8) as se "
        "from mse_measures m join mse_runs r using (procedure, measure) group by all"
    ):
        assert (row["value"], row["value_se"]) == pytest.approx((row["mean"], row["se"]))
    with open_instance(project.folder) as instance:
        assert [run.is_success for run in instance.get_runs(dg.RunsFilter(job_name="mse"))] == [True]


def test_two_workers_give_the_same_results_as_one(studied, project):
    assert published(project, "--workers", 2) == studied[1]


def test_so_does_a_separate_scheduler_that_loses_a_worker_midway(studied, project, tmp_path, monkeypatch):
    with ExitStack() as stack:

        def start(program, *options):
            loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *loopback, *map(str, options)]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        start("scheduler", "--port", 0, "--scheduler-file", file)
        options = ("--scheduler-file", file, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path)
        workers = {name: start("worker", *options, "--name", name) for name in "ab"}
        deadline = time.monotonic() + 120
        while not (file.exists() and file.read_text(encoding="utf-8").endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        address = json.loads(file.read_text(encoding="utf-8"))["address"]
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        names = {at: worker["name"] for at, worker in client.scheduler_info()["workers"].items()}
        killed, add = [], Progress.add

        def kill_a_busy_worker(progress, count):
            if not killed:
                killed.append(next(names[at] for at, tasks in client.processing().items() if tasks))
                workers[killed[0]].kill()
            add(progress, count)

        monkeypatch.setattr(Progress, "add", kill_a_busy_worker)
        assert published(project, "--scheduler", address) == studied[1]
        assert [name for name, worker in workers.items() if worker.poll() is not None] == killed


def test_a_stopped_study_resumes_and_a_stored_one_is_not_run_again(studied, project, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Progress, "add", stop)
        assert project.run("mse", "trial", *HERE).code == 130
    resumed = project.run("mse", "trial", *HERE)
    assert "1 of 8 replicates are kept from before" in resumed.err
    again = project.run("mse", "trial")
    assert "stored already" in again.err
    assert again.out == resumed.out
    assert published(project) == studied[1]
    assert not list((project.folder / "warehouse" / "replicates").iterdir())


def test_a_study_gives_the_next_refresh_nothing_to_do(project):
    project.refresh()
    published(project, "--quick", *HERE)
    assert "Loading the records" not in project.refresh().err
    assert project.values("select distinct study from mse_measures") == ["trial-quick"]


def test_the_job_runs_quick_mode_and_labels_it(project):
    config = {"study": "trial", "quick": True, "workers": 0}
    assert (
        mse_job(project.folder).execute_in_process({"ops": {"evaluate_policies": {"config": config}}}).success
    )
    for table in TABLES:
        assert project.rows(f"select distinct study, assessment from mse_{table}") == [
            {"study": "trial-quick", "assessment": "quick"}
        ]


@pytest.mark.parametrize(
    ("name", "procedures", "measures"), [("berger", 18, 9), ("plan", 18, 12), ("decision-analysis", 6, 9)]
)
def test_a_shipped_study_can_be_copied_changed_and_run(refreshed, name, procedures, measures):
    assert refreshed.run("mse", name, "--copy").code == 0
    assert refreshed.run("mse", name, "--copy").code == 2
    text = refreshed.read(f"studies/{name}.toml")
    errors = '[errors]\nparameters = "normal"\n'
    refreshed.write(
        f"studies/{name}.toml", text.replace("[errors]\n", errors) if "[errors]" in text else text + errors
    )
    ran = refreshed.run("mse", name, "--runs", 2, "--years", 2, "--format", "json", *HERE)
    assert [len(row) for row in json.loads(ran.out)] == [2 + measures] * procedures


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("commercial_share", "comercial_share", "trial.toml, line 8: operating_model.comercial_share"),
        ('"harvest", "abundance"', '"harvest", "abundnce"', "no measure is named 'abundnce'"),
        ('of = "abundance"', 'of = "abundance", threshold = 1', "takes no threshold"),
        ("rules.py", "absent.py", "absent.py: cannot read it"),
        ('"high"', '"low"', "procedures.own: rules.py has no function named 'low'"),
        ('["*sport*"]', '["ohio_sport"]', "michigan_sport must be under exactly one"),
    ],
)
def test_a_wrong_study_file_is_explained(project, old, new, message):
    project.edit("studies/trial.toml", old, new)
    ran = project.run("mse", "trial", *HERE)
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bergr"], "berger"),
        (["berger", "--runs", 1], "--runs should be"),
        (["plan", "--runs", 9999, "--years", 99], "at most"),
    ],
)
def test_a_wrong_call_is_explained(walleye, arguments, message):
    ran = walleye.run("mse", *arguments)
    assert ran.code == 2
    assert message in ran.err
