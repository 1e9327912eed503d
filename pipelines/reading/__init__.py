"""Reads a table's records from a file as people save it. docs/input-files.md gives the rules."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipelines.reading.reader import ReadResult, read_table

__all__ = ["ReadResult", "read_table"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that importing the options does not import polars.
    if name not in __all__:
        raise AttributeError(name)
    from pipelines.reading import reader

    return getattr(reader, name)
