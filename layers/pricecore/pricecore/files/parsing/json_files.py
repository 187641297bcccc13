"""Read the JSON files that the indexes take: one document, or trades in JSON Lines of any length."""

import io
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

from pricecore.domain.errors import InvalidInput, TooLarge
from pricecore.domain.json_input import parse_json
from pricecore.index.dex.trade_reader import rows_in

# A document, or one line, is parsed in memory. Bitquery's largest reply (25,000 rows) is about half of this.
MAX_DOCUMENT_LENGTH = 64_000_000


def read_document(path: Path) -> Any:
    with _opened(path) as stream:
        text = _within_limit(stream.read(MAX_DOCUMENT_LENGTH + 1), str(path))
    return parse_json(text, str(path), refuse_repeats=True)


def read_trade_rows(path: Path) -> Iterator[tuple[int, object]]:
    """Yield each trade row with its position (in JSON Lines, its line). A line that is not JSON yields its error."""
    with _opened(path) as stream:
        lines = iter(partial(stream.readline, MAX_DOCUMENT_LENGTH + 1), "")
        start = _up_to_first_nonblank(lines)
        if not "".join(start).strip():
            raise InvalidInput(f"{path} is empty.")
        if _is_json(start[-1]):
            yield from _json_lines(chain(start, lines), path)
            return
        text = "".join(start) + stream.read(MAX_DOCUMENT_LENGTH + 1)
        # Either a document over several lines, or JSON Lines whose first line is damaged.
        if start[-1].strip() == "{" or start[-1].lstrip().startswith("[") or _is_json(text):
            yield from enumerate(rows_in(parse_json(_within_limit(text, str(path)), str(path))), 1)
        else:
            yield from _json_lines(chain(io.StringIO(text + next(lines, "")), lines), path)


def _json_lines(lines: Iterable[str], path: Path) -> Iterator[tuple[int, object]]:
    position = 0
    for number, line in enumerate(lines, 1):
        if line.isspace():
            continue
        if len(line) > MAX_DOCUMENT_LENGTH:
            raise _too_long(f"Line {number} of {path}")
        try:
            rows = rows_in(parse_json(line.lstrip("\ufeff"), "The line"))
        except InvalidInput as error:
            rows = [error]
        for row in rows:
            position = max(position + 1, number)
            yield position, row


def _up_to_first_nonblank(lines: Iterator[str]) -> list[str]:
    taken = []
    for line in lines:
        taken.append(line)
        if not line.isspace():
            break
    return taken


def _is_json(text: str) -> bool:
    try:
        parse_json(text, "It")
    except InvalidInput:
        return False
    return True


def _within_limit(text: str, what: str) -> str:
    if len(text) > MAX_DOCUMENT_LENGTH:
        raise _too_long(what)
    return text


def _too_long(what: str) -> TooLarge:
    return TooLarge(
        f"{what} is over {MAX_DOCUMENT_LENGTH:,} characters. Only JSON Lines files may be longer."
    )


@contextmanager
def _opened(path: Path) -> Iterator[TextIO]:
    """Open a file as text: UTF-8, or the UTF-16 that a Windows shell writes."""
    try:
        with path.open("rb") as raw:
            yield io.TextIOWrapper(raw, json.detect_encoding(raw.peek(4)[:4]), errors="replace")
    except OSError as error:
        raise InvalidInput(f"Cannot read {path}: {error.strerror}.") from None
