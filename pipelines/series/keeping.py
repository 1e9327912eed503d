"""Derived frames kept in warehouse/derived/, so that nothing is worked out twice. Any may be deleted."""

import io
import zipfile
from collections.abc import Mapping

import polars as pl

from warehouse.errors import explaining_faults
from warehouse.files import write_whole
from warehouse.store import Warehouse

Frames = dict[str, pl.DataFrame]


def kept(warehouse: Warehouse, slot: str, made_from: str) -> Frames | None:
    """The slot's frames, if they were made from the same inputs and are whole."""
    try:
        with zipfile.ZipFile(warehouse.folder / "derived" / f"{slot}.zip") as archive:
            if archive.comment != made_from.encode():
                return None
            return {name: pl.read_ipc(archive.read(name)) for name in archive.namelist()}
    except (OSError, zipfile.BadZipFile, EOFError, NotImplementedError):
        return None


def keep(warehouse: Warehouse, slot: str, made_from: str, frames: Mapping[str, pl.DataFrame]) -> None:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.comment = made_from.encode()
        for name, frame in frames.items():
            archive.writestr(name, frame.write_ipc(None, compression="zstd").getvalue())
    with explaining_faults(warehouse.folder):
        write_whole(warehouse.folder / "derived" / f"{slot}.zip", data.getvalue())
