"""The pieces of a Markdown page."""

import re
from collections.abc import Iterable, Sequence


def joined(*blocks: str) -> str:
    return "\n\n".join(block.strip("\n") for block in blocks if block) + "\n"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(map(_cell, row)) + " |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


def _cell(text: str) -> str:
    """A bar would end the cell. In a code span, GitHub drops a backslash before it, and MkDocs shows one."""

    def code(span: re.Match[str]) -> str:
        return f"<code>{span[1].replace('|', '&#124;')}</code>" if "|" in span[1] else span[0]

    return re.sub(r"`([^`]*)`", code, text).replace("|", "&#124;")


def link(text: str, heading: str) -> str:
    """To a heading of the same page."""
    return f"[{text}](#{anchor(heading)})"


def anchor(heading: str) -> str:
    return re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-")


def either(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last
