"""Reads other models' input files: numbers parted by white space, known only by their position."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.checks import listed
from pipelines.errors import SettingsError
from pipelines.reading.encoding import decoded_pieces, detect_encoding
from pipelines.reading.limits import UnreadableError

MAX_BYTES = 20_000_000
LARGEST = 1e100  # far past any real value, and safe to multiply or divide by
HIGHEST_M = 10  # as in the biology table
MAX_FAULTS_SHOWN = 20
NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


def read_lines(path: Path) -> list[str]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise SettingsError(f"{path} is over {MAX_BYTES:,} bytes, the limit for a model's input file.")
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


class Faults(list[str]):
    """Gathered while reading goes on, so that one run lists them all."""

    @contextmanager
    def apart(self) -> Iterator[None]:
        """A part whose failure does not stop the others."""
        try:
            yield
        except SettingsError as error:
            self.append(str(error))

    def stop_if_any(self) -> None:
        faults = list(dict.fromkeys(self))
        if len(faults) > 1:
            more = len(faults) - MAX_FAULTS_SHOWN
            shown = faults[:MAX_FAULTS_SHOWN] + ([f"... and {more:,} more."] if more > 0 else [])
            raise SettingsError("\n  ".join([f"Nothing was imported, for {len(faults):,} faults:", *shown]))
        if faults:
            raise SettingsError(faults[0])


@dataclass(frozen=True)
class Field:
    """Numbers, with the line that each came from. NaN is one that is missing, or was reported already."""

    path: Path
    name: str
    values: Floats
    lines: Integers
    faults: Faults

    def part(self, name: str, *where: int | slice | Integers) -> "Field":
        """A selection along the last axes."""
        place: tuple = (..., *where)
        return replace(self, name=name, values=self.values[place], lines=self.lines[place])

    def refuse(self, wrong: np.ndarray, why: str) -> None:
        wrong = wrong & ~np.isnan(self.values)
        if np.any(wrong):
            line, *others = np.unique(self.lines[wrong]).tolist()
            also = f" So too on line {listed(others)}." if others else ""
            value = self.values[wrong][0]
            self.faults.append(f"{self.path}, line {line}, {self.name}: {value:.12g} {why}.{also}")

    def within(self, least: float = 0.0, most: float = math.inf) -> Floats:
        self.refuse(self.values < least, f"is below {least:g}")
        self.refuse(self.values > most, f"is above {most:g}")
        return self.values

    def positive(self, most: float = math.inf) -> Floats:
        self.refuse(self.values <= 0, "must be above 0")
        return self.within(-math.inf, most)

    def whole(self, least: int = -(10**9), most: int = 10**9) -> Integers:
        """A wrong one is moved into the range, so that reading can go on."""
        wrong = (self.values % 1 != 0) | (self.values < least) | (self.values > most)
        span = f" from {least} to {most}" if most < 10**9 else ""
        self.refuse(wrong, f"must be a whole number{span}")
        return np.clip(np.nan_to_num(self.values), least, most).astype(np.int64)

    def size(self, least: int, most: int) -> int:
        """A number that tells where later ones stand, so that nothing can be read past a wrong one."""
        size = int(self.whole(least, most))
        if size != self.values:
            raise SettingsError(self.faults[-1])
        return size


class NumberStream:
    """`#` begins a comment. Line ends carry no meaning."""

    def __init__(self, path: Path, lines: Sequence[tuple[int, str]], faults: Faults) -> None:
        """Each of `lines` comes with its number."""
        self.path, self.last_line, self.position, self.faults = path, lines[-1][0], 0, faults
        rows = [line.partition("#")[0].split() for _, line in lines]
        self.words = [word for row in rows for word in row]
        self.lines = np.repeat([number for number, _ in lines], [len(row) for row in rows])

    def take(self, name: str, *shape: int, missing: Sequence[str] = ()) -> Field:
        count = math.prod(shape)
        span = slice(self.position, self.position + count)
        words, lines = self.words[span], self.lines[span]
        for at, word in enumerate(words):
            if not NUMBER.fullmatch(word) or abs(float(word)) > LARGEST:
                words[at] = "nan"
                advice = " (write decimals with a point, and part numbers by spaces)" if "," in word else ""
                if word not in missing:
                    place = f"{self.path}, line {lines[at]}, {name}"
                    self.faults.append(f"{place}: {word[:40]!r} is no number{advice}.")
        if len(words) < count:
            raise SettingsError(
                f"{self.path}, line {self.last_line}, {name}: the file ends after {len(words):,} "
                f"of {count:,} numbers. It is cut short, or a size near its top is wrong."
            )
        self.position += count
        values = np.array(words, dtype=float).reshape(shape)
        field = Field(self.path, name, values, lines.reshape(shape), self.faults)
        is_tiny = (values != 0) & (abs(values) < 1 / LARGEST)
        field.refuse(is_tiny, "is too near 0 to compute with")
        return replace(field, values=np.where(is_tiny, np.nan, values))
