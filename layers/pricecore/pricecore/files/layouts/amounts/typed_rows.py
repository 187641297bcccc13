"""Turn a table's text into numbers and dates for a workbook, wherever that loses nothing."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from pricecore.domain.errors import InvalidInput
from pricecore.files.layouts.amounts.entries import AmountTable
from pricecore.files.layouts.amounts.meanings import TableColumn
from pricecore.files.layouts.amounts.vocabulary import FIGURE_KINDS, Kind
from pricecore.files.output.cells import SPREADSHEET_DIGITS, Marked
from pricecore.files.parsing.dates import is_unix_time
from pricecore.files.parsing.numbers import NumericCell, is_number

# Digits that are a code rather than a number: a leading zero or plus, or a long run with no decimal mark.
_CODE = re.compile(r"0\d.*|\+[\d ]+|\d{10,}")


def row_typer(amounts: AmountTable) -> Callable[[list[str]], list[object]]:
    """A function that gives a row's cells as numbers, dates and text."""
    typers = [_typer(amounts, column) for column in amounts.columns.all]

    def typed(typer: Callable[[str], object], text: str) -> object:
        with suppress(InvalidInput):
            return typer(text) if text else None
        return text

    return lambda cells: list(map(typed, typers, cells))


def _typer(amounts: AmountTable, column: TableColumn) -> Callable[[str], object]:
    def number(text: str) -> object:
        value, mark = amounts.columns.parser(column).read(text, "number")
        if len("".join(map(str, value.as_tuple().digits)).rstrip("0")) > SPREADSHEET_DIGITS:
            return text
        return Marked(value, mark) if mark else value

    if amounts.dates and (column.kind is Kind.DATE or column is amounts.dates.column):
        parser = amounts.dates.parser if column is amounts.dates.column else amounts.dates.parser_for(column)

        def moment(text: str) -> object:
            when, zone = parser.as_written(text)
            if isinstance(when, datetime) and when.tzinfo:
                zone = zone or ("UTC" if is_unix_time(text) else str(when.tzinfo))
                when = when.replace(tzinfo=None)
            return text if "as of" in text.lower() else Marked(when, zone) if zone else when

        return moment
    if column.kind in FIGURE_KINDS or column in amounts.valued_columns:
        return number
    if column.kind is Kind.UNKNOWN and column.holds_numbers:
        cells = amounts.table.cells([column.index])
        if not any(_CODE.fullmatch(text) for text in cells if type(text) is not NumericCell):
            return lambda text: number(text) if is_number(text) else text
    return lambda text: number(text) if type(text) is NumericCell else text
