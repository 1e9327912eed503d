"""Adds imported files to a project: all of them or none, and never in place of a file that is there."""

from collections.abc import Mapping
from pathlib import Path

from pipelines.errors import SettingsError

_NOT_IN_A_NAME = set('<>:"/\\|?*')
_LONGEST_NAME = 80


def require_file_name(stock: str) -> None:
    """A stock's name becomes a file's name, on any system."""
    is_plain = stock.isprintable() and not _NOT_IN_A_NAME & set(stock) and stock == stock.strip(". ")
    if not (is_plain and 0 < len(stock) <= _LONGEST_NAME):
        raise SettingsError(f"{stock!r} cannot name a stock's file. Use letters, digits, - and _.")


def save(folder: Path, texts: Mapping[str, str]) -> list[Path]:
    """Write the files that the project lacks, and return them. The same import twice changes nothing."""
    if folder.exists() and not folder.is_dir():
        raise SettingsError(f"{folder} is a file. Name a project folder, or a new one.")
    contents = {folder / name: text.encode("utf-8") for name, text in texts.items()}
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
    except BaseException:  # half an import would load as if it were whole
        for path in made:
            path.unlink(missing_ok=True)
        raise
    return new


def _holds(path: Path, content: bytes) -> bool:
    # Git on Windows changes line ends.
    return path.is_file() and path.read_bytes().replace(b"\r\n", b"\n") == content.replace(b"\r\n", b"\n")
