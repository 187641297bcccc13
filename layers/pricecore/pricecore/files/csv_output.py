"""Write CSV in which no cell runs as a formula when a spreadsheet opens it."""

import csv
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Protocol

from pricecore.domain.decimals import plain

# Apostrophes already in front count too, so that `unguarded` can tell ours from the text's own.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")
# A signed number in any locale's spelling, or a lone dash. It names no function and no cell.
_SIGNED_NUMBER = re.compile(r"\s*[+-](?:[$€£¥]?[\d.,'’\s]*(?:\d[eE][+-]?\d+)?[%$€£¥]?)")


class Writable(Protocol):
    def write(self, text: str, /) -> object: ...


def write_csv(
    stream: Writable, header: Sequence[object], rows: Iterable[Sequence[object]], delimiter: str = ","
) -> None:
    """None is an empty cell, a Decimal has no exponent, and a bool is `true` or `false`."""
    writer = csv.writer(_LineFeeds(stream), delimiter=delimiter)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)


def guarded(text: str) -> str:
    """Text that a spreadsheet would run gets the apostrophe that marks it as text."""
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    """The inverse of `guarded`."""
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text


class _LineFeeds:
    """Ends rows with LF. Told to do so itself, `csv` would leave a carriage return in a cell unquoted."""

    def __init__(self, stream: Writable) -> None:
        self._stream = stream

    def write(self, text: str, /) -> object:
        return self._stream.write(text[:-2] + "\n")


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    return plain(value) if isinstance(value, Decimal) else guarded(str(value))
