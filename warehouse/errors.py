"""What storage raises, with the cause and the next step in the operator's words."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

_WORDS_FOR_DAMAGE = ("not a valid duckdb", "corrupt", "could not read enough", "replaying wal", "deserialize")


class WarehouseError(Exception):
    """The warehouse or the published folder cannot be used just now."""


class PublishedFileLockedError(WarehouseError):
    """Another program has the published database open for writing."""


class FormatError(WarehouseError):
    """The warehouse was written by a version that this one cannot follow."""


@contextmanager
def explaining_faults(folder: Path, faults: tuple[type[Exception], ...] = (OSError,)) -> Iterator[None]:
    """Turn a fault of the disk under `folder` into a WarehouseError: DuckDB's own, and these."""
    # Any error of DuckDB's, since a damaged block raises nothing more particular.
    explained: tuple[type[Exception], ...] = (*faults, duckdb.Error)
    try:
        yield
    except explained as error:
        raise WarehouseError(explain_fault(error, folder)) from error


def tells_of_damage(error: Exception) -> bool:
    quotes_the_sql = isinstance(error, duckdb.ProgrammingError | duckdb.ConversionException)
    return not quotes_the_sql and any(words in str(error).lower() for words in _WORDS_FOR_DAMAGE)


def tells_of_a_lock(error: Exception) -> bool:
    return any(words in str(error).lower() for words in ("could not set lock", "used by another process"))


def explain_fault(error: Exception, folder: Path) -> str:
    code = getattr(error, "errno", None)
    text = str(error).lower()  # DuckDB gives the system's words and no code
    if code in (errno.ENOSPC, errno.EFBIG) or any(
        words in text for words in ("no space left", "not enough space", "quota exceeded", "file too large")
    ):
        return f"The disk that holds {folder} is full. Free some space and run again; no release was lost."
    if code in (errno.EACCES, errno.EPERM, errno.EROFS) or any(
        words in text for words in ("permission denied", "read-only file system", "access is denied")
    ):
        return f"Cannot write in {folder}: it is read-only, or belongs to another user. ({error})"
    if tells_of_a_lock(error):
        return (
            f"Another program has the database in {folder} open. Close it, and point it at "
            "published/percid.duckdb instead."
        )
    if tells_of_damage(error):
        return f"The database in {folder} is damaged. Restore the project from a backup. ({error})"
    return f"Cannot use {folder}: {error}"
