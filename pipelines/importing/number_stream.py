"""Reads other models' input files: numbers parted by white space, known only by their position."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from assessment.arrays import Floats, Integers
from pipelines.errors import SettingsError
from pipelines.reading.encoding import decoded_pieces, detect_encoding
from pipelines.reading.limits import UnreadableError

MOST_BYTES = 20_000_000
LARGEST = 1e100  # far past any real value, and safe to multiply or divide by
HIGHEST_M = 10  # as in the biology table
NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


def read_lines(path: Path) -> list[str]:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise SettingsError(f"{path} is over {MOST_BYTES:,} bytes, the limit for a model's input file.")
        data = path.read_bytes()
        # Only names and comments can be other than ASCII, so an unknown encoding costs no number.
        try:
            encoding = detect_encoding(data, None).name
        except UnreadableError:
            encoding = "latin-1"
        return "".join(decoded_pieces(data, encoding)).rstrip("\x1a\n").split("\n")
    except OSError as error:
        raise SettingsError(f"{path} cannot be read: {error.strerror}.") from None
    except UnreadableError:
        raise SettingsError(f"{path} is not plain text. Save it as UTF-8.") from None


@dataclass(frozen=True)
class Field:
    """Numbers, with the line that each came from."""

    path: Path
    name: str
    values: Floats
    lines: Integers

    def part(self, name: str, *where: int | slice | Integers) -> "Field":
        """A selection along the last axes."""
        place: tuple = (..., *where)
        return Field(self.path, name, self.values[place], self.lines[place])

    def refuse(self, wrong: np.ndarray, why: str) -> None:
        if np.any(wrong):
            wrong = np.broadcast_to(wrong, self.values.shape)
            line, value = self.lines[wrong][0], self.values[wrong][0]
            raise SettingsError(f"{self.path}, line {line}, {self.name}: {value:.12g} {why}.")

    def within(self, least: float = 0.0, most: float = math.inf) -> Floats:
        self.refuse(self.values < least, f"is below {least:g}")
        self.refuse(self.values > most, f"is above {most:g}")
        return self.values

    def positive(self, most: float = math.inf) -> Floats:
        self.refuse(self.values <= 0, "must be above 0")
        return self.within(0, most)

    def whole(self, least: int = -(10**9), most: int = 10**9) -> Integers:
        wrong = (self.values % 1 != 0) | (self.values < least) | (self.values > most)
        span = f" from {least} to {most}" if most < 10**9 else ""
        self.refuse(wrong, f"must be a whole number{span}")
        return self.values.astype(np.int64)


class NumberStream:
    """`#` begins a comment. Line ends carry no meaning."""

    def __init__(self, path: Path, lines: Sequence[str], first_line: int = 1) -> None:
        self.path, self.last_line, self.position = path, first_line + len(lines) - 1, 0
        rows = [line.partition("#")[0].split() for line in lines]
        self.words = [word for row in rows for word in row]
        self.lines = np.repeat(np.arange(len(rows)) + first_line, [len(row) for row in rows])

    def take(self, name: str, *shape: int) -> Field:
        count = math.prod(shape)
        span = slice(self.position, self.position + count)
        words, lines = self.words[span], self.lines[span]
        for word, line in zip(words, lines, strict=True):
            if not NUMBER.fullmatch(word) or abs(float(word)) > LARGEST:
                advice = " (write decimals with a point, and part numbers by spaces)" if "," in word else ""
                raise SettingsError(f"{self.path}, line {line}, {name}: {word[:40]!r} is no number{advice}.")
        if len(words) < count:
            raise SettingsError(
                f"{self.path}, line {self.last_line}, {name}: the file ends after {len(words):,} "
                f"of {count:,} numbers. It is cut short, or a size near its top is wrong."
            )
        self.position += count
        field = Field(self.path, name, np.array(words, dtype=float).reshape(shape), lines.reshape(shape))
        field.refuse((field.values != 0) & (abs(field.values) < 1 / LARGEST), "is too near 0 to compute with")
        return field
