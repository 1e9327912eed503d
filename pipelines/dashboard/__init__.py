"""The dashboard: published/index.html and its pages, drawn from the published tables alone."""

from pathlib import Path

from duckdb import DuckDBPyConnection

PAGE_FILES = "pages/*.html"


def write_dashboard(connection: DuckDBPyConnection, folder: Path) -> None:
    pass
