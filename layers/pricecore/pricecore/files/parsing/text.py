"""Decode a file into lines, whatever its encoding and its line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial

from pricecore.domain.errors import TooLarge, invalid
from pricecore.files.parsing.input_files import MIB, InputFile
from pricecore.files.problems import UnreadableFile, with_location

# A wide table of 20,000 assets fits.
MAX_LINE_LENGTH = 1_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Python's stand-ins for bytes that do not decode.
_UNDECODED = re.compile("[\udc80-\udcff]")
# Western text seldom has three accents in a row or an ƒ, and Windows-1252 leaves five bytes unused.
_NOT_WESTERN = re.compile("[\udc80-\udcff]{3}|[\udc81\udc83\udc8d\udc8f\udc90\udc9d]")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN = _FULL_WIDTH | str.maketrans("\u00a0\u202f\u2009\u3000−–’", "    --'", "\u200b\u200e\u200f\ufeff")


def plain_characters(text: str) -> str:
    """Replace full-width and typographic characters with ASCII. Unlike NFKC, this never turns 10² into 102."""
    return text if text.isascii() else text.translate(_PLAIN).strip()


class Text:
    """A source decoded as text. Each iteration reads its lines afresh, with their line ends.

    `used` gains `--encoding` if the given encoding made a difference.
    """

    def __init__(
        self,
        source: InputFile,
        encoding: str | None,
        longest: int = MAX_LINE_LENGTH,
        used: set[str] | None = None,
    ) -> None:
        self.source = source
        self._longest = longest
        self._guessing = encoding is None
        with source.open() as stream:
            start = stream.read(MIB)
        marked = next((name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)), None)
        self._encoding = marked or (_checked_encoding(encoding) if encoding else _guess_encoding(start))
        is_plain = len(start) < MIB and start.isascii() and b"\0" not in start and b"\x1b" not in start
        if used is not None and encoding and not marked and not is_plain:
            used.add("--encoding")

    def __iter__(self) -> Iterator[str]:
        with self.source.open() as stream:
            reader = io.TextIOWrapper(stream, self._encoding, "surrogateescape", newline="")
            for number, line in enumerate(iter(partial(reader.readline, self._longest + 1), ""), 1):
                if len(line) > self._longest:
                    error = TooLarge(f"The line is over the limit of {self._longest:,} characters.")
                    raise with_location(error, self.source.name, number)
                yield line if line.isascii() else self._repaired(line, number)

    def _repaired(self, line: str, number: int) -> str:
        # Files joined end to end have a byte-order mark at each joint.
        line = line.removeprefix("\ufeff")
        if not _UNDECODED.search(line):
            return line
        if not self._guessing or _NOT_WESTERN.search(line):
            tried = "UTF-8 or Windows-1252" if self._guessing else self._encoding
            error = UnreadableFile(f"This is not {tried} text. Name its encoding, as in --encoding cp1251.")
            raise with_location(error, self.source.name, number)
        self.source.warn(
            "It is not UTF-8, so it was read as Windows-1252. If that is wrong, give --encoding, "
            "such as cp1250 for Central European text."
        )
        return line.translate(_WINDOWS_1252)


def _guess_encoding(start: bytes) -> str:
    """The encoding of a file with no byte-order mark: UTF-16 if a zero byte is beside each ASCII one, else UTF-8."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _checked_encoding(encoding: str) -> str:
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise invalid("--encoding", encoding, "is not an encoding such as cp1251 or shift_jis") from None
    return encoding
