"""Start Dagster's web interface and daemon, which refresh yearly and when files change."""

import argparse

from dagster_project.terminal import add_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument("--port", type=int, default=3000, help="default: 3000")
    parser.add_argument(
        "--host", default="127.0.0.1", help="default: 127.0.0.1, this machine only. There is no login"
    )


def run(arguments: argparse.Namespace) -> int:
    from dagster_project.serving import serve

    return serve(arguments.folder, arguments.host, arguments.port)
