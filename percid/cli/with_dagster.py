"""Dagster's web interface and daemon for one project, with its published pages beside them."""

import os
import runpy
import signal
import sys
import warnings
from contextlib import ExitStack
from pathlib import Path

from filelock import FileLock, Timeout

from dagster_project.home import (
    PROJECT_VARIABLE,
    close_abandoned_runs,
    home_folder,
    open_instance,
    prepared_home,
)
from percid.cli.terminal import SUCCESS, say
from percid.web.gate import Gate, hidden_address
from percid.web.server import address, listen, serving_published
from pipelines.errors import HeldBackError
from pipelines.project.folder import load_project


def serve(folder: Path, host: str, port: int, pages_port: int) -> int:
    """Run until interrupted."""
    for error in load_project(folder).broken.values():
        say(str(error))
    with ExitStack() as stack:
        home = stack.enter_context(prepared_home(folder))
        try:
            stack.enter_context(FileLock(home_folder(folder) / "serve.lock", timeout=0))
        except Timeout:
            raise HeldBackError(f"percid serve is already running for {folder}.") from None
        listener = stack.enter_context(listen(host, port, "--port"))
        with open_instance(folder) as instance:
            for job_name in ("refresh", "mse", "__ASSET_JOB"):  # those that an earlier `serve` launched
                close_abandoned_runs(instance, job_name)
        pages = stack.enter_context(serving_published(folder, host, pages_port, "--pages-port", warm=True))
        hidden_host, hidden_port = hidden_address()
        stack.enter_context(Gate(listener, host, (hidden_host, hidden_port)).opened())
        os.environ.update({"DAGSTER_HOME": str(home), PROJECT_VARIABLE: str(folder.resolve())})
        sys.argv = ["dagster", "dev", "--module-name", "dagster_project.definitions"]
        sys.argv += ["--host", hidden_host, "--port", str(hidden_port), "--log-level", "warning"]
        warnings.filterwarnings("ignore", message=".*dev_command.*superseded")
        # Dagster treats SIGTERM as it finds SIGINT treated, and a shell's background job ignores SIGINT.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        say(f"The dashboard is at {pages}, and its tables at {pages}/api.")
        say(f"To ask what if, open {pages}/workbench.")
        say(f"Dagster is starting at {address(host, listener.getsockname()[1])}. Stop both with Ctrl+C.")
        os.chdir(home)
        runpy.run_module("dagster", run_name="__main__")
    return SUCCESS
