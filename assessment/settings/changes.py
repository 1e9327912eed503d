"""Changes to a stock file, written as the part of the file that differs."""

from collections.abc import Mapping
from copy import deepcopy
from fnmatch import fnmatchcase
from typing import Any

from assessment.errors import ModelError
from assessment.settings.base import misread
from assessment.settings.stock import StockSettings

REMOVE = "remove"


def changed_settings(settings: StockSettings, *changes: Mapping[str, Any]) -> StockSettings:
    """Apply each set of changes in turn, then check the result as a stock file is checked.

    A table is merged key by key, unless it names a `form`, in which case it takes the old table's place.
    A key with * stands for every existing key that it matches. `remove` lists dotted paths to delete first.
    """
    table = settings.model_dump(exclude_unset=True, by_alias=True)
    for change in changes:
        paths = change.get(REMOVE, [])
        if not isinstance(paths, list | tuple) or not all(isinstance(path, str) for path in paths):
            raise ModelError(f'{REMOVE} is a list of settings, such as ["surveys.gillnet"].')
        for path in paths:
            if not _remove(table, path.split(".")):
                raise ModelError(f"{REMOVE}: the stock file does not set {path}.")
        _merge(table, {key: value for key, value in change.items() if key != REMOVE}, "")
    changed = StockSettings.model_validate(table)
    for keys, problem in misread(table, changed):
        raise ModelError(f"{'.'.join(map(str, keys))}: {problem} Here, list it under `{REMOVE}`.")
    return changed


def _matching(table: Mapping[str, Any], pattern: str) -> list[str]:
    return [key for key in table if key == pattern or fnmatchcase(key, pattern)]


def _remove(table: Any, path: list[str]) -> bool:
    """Whether anything was there."""
    keys = _matching(table, path[0]) if isinstance(table, dict) else []
    if len(path) > 1:
        return sum(_remove(table[key], path[1:]) for key in keys) > 0
    for key in keys:
        del table[key]
    return bool(keys)


def _merge(table: dict[str, Any], change: Mapping[str, Any], where: str) -> None:
    for pattern, value in change.items():
        keys = _matching(table, pattern) if "*" in pattern else [pattern]
        if not keys:
            raise ModelError(f"{where}{pattern} matches nothing in the stock file.")
        for key in keys:
            if isinstance(value, Mapping):
                if "form" in value or not isinstance(table.get(key), dict):
                    table[key] = {}
                _merge(table[key], value, f"{where}{key}.")
            else:
                table[key] = deepcopy(value)
