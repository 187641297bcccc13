"""Write a table as a workbook, with real numbers and dates, in which text is never a formula."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import chain
from typing import IO, Any

from pricecore.domain.errors import TooLarge
from pricecore.files.output.cells import Marked, Rounded

MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_TEXT_LENGTH = 32_767
# Spreadsheets disagree about the days before March 1900.
_FIRST_YEAR = 1901
_WIDTHS = range(14, 41)
_TIME_WIDTH = 28
# XML cannot hold these, so a workbook spells them `_x0001_`.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_LITERAL = re.compile(r'["\\\x00-\x1f]')


def write_xlsx(stream: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write one sheet. A time with an offset is written in UTC, and shown as such."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("pricecore")
    sheet.freeze_panes = "A2"

    def cell(value: object) -> Any:
        content, number_format = _content(value)
        if number_format is None:
            return content
        made = WriteOnlyCell(sheet, content)
        made.number_format = number_format
        if isinstance(content, str):
            made.data_type = "s"  # openpyxl would take `=…` for a formula and `#N/A` for an error.
        return made

    _check(len(header), MAX_COLUMNS, "columns")
    listed = iter(rows)
    first = next(listed, None)
    for index, heading in enumerate(header):
        sample = first[index] if first else None
        is_time = isinstance(sample.value if isinstance(sample, Marked) else sample, datetime)
        width = _TIME_WIDTH if is_time else min(max(len(heading) + 2, _WIDTHS[0]), _WIDTHS[-1])
        sheet.column_dimensions[get_column_letter(index + 1)].width = width
    try:
        headings = [cell(heading) for heading in header]
        for heading_cell in headings:
            heading_cell.font = Font(bold=True)
        sheet.append(headings)
        for count, row in enumerate(chain([first], listed) if first else (), 2):
            _check(count, MAX_ROWS, "rows")
            sheet.append([cell(value) for value in row])
    except BaseException:
        sheet.close()
        raise
    book.save(stream)


def _content(value: object) -> tuple[Any, str | None]:
    """What to store for a value, and the format to show it in, if it needs one."""
    if value is None or isinstance(value, bool):
        return value, None
    if isinstance(value, datetime) and value.tzinfo:
        value = Marked(value.astimezone(UTC).replace(tzinfo=None), "UTC")
    if isinstance(value, Marked):
        content, shown = _content(value.value)
        return content, f'{shown or "General"}" {_NOT_LITERAL.sub("", value.mark)}"'
    if isinstance(value, Rounded):
        places = len(format(value, "f").partition(".")[2])
        return Decimal(value), f"#,##0.{'0' * places}".rstrip(".")
    if isinstance(value, Decimal):
        return value, None
    if isinstance(value, datetime) and value.year >= _FIRST_YEAR:
        # Without its milliseconds, the last instant of a day would be shown as the next day.
        return value, "yyyy-mm-dd hh:mm:ss.000" if value.microsecond else "yyyy-mm-dd hh:mm:ss"
    if isinstance(value, date) and value.year >= _FIRST_YEAR:
        return value, "yyyy-mm-dd"
    text = _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", str(value))
    _check(len(text), MAX_TEXT_LENGTH, "characters in a cell")
    return text, "@"


def _check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLarge(f"A workbook holds at most {limit:,} {what}. Write a .csv file instead.")
