"""The user's files in a project folder, and whether they have changed. It imports no slow library."""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pipelines.errors import HeldBackError, SettingsError
from pipelines.fingerprints import fingerprint, software_version
from pipelines.project.extract_files import extract_paths, is_record_file
from pipelines.reading.limits import MAX_FILE_BYTES

PROJECT_FILE = "percid.toml"

FileStates = dict[str, tuple[int, int]]


def _is_project(folder: Path) -> bool:
    return any((folder / name).exists() for name in (PROJECT_FILE, "stocks", "records"))


def require_project(folder: Path) -> None:
    if not _is_project(folder):
        problem = "has no stocks/, records/ or percid.toml" if folder.is_dir() else "is not a folder"
        remedy = f"To start a project, run: percid init {folder}"
        if Path.cwd().name == str(folder) and _is_project(Path.cwd()):
            remedy = "You are inside that project, so write a dot in place of its name."
        raise SettingsError(f"{folder} {problem}. {remedy}")


def files_under(folder: Path) -> list[Path]:
    """The user's files at any depth. A folder that cannot be listed is an error, never an empty one."""

    def refuse(error: OSError) -> None:
        raise SettingsError(f"Cannot list {error.filename}: {error.strerror}.")

    if not folder.is_dir():
        return []
    found = []
    for parent, subfolders, names in os.walk(folder, onerror=refuse, followlinks=True):
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        found += [Path(parent, name) for name in names if is_record_file(name)]
    return sorted(found)


def stock_paths(folder: Path) -> list[Path]:
    stocks = folder / "stocks"
    return [path for path in files_under(stocks) if path.parent == stocks and path.suffix.lower() == ".toml"]


def settings_paths(folder: Path) -> list[Path]:
    """percid.toml, and any file that was meant to be it: Notepad adds .txt, and only Windows ignores case."""
    return [path for path in folder.glob("*") if path.name.lower().removesuffix(".txt") == PROJECT_FILE]


def _extracted_paths(folder: Path) -> list[Path]:
    """The files that percid.toml names. A fault in it is passed over here, and reported when it is loaded."""
    paths: list[Path] = []
    with suppress(OSError, SettingsError):
        with (folder / PROJECT_FILE).open("rb") as file:
            start = file.read(1_000_000).replace(b"\0", b"")  # in any encoding
        if b"extracts" not in start and b"\\" not in start:  # most projects need not wait for the parser
            return []
        from pipelines.project.toml_files import load, read_text

        entries = load(read_text(folder / PROJECT_FILE, PROJECT_FILE), PROJECT_FILE).get("extracts")
        for entry in entries if isinstance(entries, list) else ():
            if isinstance(entry, dict) and isinstance(entry.get("file"), str):
                paths += extract_paths(folder, entry["file"])
    return paths


def file_states(folder: Path) -> FileStates:
    """The size and date of each of the user's files."""
    states = {}
    placed = [*settings_paths(folder), *files_under(folder / "stocks"), *files_under(folder / "records")]
    for path in [*placed, *_extracted_paths(folder)]:
        with suppress(OSError):
            state = path.stat()
            states[path.relative_to(folder).as_posix()] = (state.st_size, state.st_mtime_ns)
    return states


@dataclass(frozen=True)
class Snapshot:
    """The user's files as a command found them."""

    folder: Path
    states: FileStates
    hashes: dict[str, str | None]  # SHA-256; None for a file that is locked or too large

    @property
    def records_key(self) -> str:
        """A hash of all but the stock files, with percid's own code."""
        records = {
            name: found
            for name, found in self.hashes.items()
            if not (name.startswith("stocks/") and name.lower().endswith(".toml"))
        }
        return fingerprint(records, software_version())

    @property
    def key(self) -> str:
        return fingerprint(self.hashes, software_version())

    def is_unchanged(self) -> bool:
        return self.states == file_states(self.folder)

    def require_unchanged(self) -> None:
        """A file that was half copied when it was read can look sound, and must not become advice."""
        if changed := self.states.items() ^ file_states(self.folder).items():
            raise HeldBackError(
                f"{min(changed)[0]} changed during the refresh. Run again when it has been saved."
            )


def take_snapshot(folder: Path) -> Snapshot:
    states = file_states(folder)
    hashes: dict[str, str | None] = dict.fromkeys(states)
    for name, (size, _) in states.items():
        if size <= MAX_FILE_BYTES and (folder / name).is_file():
            with suppress(OSError), (folder / name).open("rb") as file:
                hashes[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return Snapshot(folder, states, hashes)
