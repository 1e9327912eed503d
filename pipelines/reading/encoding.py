"""Works out a text file's encoding, and decodes it a piece at a time."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

from pipelines.reading.limits import UnreadableError

PIECE_BYTES = 8_000_000
SETTING = 'save it as UTF-8, or name its encoding under [[files]], as in encoding = "windows-1252"'

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@dataclass(frozen=True)
class Encoding:
    name: str
    guessed_at_line: int | None = None


def detect_encoding(data: bytes, named: str | None) -> Encoding:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked or named:
        return Encoding(marked or str(named))
    start = data[:400]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return Encoding(name)
    if data.isascii():
        return Encoding("utf-8")
    try:
        for _ in decoded_pieces(data, "utf-8"):
            pass
    except UnreadableError as error:
        # Western text has its accents one or two at a time. Other scripts, and UTF-8 mixed in, do not fit.
        if re.search(rb"[\x80-\xff]{3}|\xc3[\x80-\xbf]|[\x01-\x08]", data[:PIECE_BYTES]):
            raise
        return Encoding("windows-1252", error.line)
    return Encoding("utf-8")


def decoded_pieces(data: bytes, encoding: str) -> Iterator[str]:
    """The text in pieces, with every kind of line end made a line feed."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), translate=True)
    line = 1
    for start in range(0, len(data), PIECE_BYTES):
        try:
            text = decoder.decode(data[start : start + PIECE_BYTES], final=start + PIECE_BYTES >= len(data))
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object.count(b"\n", 0, error.start)
            raise UnreadableError(f"is not all in the {encoding} encoding; {SETTING}", line) from None
        line += text.count("\n")
        yield text.replace("\ufeff", "")
