"""Find the table to value in a file that has a long preamble or holds several tables, as brokers' statements do."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, takewhile

from pricecore.domain.errors import invalid, quoted
from pricecore.files.hints import Hints
from pricecore.files.layouts.amounts.meanings import Option, question
from pricecore.files.layouts.amounts.vocabulary import KEYS, Kind, is_currency, meaning_of
from pricecore.files.parsing.dates import is_date
from pricecore.files.parsing.input_files import InputFile
from pricecore.files.parsing.numbers import is_number
from pricecore.files.parsing.rows import Row
from pricecore.files.parsing.table import Table, read_table

_ROWS_SEARCHED = 60
_MOST_HEADINGS = 200
_MOST_SECTIONS = 200
_MOST_CELLS_KEPT = 2_000_000
_AMOUNTS = {Kind.AMOUNT, Kind.QUANTITY, Kind.MONEY, Kind.DEBIT, Kind.BALANCE}
# The usual section for transactions (True) and for holdings (False).
_USUAL = {True: ("trades", "trnt"), False: ("open positions", "post")}
_STATED_CURRENCY = re.compile(r"(.{3,30}?)[:\s]+([A-Z]{3})")


@dataclass
class _Section:
    """A table among several. `places` gives, for the line of each of its headers, where those columns go."""

    name: str
    header: list[str] = field(default_factory=list)
    places: dict[int, list[int]] = field(default_factory=dict)

    def add_header(self, line: int, cells: list[str]) -> None:
        """Take in a header. A section's headers may differ, and it has the columns of them all."""
        places: list[int] = []
        for heading in cells[:_MOST_HEADINGS]:
            free = (at for at, each in enumerate(self.header) if each == heading and at not in places)
            places.append(next(free, len(self.header)))
            if places[-1] == len(self.header):
                self.header.append(heading)
        self.places[line] = places

    def placed(self, header_line: int, cells: list[str]) -> list[str]:
        row = [""] * len(self.header)
        places = self.places[header_line]
        for place, cell in zip(places, cells, strict=False):
            row[place] = cell
        return row + cells[len(places) :]

    def suits(self, dated: bool) -> bool:
        kinds = {meaning_of(heading).kind for heading in self.header}
        return bool(kinds & _AMOUNTS) and (Kind.DATE in kinds) == dated


def table_to_value(source: InputFile, hints: Hints, *, dated: bool) -> Table:
    """The table of transactions (if `dated`) or of holdings in a file."""
    table = read_table(source, hints, KEYS)
    # The rows are read several times, so they are kept if they fit.
    most = _MOST_CELLS_KEPT // max(1, len(table.header))
    if len(kept := list(islice(table.raw_rows(), most + 1))) <= most:
        table = replace(table, raw_rows=kept.__iter__)
    if not table.header_line and any(table.header):
        return table  # JSON Lines or Parquet.
    start = list(islice((row for row in table.raw_rows() if any(row[1])), _ROWS_SEARCHED))
    tag = next((at for at in (1, 0) if _is_tagged(start, at)), None)
    if tag is None:
        table = _below_preamble(table, start)
    sections = _sections(table, tag)
    if tag is None and len(sections) < 2:
        return table
    section = _choose(table, sections, dated)

    def rows() -> Iterator[Row]:
        header_line = 0
        for line, is_header, cells in _rows(table, tag):
            if is_header:
                header_line = line
            elif header_line in section.places:
                yield line, section.placed(header_line, cells)

    return replace(table, header=section.header, header_line=min(section.places), raw_rows=rows)


def stated_currency(table: Table) -> str:
    """The currency that a line above the header gives, as in `Currency: EUR`, or that stands under such a label.

    Empty unless there is exactly one.
    """
    found = set()
    above: list[str] = []
    for _, cells in takewhile(lambda row: row[0] < table.header_line, table.raw_rows()):
        for text in (" ".join(filter(None, cells)), *map(" ".join, zip(above, cells, strict=False))):
            match = _STATED_CURRENCY.fullmatch(text)
            if match and meaning_of(match[1]).kind is Kind.CURRENCY and is_currency(match[2]):
                found.add(match[2])
        above = cells
    return found.pop() if len(found) == 1 else ""


