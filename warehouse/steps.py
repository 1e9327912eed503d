"""The results of a refresh's steps, kept in warehouse/steps/ by key. Any of them may be deleted.

A result is one zip of Parquet files and plain arrays. A slot, such as one stock's fit for one year, keeps its
last few results, so that undoing an edit costs nothing.
"""

import io
import json
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from warehouse.errors import explaining_faults
from warehouse.files import warehouse_folder, write_whole

KEPT_IN_A_SLOT = 3
KEPT_UNUSED = timedelta(days=400)  # longer than the wait for next winter's records

Slot = tuple[str | int | None, ...]
Fields = Mapping[str, Any]  # frames, arrays, what JSON can hold, and mappings of those

_INDEX, _FIELDS = "index.json", "fields.json"


class Use(NamedTuple):
    keys: list[str]  # the latest first
    day: str
    stamp: str  # of the project's records when the slot was last used


class StepStore:
    """Open it only under the warehouse's lock."""

    def __init__(self, folder: Path, stamp: str) -> None:
        self.folder, self.stamp = folder, stamp
        try:
            self._uses = {slot: Use(*use) for slot, use in json.loads((folder / _INDEX).read_bytes()).items()}
        except (OSError, ValueError, TypeError, AttributeError):
            self._uses = {}

    def get(self, slot: Slot, key: str) -> Fields | None:
        """The result with this key, if it is stored and whole. It becomes the slot's latest."""
        try:
            with zipfile.ZipFile(self._path(key)) as archive:
                fields: Fields = _unpacked(archive, json.loads(archive.read(_FIELDS)))
        except (OSError, zipfile.BadZipFile, EOFError, NotImplementedError, KeyError, ValueError):
            with suppress(OSError):
                self._path(key).unlink()
            return None
        self._note(slot, key)
        return fields

    def put(self, slot: Slot, key: str, fields: Fields) -> None:
        if not self._path(key).is_file():
            data = io.BytesIO()
            with zipfile.ZipFile(data, "w") as archive:
                archive.writestr(_FIELDS, json.dumps(_packed(archive, fields)))
            with explaining_faults(self.folder):
                write_whole(self._path(key), data.getvalue(), durable=False)
        self._note(slot, key)

    def latest(self, slot: Slot) -> str | None:
        """The key that the slot last used, unless the records have changed since."""
        use = self._uses.get(json.dumps(slot))
        return use.keys[0] if use and use.stamp == self.stamp else None

    def prune(self) -> None:
        """Write down what the slots hold, and delete all else."""
        oldest = str(date.today() - KEPT_UNUSED)
        uses = {slot: use for slot, use in self._uses.items() if use.day >= oldest}
        write_whole(self.folder / _INDEX, json.dumps(uses).encode(), durable=False)
        wanted = {self._path(key) for use in uses.values() for key in use.keys}
        for path in set(self.folder.glob("*.zip*")) - wanted:
            path.unlink()
        shutil.rmtree(self.folder.with_name("derived"), ignore_errors=True)  # where percid 0.1 kept series

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.zip"

    def _keys(self, slot: Slot) -> list[str]:
        use = self._uses.get(json.dumps(slot))
        return use.keys if use else []

    def _note(self, slot: Slot, key: str) -> None:
        keys = [key, *(earlier for earlier in self._keys(slot) if earlier != key)]
        self._uses[json.dumps(slot)] = Use(keys[:KEPT_IN_A_SLOT], str(date.today()), self.stamp)


@contextmanager
def open_steps(project: Path, stamp: str) -> Iterator[StepStore]:
    store = StepStore(warehouse_folder(project) / "steps", stamp)
    try:
        yield store
    finally:
        with suppress(OSError):  # the next refresh prunes what this one could not
            store.prune()


def _packed(archive: zipfile.ZipFile, value: Any) -> list[Any]:
    """Write the frames and arrays in `value` to the archive, and return it with their names instead."""
    if isinstance(value, Mapping):
        return ["fields", {name: _packed(archive, each) for name, each in value.items()}]
    data = io.BytesIO()
    if isinstance(value, pl.DataFrame):
        kind = "parquet"
        value.write_parquet(data, statistics=False)
    elif isinstance(value, np.ndarray):
        kind = "npy"
        np.save(data, value, allow_pickle=False)
    else:
        return ["value", value]
    name = f"{len(archive.namelist())}.{kind}"
    archive.writestr(name, data.getvalue())
    return [kind, name]


def _unpacked(archive: zipfile.ZipFile, packed: list[Any]) -> Any:
    kind, content = packed
    if kind == "fields":
        return {name: _unpacked(archive, each) for name, each in content.items()}
    if kind == "value":
        return content
    data = io.BytesIO(archive.read(content))
    return pl.read_parquet(data) if kind == "parquet" else np.load(data, allow_pickle=False)
