"""Read rows of cells from delimited text or from JSON Lines."""

import csv
import json
from collections.abc import Iterator
from typing import Any

from pricecore.domain.errors import InvalidInput, TooLarge, quoted
from pricecore.files.parsing.numbers import NumericCell
from pricecore.files.parsing.text import Text
from pricecore.files.problems import UnreadableFile, with_location

# In order of preference: a comma may be a decimal mark or part of a date, and the others hardly can.
DELIMITERS = ("\t", ";", "|", ",")
MAX_JSON_FIELDS = 20_000
FENCE = "```"

# A row's first line number, and its cells.
Row = tuple[int, list[str]]


class MalformedRow(list[str]):
    """The cells of a row that could not be read properly. `problem` says why."""

    def __init__(self, cells: list[str], problem: InvalidInput) -> None:
        super().__init__(cells)
        self.problem = problem


def delimited_rows(text: Text, delimiter: str) -> Iterator[Row]:
    # Unless it is strict, `csv` lets an unclosed quote swallow every later row.
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, list(map(str.strip, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        problem = UnreadableFile(
            f"A quotation mark is not closed or not doubled, or a cell is too long ({error})."
        )
        raise with_location(problem, text.source.name, line) from None


def json_object(line: str, **decoding: Any) -> dict[str, Any]:
    try:
        document = json.loads(line, object_pairs_hook=_without_repeats, **decoding)
    except InvalidInput:
        raise
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise InvalidInput(
            f"{quoted(line.strip())} is not a JSON object. JSON Lines has a whole one on each line."
        )
    return document


def json_fields(text: Text) -> list[str]:
    """Every key that any line has, in order of appearance."""
    fields: dict[str, None] = {}
    for line, document in _objects(text):
        if isinstance(document, dict):
            fields.update(dict.fromkeys(document))
        elif not fields:
            raise with_location(document, text.source.name, line)
        if len(fields) > MAX_JSON_FIELDS:
            raise with_location(TooLarge(f"There are over {MAX_JSON_FIELDS:,} keys."), text.source.name, line)
    return list(fields)


def json_rows(text: Text, fields: list[str]) -> Iterator[Row]:
    for line, document in _objects(text):
        if isinstance(document, dict):
            yield line, [_cell(document.get(field, "")) for field in fields]
        else:
            yield line, MalformedRow([], document)


def _objects(text: Text) -> Iterator[tuple[int, dict[str, Any] | InvalidInput]]:
    for number, line in enumerate(text, 1):
        if line.strip() and not line.startswith((FENCE, "#", "//")):
            try:
                fields = json_object(line, parse_float=NumericCell, parse_int=NumericCell, parse_constant=str)
                yield number, fields
            except InvalidInput as error:
                yield number, error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document = dict(pairs)
    if len(document) < len(pairs):
        raise InvalidInput("A key appears twice in one JSON object.")
    return document


def _cell(value: object) -> str:
    if isinstance(value, NumericCell):
        return value
    return value.strip() if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
