"""Serve the dashboard and workbench, and run Dagster, which refreshes yearly and when files change."""

import argparse
import signal
import time
from contextlib import suppress
from pathlib import Path

from percid.cli.terminal import SUCCESS, add_folder, say
from pipelines.errors import SettingsError

DAGSTER_PORT = 3000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument(
        "--port", type=int, help=f"Dagster's port (default: {DAGSTER_PORT}), or with --pages-only the pages'"
    )
    parser.add_argument(
        "--pages-port", type=int, metavar="PORT", help="the dashboard's port; default: one above Dagster's"
    )
    parser.add_argument(
        "--pages-only",
        action="store_true",
        help="serve the pages and the workbench, read-only and without Dagster",
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help="the address to listen on (default: 127.0.0.1, this machine only). There is no login",
    )


def run(arguments: argparse.Namespace) -> int:
    port, pages_port = arguments.port, arguments.pages_port
    if not arguments.host.strip():  # as from an unset variable; it would mean every network
        raise SettingsError("--host is blank. Leave it out to serve this machine only.")
    if arguments.pages_only:
        given = [each for each in (port, pages_port) if each is not None]
        if len(given) > 1:
            raise SettingsError("--pages-only uses one port: give --port or --pages-port, not both.")
        return _serve_pages(arguments.folder, arguments.host, given[0] if given else DAGSTER_PORT + 1)
    port = DAGSTER_PORT if port is None else port
    if pages_port is None:
        pages_port = port + 1 if port else 0
    elif pages_port == port:
        raise SettingsError("--port and --pages-port must differ.")

    from percid.cli.with_dagster import serve

    return serve(arguments.folder, arguments.host, port, pages_port)


def _serve_pages(folder: Path, host: str, port: int) -> int:
    from percid.web.server import serving_published
    from warehouse.files import published_folder

    if not published_folder(folder).is_dir():
        from pipelines.project.files import require_project

        require_project(folder)
        say(f"Nothing is published yet. Run: percid refresh {folder}")
    with suppress(KeyboardInterrupt), serving_published(folder, host, port, "--port", warm=True) as pages:
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, signal.default_int_handler)
        say(f"The dashboard is at {pages}, and its tables at {pages}/api. Stop it with Ctrl+C.")
        say(f"To ask what if, open {pages}/workbench.")
        while True:
            time.sleep(3600)
    return SUCCESS
