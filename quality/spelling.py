"""Compares names as people type them."""

import difflib
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase


def fold(name: str) -> str:
    """A name without its case, spaces and punctuation: `Sample Size` and `sample_size` fold alike."""
    return re.sub(r"[\W_]+", "", name.casefold())


def nearest(name: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    folded = {fold(choice): choice for choice in choices}
    close = difflib.get_close_matches(fold(name), folded, n=1, cutoff=cutoff)
    return folded[close[0]] if close else None


def suggestion(name: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    close = nearest(name, choices)
    return f"did you mean '{close}'?" if close else f"the choices are: {', '.join(choices) or 'none'}"


def path_matches(path: str, pattern: str) -> bool:
    """Whether the path ends with the pattern, in any letter case and with either kind of slash."""
    path, pattern = ("/" + text.replace("\\", "/").casefold() for text in (path, pattern))
    return path.endswith(pattern) or fnmatchcase(path, "*" + pattern)
