import asyncio
import io
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest
from filelock import FileLock
from hypothesis import settings

from percid.cli.main import main
from pipelines.project.files import take_snapshot
from pipelines.project.folder import load_project
from pipelines.refresh.checking import check_project, open_records
from pipelines.steps.progress import Progress
from pipelines.steps.workers import Workers

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

# A test that uses one of these, directly or through another fixture, is marked slow.
COSTLY_FIXTURES = {"project_at", "walleye", "refreshed_once", "demo_once", "real_data", "browser"}
COSTLY_FIXTURES |= {"fit_of_seed", "plan_fit", "basins_fit"}  # the length model, and policy studies


def pytest_configure(config):
    config.addinivalue_line("markers", 'slow: takes over a second or so; -m "not slow" leaves it out')
    config.addinivalue_line("markers", "real: reads ../shared/real, and skips without it")


def pytest_itemcollected(item):
    if COSTLY_FIXTURES.intersection(item.fixturenames):
        item.add_marker("slow")
    if "real_data" in item.fixturenames:
        item.add_marker("real")


@pytest.fixture(scope="session", autouse=True)
def _one_process():
    """This process has the libraries loaded already. Tests of the workers run the command apart."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pipelines.steps.workers.usable_cores", lambda: 1)
        yield


@pytest.fixture(scope="session")
def real_data():
    """Other people's real data, read in place beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "real"
    if not folder.is_dir():
        pytest.skip("real data is not part of this repository, and ../shared/real is absent")
    return folder


@pytest.fixture(scope="session")
def cases():
    """Simulated project folders with answers from independent programs."""
    return Path(__file__).parent / "cases"


class Ran(NamedTuple):
    code: int
    out: str
    err: str


def _outside_any_event_loop(function, *arguments):
    """Playwright keeps a loop running in the tests' thread, and a refresh needs one of its own."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        is_running = False
    else:
        is_running = True
    if not is_running:
        return function(*arguments)
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *arguments).result()


class ProjectFolder:
    """A project, and the commands run on it in this process."""

    def __init__(self, folder):
        self.folder = folder

    def copy_to(self, folder):
        shutil.copytree(self.folder, folder, copy_function=shutil.copyfile)
        for path in [folder, *folder.rglob("*")]:
            path.chmod(path.stat().st_mode | 0o200)  # the original may be read-only
        return ProjectFolder(folder)

    def run(self, command, *arguments):
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err):
            code = _outside_any_event_loop(main, [command, str(self.folder), *map(str, arguments)])
        return Ran(code, out.getvalue(), err.getvalue())

    def run_apart(self, command, *arguments):
        """In a new process, with its workers, as a user would."""
        line = [sys.executable, "-m", "percid", command, self.folder, *map(str, arguments)]
        ran = subprocess.run(line, capture_output=True, encoding="utf-8")
        return Ran(ran.returncode, ran.stdout, ran.stderr)

    def refresh(self, *arguments):
        """A refresh that must succeed."""
        ran = self.run("refresh", *arguments)
        assert ran.code == 0, ran.err
        return ran

    def findings(self, say=lambda _: None):
        """Those of `percid check`. `say` is told of each file read and each step run."""
        files = take_snapshot(self.folder)
        return check_project(load_project(self.folder), files, None, None, Workers(), Progress(say))[1]

    @contextmanager
    def records(self):
        """Its validated records, and what runs its steps."""
        files = take_snapshot(self.folder)
        with open_records(load_project(self.folder), files, Workers(), Progress()) as opened:
            yield opened

    def rows(self, sql):
        ran = self.run("query", sql, "--format", "json")
        assert ran.code == 0, ran.err
        return json.loads(ran.out)

    def values(self, sql):
        return [next(iter(row.values())) for row in self.rows(sql)]

    def value(self, sql):
        [value] = self.values(sql)
        return value

    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text, encoding="utf-8")

    def edit(self, name, old, new):
        """Replace the first `old`, and return the number of its line."""
        text = self.read(name)
        line = text[: text.index(old)].count("\n") + 1
        self.write(name, text.replace(old, new, 1))
        return line


@pytest.fixture(scope="session")
def project_at():
    """Makes a ProjectFolder of a path."""
    return ProjectFolder


@pytest.fixture
def walleye(cases, tmp_path):
    """A copy of the walleye-plan case that has never been refreshed."""
    return ProjectFolder(cases / "walleye-plan").copy_to(tmp_path / "walleye")


@pytest.fixture(scope="session")
def refreshed_once(cases, tmp_path_factory):
    """The walleye-plan case after one refresh, shared by all tests. Never change it."""
    project = ProjectFolder(cases / "walleye-plan").copy_to(tmp_path_factory.mktemp("refreshed") / "walleye")
    project.refresh()
    return project


@pytest.fixture
def refreshed(refreshed_once, tmp_path):
    """A test's own copy of that project, at a path with a space, a quote and an accent."""
    return refreshed_once.copy_to(tmp_path / "l'\u00e9t\u00e9 2025")


@pytest.fixture(scope="session")
def demo_once(tmp_path_factory):
    """The project that `percid demo` makes, built once for all tests and workers. Never change it."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    project, outcome = ProjectFolder(shared / "demo"), shared / "demo.json"
    with FileLock(shared / "demo.lock"):
        if not outcome.exists():
            outcome.write_text(json.dumps(project.run_apart("demo")), encoding="utf-8")
    project.first_run = Ran(*json.loads(outcome.read_text(encoding="utf-8")))
    assert project.first_run.code == 0, project.first_run.err
    return project
