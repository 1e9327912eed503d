"""The files of an agency's folder or ZIP archive. An archive is read in memory, and never unpacked."""

import io
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from pipelines.errors import SettingsError
from pipelines.project.files import is_record_file
from pipelines.reading import limits

MAX_ARCHIVE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ARCHIVE_FILES = 1_000

_ENTRY_MARK = b"PK\x01\x02"  # begins each file's entry in an archive's directory
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


@dataclass(frozen=True)
class SourceFile:
    path: Path  # for messages: that of a file in an archive does not exist
    read: Callable[[], bytes]


def is_archive(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() == ".zip"


def files_in(source: Path) -> list[SourceFile]:
    if is_archive(source):
        return _archived(source)
    if not source.is_dir():
        raise SettingsError(f"{source} is a file. Name the folder that holds it and the other tables.")
    paths = [path for path in sorted(source.iterdir()) if path.is_file() and is_record_file(path.name)]
    return [SourceFile(path, partial(_bytes_of, path, limits.MAX_FILE_BYTES)) for path in paths]


def _bytes_of(path: Path, limit: int) -> bytes:
    _enforce(path, path.stat().st_size, limit, "bytes")
    return path.read_bytes()


def _enforce(path: Path, amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise SettingsError(f"{path} is past the limit of {limit:,} {what}; split it.")


def _archived(path: Path) -> list[SourceFile]:
    data = _bytes_of(path, MAX_ARCHIVE_BYTES)
    _enforce(path, data.count(_ENTRY_MARK), MAX_ARCHIVE_FILES, "files")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE:
        raise SettingsError(f"{path} is damaged or cut short, or is not a ZIP archive.") from None
    _enforce(path, sum(each.file_size for each in archive.infolist()), MAX_UNPACKED_BYTES, "bytes, unpacked")
    found = []
    for member in sorted(archive.infolist(), key=lambda each: each.filename):
        parts = [part for part in PurePosixPath(member.filename.replace("\\", "/")).parts if part.strip("/.")]
        if parts and not member.is_dir() and is_record_file("/".join(parts)):
            place = path.joinpath(*parts)
            found.append(SourceFile(place, partial(_unpacked, archive, member, place)))
    return found


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, place: Path) -> bytes:
    remedy = "Unpack the archive with another program, such as 7-Zip, and import the folder."
    if member.flag_bits & 1:
        raise SettingsError(f"{place} has a password. {remedy}")
    # Only these two methods stop at the size that the archive states.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise SettingsError(f"{place} is packed by a method that percid does not read. {remedy}")
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1)
    except _DAMAGE:
        raise SettingsError(f"{place} is damaged. Copy the archive again.") from None
