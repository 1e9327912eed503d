"""The hashes that decide whether work must be done again."""

import hashlib
import json
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGES = Path(__file__).resolve().parents[1]


def fingerprint(*parts: object) -> str:
    text = json.dumps(parts, default=str, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def code_fingerprint(*folders: str) -> str:
    """A hash of percid's own source in these folders, the same on every system."""
    paths = [path for folder in folders for path in (_PACKAGES / folder).rglob("*.py")]
    sources = {path.relative_to(_PACKAGES).as_posix(): path.read_text(encoding="utf-8") for path in paths}
    return fingerprint(sorted(sources.items()))


def software_version() -> str:
    # Installs from two commits can share a version number, so the code itself counts too.
    return f"{version('percid')}+{code_fingerprint('assessment', 'pipelines', 'quality', 'warehouse')[:8]}"
