"""The hashes that decide whether work must be done again."""

import hashlib
import json
import re
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]
_PACKAGES = ("assessment", "pipelines", "quality", "warehouse")
_IMPORT = re.compile(rf"^ *from ((?:{'|'.join(_PACKAGES)})[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def fingerprint(*parts: object) -> str:
    text = json.dumps(parts, default=str, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def software_version() -> str:
    # Installs from two commits can share a version number, so the code itself counts too.
    paths = [path for package in _PACKAGES for path in (_ROOT / package).rglob("*.py")]
    return f"{version('percid')}+{_of_files(paths)[:8]}"


@cache
def code_fingerprint(module: str) -> str:
    """A hash of one of percid's modules, and of every other that its imports lead to."""
    found: set[Path] = set()
    waiting = list(_files_of(module))
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imported_by(path)
    return _of_files(list(found))


def _of_files(paths: list[Path]) -> str:
    return fingerprint(sorted(_source(path)[0] for path in paths))


@cache
def _source(path: Path) -> tuple[str, str]:
    """A file's hash, which is the same on every system, and its text."""
    text = path.read_text(encoding="utf-8")
    return hashlib.sha256(f"{'/'.join(path.parts[len(_ROOT.parts) :])}\n{text}".encode()).hexdigest(), text


@cache
def _imported_by(path: Path) -> list[Path]:
    found: list[Path] = []
    for module, names in _IMPORT.findall(_source(path)[1]):
        found += _files_of(module)
        if _ROOT.joinpath(*module.split(".")).is_dir():  # what is taken from a package may be its modules
            found += [each for name in re.findall(r"\w+", names) for each in _files_of(f"{module}.{name}")]
    return found


def _files_of(module: str) -> Iterator[Path]:
    path = _ROOT.joinpath(*module.split("."))
    yield from filter(Path.is_file, (path.with_suffix(".py"), path / "__init__.py"))
