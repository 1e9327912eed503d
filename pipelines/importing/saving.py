"""Adds imported files to a project: all of them or none, and never in place of a file that is there."""

import tomllib
from collections.abc import Mapping
from pathlib import Path

from pipelines.errors import SettingsError
from pipelines.project.files import PROJECT_FILE
from warehouse.files import write_whole

_NOT_IN_A_NAME = set('<>:"/\\|?*')
_LONGEST_NAME = 80


def require_file_name(stock: str) -> None:
    """A stock's name becomes a file's name, on any system."""
    is_plain = stock.isprintable() and not _NOT_IN_A_NAME & set(stock) and stock == stock.strip(". ")
    if not (is_plain and 0 < len(stock) <= _LONGEST_NAME):
        raise SettingsError(f"{stock!r} cannot name a stock's file. Use letters, digits, - and _.")


def save(folder: Path, texts: Mapping[str, str]) -> list[Path]:
    """Write the files that the project lacks, and return them. The same import twice changes nothing.

    A text for percid.toml, such as waivers, is added to the end of the one that is there.
    """
    if folder.exists() and not folder.is_dir():
        raise SettingsError(f"{folder} is a file. Name a project folder, or a new one.")
    contents = {folder / name: text.encode("utf-8") for name, text in texts.items()}
    settings = folder / PROJECT_FILE
    addition = (
        _addition(settings, contents.pop(settings)) if settings in contents and settings.is_file() else b""
    )
    new = [path for path in contents if not path.exists()]
    taken = [path for path in contents if path not in new and not _holds(path, contents[path])]
    if taken:
        raise SettingsError(
            "Nothing was imported: percid writes over nothing, and these files are there with other content."
            + "".join(f"\n  {path}" for path in taken)
            + "\nTo replace them, move them out of the project and import again."
        )
    made: list[Path] = []
    try:
        for path in new:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                made.append(path)
                file.write(contents[path])
        if addition:
            write_whole(settings.resolve(), settings.read_bytes() + addition)
    except BaseException:  # half an import would load as if it were whole
        for path in made:
            path.unlink(missing_ok=True)
        raise
    return [*new, settings] if addition else new


def _unix_lines(content: bytes) -> bytes:
    return content.replace(b"\r\n", b"\n")  # Git on Windows changes line ends


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and _unix_lines(path.read_bytes()) == _unix_lines(content)


def _addition(settings: Path, content: bytes) -> bytes:
    present = settings.read_bytes()
    if _unix_lines(content).strip() in _unix_lines(present):
        return b""
    try:
        tomllib.loads((present + b"\n" + content).decode("utf-8-sig"))
    except ValueError:
        raise SettingsError(
            f"Nothing was imported: {settings} cannot be added to. Save it as valid TOML in UTF-8, "
            f"with each waiver under [[waivers]]. The import adds:\n{content.decode('utf-8')}"
        ) from None
    return b"\n" + content
