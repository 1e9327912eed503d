"""Where the product's own files lie in a project folder, and how one is written."""

import os
from pathlib import Path


def warehouse_folder(project: Path) -> Path:
    return project / "warehouse"


def published_folder(project: Path) -> Path:
    return project / "published"


def published_database(project: Path) -> Path:
    return published_folder(project) / "percid.duckdb"


def write_whole(path: Path, data: bytes) -> None:
    """Write aside and then swap, so that a crash never leaves half a file under this name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    aside = path.with_name(path.name + ".partial")
    try:
        with aside.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)
