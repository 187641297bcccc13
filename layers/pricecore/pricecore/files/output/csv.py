"""Write CSV in which no cell runs as a formula when a spreadsheet opens it."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Protocol, Self

from pricecore.domain.batching import in_batches
from pricecore.domain.decimals import plain
from pricecore.files.output.cells import number_text

CONVERSION_COLUMNS = ("at", "from", "to", "amount", "rate", "effectiveAt", "path", "stale")

# Apostrophes already in front count too, so that `unescape_formula` can tell ours from the text's own.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")
_MAY_BE_FORMULA = re.compile(r"\0['\s=+\-@＝＋－＠]")
# A signed number in any locale's spelling, or a lone dash. It names no function and no cell.
_SIGNED_NUMBER = re.compile(r"\s*[+-](?:[$€£¥]?[\d.,'’\s]*(?:\d[eE][+-]?\d+)?[%$€£¥]?)")
_ROWS_AT_ONCE = 500


class Writable(Protocol):
    def write(self, text: str, /) -> object: ...


class CsvRows(NamedTuple):
    header: Sequence[str]
    rows: Iterable[Sequence[object]]

    @classmethod
    def of(cls, header: Sequence[str], documents: Iterable[Mapping[str, Any]]) -> Self:
        """Build rows from JSON documents. A missing field is an empty cell, and a list of ids is joined by spaces."""
        return cls(header, ([_joined(document.get(name)) for name in header] for document in documents))


def write_csv(
    stream: Writable, header: Sequence[object], rows: Iterable[Sequence[object]], delimiter: str = ","
) -> None:
    """Write a header and rows. None is an empty cell, a Decimal has no exponent, and a bool is `true` or `false`."""
    writer = csv.writer(_LineFeeds(stream), delimiter=delimiter)
    writer.writerow(map(_cell, header))
    for batch in in_batches(rows, _ROWS_AT_ONCE):
        if {len(header)} != set(map(len, batch)) or len(header) < 2:
            writer.writerows(map(_cell, row) for row in batch)
            continue
        cells = list(zip(*map(_column, zip(*batch, strict=True)), strict=True))
        # Joining is several times faster than `csv`, and the same where no cell needs quotation marks.
        text = "\n".join(map(delimiter.join, cells)) + "\n"
        if '"' in text or "\r" in text or text.count(delimiter) + text.count("\n") > len(cells) * len(header):
            writer.writerows(cells)
        else:
            stream.write(text)


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def unescape_formula(text: str) -> str:
    """Remove the apostrophe that `escape_formula` added, if it added one."""
    return text[1:] if text.startswith("'") and escape_formula(text[1:]) == text else text


class _LineFeeds:
    """A stream that ends rows with LF, not CRLF. Told to do so itself, `csv` would leave a CR in a cell unquoted."""

    def __init__(self, stream: Writable) -> None:
        self._stream = stream

    def write(self, text: str, /) -> object:
        return self._stream.write(text[:-2] + "\n")


def _column(values: Sequence[Any]) -> Sequence[str]:
    """`_cell` for each value, with fast paths for numbers, and for text of which none starts as a formula might."""
    kinds = set(map(type, values))
    if kinds == {Decimal}:
        return list(map(plain, values))
    if kinds != {str}:
        return list(map(_cell, values))
    return list(map(escape_formula, values)) if _MAY_BE_FORMULA.search("\0".join(["", *values])) else values


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    return number_text(value) if isinstance(value, Decimal) else escape_formula(str(value))


def _joined(value: object) -> object:
    return " ".join(value) if isinstance(value, list) else value
