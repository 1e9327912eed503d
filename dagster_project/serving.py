"""Dagster's web interface and daemon for one project, with its published pages beside them."""

import os
import runpy
import signal
import sys
import warnings
from pathlib import Path

from filelock import FileLock, Timeout

from dagster_project.home import PROJECT_VARIABLE, close_abandoned_runs, open_instance, prepare_home
from dagster_project.terminal import SUCCESS, say
from dagster_project.web.server import address, listen, serving_published
from pipelines.errors import HeldError
from pipelines.project import load_project


def serve(folder: Path, host: str, port: int, pages_port: int) -> int:
    """Run until interrupted."""
    for error in load_project(folder).broken.values():
        say(str(error))
    home = prepare_home(folder)
    lock = FileLock(home / "serve.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise HeldError(f"percid serve is already running for {folder}.") from None
    try:
        listen(host, port, "--port").close()
        with open_instance(folder) as instance:
            for job_name in ("refresh", "mse", "__ASSET_JOB"):  # those that an earlier `serve` launched
                close_abandoned_runs(instance, job_name)
        os.environ.update({"DAGSTER_HOME": str(home), PROJECT_VARIABLE: str(folder.resolve())})
        sys.argv = ["dagster", "dev", "--module-name", "dagster_project.definitions"]
        sys.argv += ["--host", host, "--port", str(port), "--log-level", "warning"]
        warnings.filterwarnings("ignore", message=".*dev_command.*superseded")
        # Dagster treats SIGTERM as it finds SIGINT treated, and a shell's background job ignores SIGINT.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with serving_published(folder, host, pages_port, "--pages-port") as pages:
            say(f"The dashboard is at {pages}, and its tables at {pages}/api.")
            say(f"Dagster is starting at {address(host, port)}. Stop both with Ctrl+C.")
            os.chdir(home)
            runpy.run_module("dagster", run_name="__main__")
    finally:
        lock.release()
    return SUCCESS
