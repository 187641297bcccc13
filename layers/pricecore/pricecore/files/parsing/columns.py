"""Find a table's columns by heading or by flag, and read their dates and numbers."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import itemgetter

from pricecore.domain.errors import quoted
from pricecore.files.parsing import headings
from pricecore.files.parsing.dates import DateParser, is_time_of_day, is_unix_time
from pricecore.files.parsing.headings import Tiers
from pricecore.files.parsing.numbers import NumberParser, is_missing
from pricecore.files.parsing.rows import MalformedRow
from pricecore.files.parsing.table import Table
from pricecore.files.parsing.zones import split_heading_zone, split_zone
from pricecore.files.problems import UnreadableFile

_MOST_HEADINGS_SHOWN = 12
_MIDNIGHT = re.compile(r"[T ]0?0:00(?::00(?:\.0+)?)?$")

CellGetter = Callable[[list[str]], str]


def find_column(table: Table, role: str, roles: Mapping[str, Tiers]) -> int | None:
    """The index of the column for a role, such as "date": the one a flag names, or else by heading. None if absent."""
    if role in table.hints.columns:
        return flagged_column(table, role)
    taken = {_named_by_flag(table, other) for other in table.hints.columns}
    for tier in roles[role]:
        found = [index for index, key in enumerate(table.keys) if key in tier and index not in taken]
        if len(found) > 1:
            names = " or ".join(quoted(table.header[index]) for index in found[:_MOST_HEADINGS_SHOWN])
            raise UnreadableFile(f"The {role} column may be {names}. Say which with --{role}-column.")
        if found:
            return found[0]
    return None


def flagged_column(table: Table, role: str) -> int | None:
    """The index of the column that `--ROLE-column` names, or None without that flag."""
    if role not in table.hints.columns:
        return None
    table.hints.used.add(f"--{role}-column")
    return _named_by_flag(table, role)


def column_among(table: Table, tiers: Tiers) -> int | None:
    return next((index for tier in tiers for index, key in enumerate(table.keys) if key in tier), None)


def missing_columns(table: Table, roles: Sequence[str]) -> UnreadableFile:
    flags = " and ".join(f"--{role}-column" for role in roles)
    return UnreadableFile(
        f"No {' or '.join(roles)} column was found. {_describe(table)} "
        f"Give {flags}, with a heading or a number from 1.",
        missing=list(roles),
    )


def unit_of(table: Table, column: int) -> str:
    return headings.split_unit(table.header[column])[1]


def clock_column(table: Table, date_column: int) -> int | None:
    """The column that holds the time of day for a column of dates, if they need one."""
    if all(_has_time(cells[date_column]) for cells in table.sample):
        return None
    named = (index for tier in headings.CLOCK for index, key in enumerate(table.keys) if key in tier)
    clocks = (index for index in named if any(is_time_of_day(cells[index]) for cells in table.sample))
    return next((index for index in clocks if index != date_column), None)


def zone_column(table: Table) -> int | None:
    return column_among(table, headings.ZONE)


def date_cell(table: Table, column: int) -> CellGetter:
    """A function that gives a row's date text, with the time of day and zone that other columns or headings give."""
    clock, zone = clock_column(table, column), zone_column(table)
    headed = (split_heading_zone(table.header[index])[1] for index in (clock, column) if index is not None)
    heading_zone = next(filter(None, headed), "")
    if clock is None and zone is None and not heading_zone:
        return itemgetter(column)

    def text_of(cells: list[str]) -> str:
        text = cells[column]
        if is_missing(text):
            return text
        if clock is not None and not is_missing(cells[clock]) and not _has_time(text):
            text = f"{_MIDNIGHT.sub('', text)} {cells[clock]}"
        name = heading_zone if zone is None or is_missing(cells[zone]) else cells[zone]
        return f"{text} [{name}]" if name and not is_unix_time(text) and not split_zone(text)[1] else text

    return text_of


def _has_time(text: str) -> bool:
    """Whether a date cell gives its own time of day. A spreadsheet's midnight does not count."""
    return (":" in text and not _MIDNIGHT.search(text)) or is_unix_time(text)


def date_texts(table: Table, cell: CellGetter) -> Iterator[str]:
    return (cell(cells) for _, cells in table if not isinstance(cells, MalformedRow))


def date_parser(
    table: Table, cell: CellGetter, default_order: Callable[[], str | None] = lambda: None
) -> DateParser:
    return DateParser(
        table.hints.date_order,
        table.hints.timezone,
        lambda: date_texts(table, cell),
        default_order,
        table.hints.used,
        table.hints.dst,
    )


def number_parser(table: Table, columns: Sequence[int], figures: Sequence[int] = ()) -> NumberParser:
    """A parser for these columns' numbers. Their own cells settle the decimal mark, or else the other figures do.

    `figures` are columns of numbers besides those with the usual headings.
    """
    others = [
        index
        for index, key in enumerate(table.keys)
        if index not in columns and (key in headings.FIGURES or index in figures or not any(table.header))
    ]

    def all_cells() -> Iterator[str]:
        yield from table.cells(columns)
        yield from table.cells(others) if others else ()

    # Locales with a decimal comma separate cells with something else.
    is_json = table.delimiter is None and not table.source.is_workbook
    point_is_usual = table.delimiter == "," or is_json
    return NumberParser(table.hints.decimal_mark, all_cells, point_is_usual, table.hints.used)


def _named_by_flag(table: Table, role: str) -> int:
    name = table.hints.columns[role].strip()
    key = headings.heading_key(name)
    found = [index for index, heading in enumerate(table.header) if heading == name] or [
        index
        for index, heading in enumerate(table.header)
        if key and key in (table.keys[index], headings.heading_key(heading))
    ]
    if len(found) == 1:
        return found[0]
    if name in map(str, range(1, len(table.header) + 1)):
        return int(name) - 1
    fault = "fits several columns; give its number" if found else "is not a column"
    raise UnreadableFile(f"--{role}-column {quoted(name)} {fault}. {_describe(table)}")


def _describe(table: Table) -> str:
    if not any(table.header):
        first = table.sample[0] if table.sample else []
        return f"There is no header, and the first row is {quoted(', '.join(first))}."
    more = ", …" if len(table.header) > _MOST_HEADINGS_SHOWN else ""
    return f"The columns are {', '.join(map(quoted, table.header[:_MOST_HEADINGS_SHOWN]))}{more}."
