"""Finished replicates on disk, so that a stopped study goes on where it was."""

import io
import json
import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pipelines.errors import HeldBackError
from warehouse.files import warehouse_folder

Key = int | str | tuple[int | str, ...]

# Project folders are passed around, so a kept result may hold data but never name code to run.
_SAMPLES: tuple[Any, ...] = (np.zeros(4), np.zeros(4)[::2], np.float64(0))
_ARRAY_PARTS = {
    (maker.__module__, maker.__name__)
    for maker in (np.dtype, np.ndarray, *(each.__reduce_ex__(5)[0] for each in _SAMPLES))
}


class _DataOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in _ARRAY_PARTS:
            raise pickle.UnpicklingError(f"a replicate's result must be plain data, not {module}.{name}")
        return super().find_class(module, name)


def unpack(result: bytes) -> Any:
    return _DataOnly(io.BytesIO(result)).load()


def kept_path(project: Path, study_id: str) -> Path:
    return warehouse_folder(project) / "replicates" / f"{study_id}.sqlite"


class Kept:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        connection.execute("CREATE TABLE IF NOT EXISTS results (key TEXT PRIMARY KEY, result BLOB)")

    def read(self, keys: Iterable[Key]) -> dict[Key, Any]:
        wanted = {json.dumps(key): key for key in keys}
        rows = self.connection.execute("SELECT key, result FROM results")
        return {wanted[name]: unpack(result) for name, result in rows if name in wanted}

    def add(self, results: Iterable[tuple[Key, bytes]]) -> None:
        rows = [(json.dumps(key), result) for key, result in results]
        with self.connection:
            self.connection.executemany("INSERT OR REPLACE INTO results VALUES (?, ?)", rows)


@contextmanager
def open_kept(path: Path | None) -> Iterator[Kept]:
    """With no path, nothing outlasts the run."""
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(path or ":memory:", timeout=60)) as connection:
            yield Kept(connection)
    except (sqlite3.DatabaseError, pickle.UnpicklingError) as error:
        raise HeldBackError(
            f"Cannot keep finished replicates in {path}: {error}. If the disk is neither full nor "
            "read-only, delete that file; they will be run again."
        ) from error
