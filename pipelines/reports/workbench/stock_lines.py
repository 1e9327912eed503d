"""A trial's settings as lines of the stock file, so that a refresh can adopt them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import tomlkit

from assessment.settings.series import SERIES_GROUPS
from assessment.settings.stock import StockSettings
from pipelines.errors import SettingsError
from pipelines.project.folder import StockFile, stock_file_label
from warehouse.rows import grouped

KeyPath = tuple[str, ...]


def adopting_lines(file: StockFile, changed: StockSettings) -> str:
    """Only the lines that differ, under their headings. Blank if none does."""
    edits = [
        {"heading": heading, "key": key, "value": value}
        for heading, key, value in _edits(_table(file.settings), _table(changed), ())
    ]
    if not edits:
        return ""
    lines = [f"# In {stock_file_label(file.stock)}, each line takes the place of its key's, or is added."]
    for heading, own in sorted(grouped(edits, "heading").items(), key=lambda pair: bool(pair[0])):
        lines += ["", f"[{tomlkit.key(heading).as_string()}]"] if heading else []
        for edit in own:
            key, value = tomlkit.key(edit["key"]).as_string(), edit["value"]
            lines.append(f"# Delete {key}." if value is None else f"{key} = {_inline(value).as_string()}")
    return "\n".join(lines) + "\n"


def adopting_file(file: StockFile, changed: StockSettings) -> str:
    """The whole stock file with those lines in it. It keeps its comments, unless oddly laid out."""
    with suppress(SettingsError, ValueError, KeyError, tomlkit.exceptions.TOMLKitError):
        document = tomlkit.parse(file.text.removeprefix("\ufeff"))
        for heading, key, value in _edits(_table(file.settings), _table(changed), ()):
            table: Any = document
            for part in heading:
                table = table[part]
            if value is None or isinstance(table.get(key), tomlkit.items.Table | tomlkit.items.AoT):
                del table[key]
            if value is not None:
                table[key] = _inline(value)
        if StockFile.parse(file.stock, text := document.as_string()).settings == changed:
            return text
    return tomlkit.dumps(_table(changed))


def _table(settings: StockSettings) -> dict[str, Any]:
    table = settings.model_dump(mode="json", exclude_unset=True, exclude_none=True, by_alias=True)
    if list(table["natural_mortality"]) in (["value"], ["by_age"]):  # as people write it
        [table["natural_mortality"]] = table["natural_mortality"].values()
    return table


def _edits(
    old: Mapping[str, Any], new: Mapping[str, Any], heading: KeyPath
) -> Iterator[tuple[KeyPath, str, Any]]:
    """Each key whose line differs, with its whole new value, or None if it goes."""
    for key in {**old, **new}:
        was, now = old.get(key), new.get(key)
        has_heading = (
            heading[0] in SERIES_GROUPS and len(heading) == 1 if heading else key != "natural_mortality"
        )
        if has_heading and isinstance(was, dict) and isinstance(now, dict):
            yield from _edits(was, now, (*heading, key))
        elif was != now:
            yield heading, key, now


def _inline(value: Any) -> tomlkit.items.Item:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(each) for key, each in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    return tomlkit.item(value)
