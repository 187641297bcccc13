"""Read rows of cells from one sheet of an .xlsx workbook."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from datetime import date, datetime, time
from itertools import islice
from typing import Any

from openpyxl import load_workbook

from pricecore.domain.errors import InvalidInput, TooLarge, invalid, quoted
from pricecore.files.parsing.dates import is_date
from pricecore.files.parsing.input_files import InputFile
from pricecore.files.parsing.numbers import NumericCell, is_number
from pricecore.files.parsing.rows import Row
from pricecore.files.problems import UnreadableFile, locating_errors

# Excel's own limit on rows. Empty cells count, because a sheet can claim any number of them in a few bytes.
MAX_ROWS = 1_048_576
MAX_CELLS = 20_000_000
_ROWS_SEARCHED = 60


def workbook_rows(source: InputFile, sheet: str | None) -> Iterator[Row]:
    # openpyxl warns of styles and extensions that it cannot keep, and only values are read here.
    warnings.filterwarnings("ignore", module="openpyxl")
    with source.open() as stream, locating_errors(source.name):
        try:
            with closing(load_workbook(stream, read_only=True, data_only=True, keep_links=False)) as book:
                yield from _rows(_choose(book.worksheets, sheet, source))
        except InvalidInput:
            raise
        except Exception as error:  # A damaged workbook can make openpyxl raise anything.
            raise UnreadableFile(f"The workbook is damaged: {quoted(error)}.") from None


def _choose(sheets: list[Any], wanted: str | None, source: InputFile) -> Any:
    if wanted is not None:
        for sheet in sheets:
            if sheet.title.casefold() == wanted.casefold():
                return sheet
        titles = ", ".join(quoted(sheet.title) for sheet in sheets)
        raise invalid("--sheet", wanted, f"is not one of {titles}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    filled = [sheet for sheet in visible if _has_table(sheet)]
    if len(filled) > 1:
        source.warn(f"Only the sheet {quoted(filled[0].title)} was read. Name another with --sheet.")
    return (filled or visible or sheets)[0]


def _has_table(sheet: Any) -> bool:
    """Whether a sheet has a row with a number or date beside another cell. A cover sheet or notes have none."""
    rows = (cells for _, cells in _rows(sheet) if sum(map(bool, cells)) > 1)
    return any(is_number(cell) or is_date(cell) for cells in islice(rows, _ROWS_SEARCHED) for cell in cells)


def _rows(sheet: Any) -> Iterator[Row]:
    # Some writers state a smaller size than the sheet has, which would hide rows.
    sheet.reset_dimensions()
    seen = 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        seen += len(cells)
        if line > MAX_ROWS or seen > MAX_CELLS:
            raise TooLarge(f"The sheet is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells.")
        yield line, [_text(cell) for cell in cells]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float):
        # The shortest digits that give this float are the ones that were typed.
        return NumericCell(repr(value))
    if isinstance(value, datetime) and value.time() == time() and "h" not in cell.number_format.lower():
        return value.date().isoformat()
    return value.isoformat() if isinstance(value, date | time) else str(value).strip()
