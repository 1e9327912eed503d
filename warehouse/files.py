"""Where the product's own files lie in a project folder, and how one is written."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

# Windows cannot replace an open file, and a web request or a virus scanner holds one only for a moment.
PAUSES_FOR_READERS_SECONDS = (0.05, 0.1, 0.25, 0.6)


def warehouse_folder(project: Path) -> Path:
    return project / "warehouse"


def published_folder(project: Path) -> Path:
    return project / "published"


def published_database(project: Path) -> Path:
    return published_folder(project) / "percid.duckdb"


def swap_in(new: Path, old: Path) -> None:
    _patiently(lambda: new.replace(old))


def remove(path: Path) -> None:
    _patiently(lambda: path.unlink(missing_ok=True))


def _patiently(change: Callable[[], object]) -> None:
    for pause in PAUSES_FOR_READERS_SECONDS:
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()


def write_whole(path: Path, data: bytes, *, durable: bool = True) -> None:
    """Write aside and then swap, so that a crash never leaves half a file under this name.

    What can be made again need not be `durable`, which waits for the disk in case of a power cut.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    aside = path.with_name(path.name + ".partial")
    try:
        with aside.open("wb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        swap_in(aside, path)
    finally:
        aside.unlink(missing_ok=True)