def _is_tagged(start: list[Row], at: int) -> bool:
    """Whether column `at` tags each row as a header or as data, as in `Trades,Header,…` and `Trades,Data,…`."""
    return {"header", "data"} <= {cells[at].lower() for _, cells in start if len(cells) > 2}


def _header_score(cells: list[str]) -> int:
    """How many headings a row has that are known, or 0 if it cannot be the header of a table of amounts."""
    cells = cells[:_MOST_HEADINGS]
    if any(is_number(cell) or is_date(cell) for cell in cells if cell):
        return 0
    kinds = [
        meaning.kind for meaning in map(meaning_of, filter(None, cells)) if meaning.kind is not Kind.UNKNOWN
    ]
    names_rows = {Kind.DATE, Kind.ASSET, Kind.SECURITY, Kind.CURRENCY, Kind.ISIN}.intersection(kinds)
    return len(kinds) if names_rows and _AMOUNTS.intersection(kinds) else 0


def _below_preamble(table: Table, start: list[Row]) -> Table:
    """The table under its real header, where account details above it were taken for the header or for rows."""
    if _header_score(table.header) or not set(table.header).isdisjoint(table.hints.columns.values()):
        return table
    line, cells = max(start, key=lambda row: _header_score(row[1]))
    return replace(table, header=cells, header_line=line) if _header_score(cells) > 1 else table


def _rows(table: Table, tag: int | None) -> Iterator[tuple[int, bool, list[str]]]:
    """Yield each row's line, whether it is a header, and its cells. A tagged row starts with its section's name."""
    after_gap, width = False, len(table.header)
    for line, cells in table.raw_rows():
        if tag is not None:
            if len(cells) > 2 and cells[tag].lower() in ("header", "data"):
                yield line, cells[tag].lower() == "header", [cells[1 - tag], *cells[2:]]
        elif line >= table.header_line:
            may_be_header = after_gap or len(cells) != width
            after_gap = len(cells) - cells.count("") < 2
            yield line, line == table.header_line or (may_be_header and _header_score(cells) > 1), cells


def _sections(table: Table, tag: int | None) -> list[_Section]:
    found: dict[object, _Section] = {}
    for line, is_header, cells in _rows(table, tag):
        if is_header:
            key = frozenset(filter(None, cells)) if tag is None else cells[0]
            section = found.setdefault(key, _Section(str(len(found) + 1) if tag is None else cells[0]))
            section.add_header(line, cells if tag is None else ["Section", *cells[1:]])
            if len(found) > _MOST_SECTIONS:
                raise invalid(
                    "file", table.source.name, f"holds over {_MOST_SECTIONS} tables, which is the limit"
                )
    return list(found.values())


def _choose(table: Table, sections: list[_Section], dated: bool) -> _Section:
    if wanted := table.hints.section:
        table.hints.used.add("--section")
        for section in sections:
            if section.name.casefold() == wanted.casefold():
                return section
        raise invalid(
            "--section", wanted, f"is not one of {', '.join(quoted(each.name) for each in sections)}"
        )
    suitable = [each for each in sections if each.suits(dated)]
    usual = [each for each in sections if each.name.lower() in _USUAL[dated]] or suitable or sections
    if len(usual) > 1:
        options = (Option(("--section", each.name), ", ".join(each.header)[:60]) for each in usual)
        raise question("It holds several tables.", options)
    if others := [each.name for each in suitable if each is not usual[0]]:
        names = ", ".join(map(quoted, others))
        table.source.warn(
            f"Only the section {quoted(usual[0].name)} was read. Name another with --section: {names}."
        )
    elif len(sections) > 1:
        table.source.warn(
            f"It holds several tables, and only the one at line {min(usual[0].places)} was read."
        )
    return usual[0]
