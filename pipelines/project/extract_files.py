"""The files that an `[[extracts]]` entry names. It imports no slow library."""

from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath, PureWindowsPath

from pipelines.errors import SettingsError

_OWN_FOLDERS = ("warehouse", "published")  # a refresh writes these, and so must not read or watch them


def is_record_file(name: str) -> bool:
    """False for what editors and operating systems leave in a folder, and for a README."""
    parts = PurePosixPath(name.replace("\\", "/").casefold()).parts
    hidden = any(part.startswith((".", "__macosx")) and part != ".." for part in parts)
    litter = parts[-1] in ("thumbs.db", "desktop.ini") or parts[-1].startswith(("~$", "readme"))
    return not (hidden or litter or parts[-1].endswith("~"))


def extract_paths(folder: Path, pattern: str) -> list[Path]:
    """The files that a path or pattern fits, in any letter case. `**` stands for any number of folders."""
    given = PureWindowsPath(pattern)
    if given.anchor or ".." in given.parts or not given.parts:
        raise SettingsError(f"'{pattern}' must be a path inside the project, such as agency/catch.xlsx")
    if given.parts[0].casefold() in _OWN_FOLDERS:
        raise SettingsError(f"'{pattern}' is among the files that percid writes; copy it to another folder")
    found = [folder]
    for part in given.parts:
        found = [path for parent in found if parent.is_dir() for path in _fitting(parent, part, folder)]
    files = sorted({path for path in found if not path.is_dir()})
    for path in files:
        if not path.resolve().is_relative_to(folder.resolve()):
            name = path.relative_to(folder).as_posix()
            raise SettingsError(f"{name} is a link to a place outside the project; copy the file in")
    return files


def _fitting(parent: Path, part: str, folder: Path) -> list[Path]:
    try:
        paths = [path for path in parent.iterdir() if parent != folder or path.name not in _OWN_FOLDERS]
    except OSError as error:
        raise SettingsError(f"cannot list {parent}: {error.strerror}") from error
    if named := [path for path in paths if path.name == part]:
        return named
    paths = [path for path in paths if is_record_file(path.name)]
    if part == "**":
        inner = [path for path in paths if path.is_dir() and not path.is_symlink()]
        return [parent, *(each for path in inner for each in _fitting(path, part, folder))]
    return [path for path in paths if fnmatchcase(path.name.casefold(), part.casefold().replace("[", "[[]"))]
