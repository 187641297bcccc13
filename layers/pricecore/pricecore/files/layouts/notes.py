"""The rows of a price table that are not prices: titles, rows of headings and units, section titles and footers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from itertools import islice, takewhile

from pricecore.files.layouts.quotes import Quotation, count_in, read_quote
from pricecore.files.parsing.dates import is_date
from pricecore.files.parsing.headings import DATE, heading_key
from pricecore.files.parsing.numbers import has_number, is_number
from pricecore.files.parsing.rows import Row
from pricecore.files.parsing.table import Table

DATE_KEYS = frozenset().union(*DATE, {"timeperiod"})
# Headings of a row or column that says how many units each figure is the price of.
UNITS_KEYS = frozenset(
    """unit units per nominal amount quantity qty einheit einheiten enhet unite unites unidades jednostka
    antal birim przelicznik liczbajednostek mnozstvi currencyunit currencyunits numberofunits
    egyseg enhed enheder jedinica ilosc единиц номинал""".split()  # noqa: SIM905
)
_DECIMALS_KEYS = frozenset({"decimals", "dezimalstellen"})
_MULTIPLIER = "multiplier"
_MOST_ROWS_ABOVE = 200
_BROKEN_DATE = re.compile(r"[0-9][0-9\s./:TZ+-]{4,}")
_UNITS_PER = re.compile(r"(?:units?|currency) per (?:1 |one )?[^\s,;)]+", re.IGNORECASE)


def with_series_header(table: Table) -> Table:
    """The table under the row that names its series, where several rows of headings stand above a column of dates."""
    if DATE_KEYS & set(table.keys):
        return table
    rows = list(islice((row for row in table.raw_rows() if any(row[1][1:])), _MOST_ROWS_ABOVE))
    above = list(takewhile(lambda row: not _is_dated(row[1][0]), rows))
    if not above or len(above) == len(rows):
        return table
    line, header = best = max(above, key=_as_header)
    stated, named, is_dated, _ = _as_header(best)
    flagged = {heading_key(name) for name in table.hints.columns.values() if not name.isdigit()}
    if not (stated or named or is_dated) or (flagged and flagged <= set(table.keys) and not stated):
        return table
    return replace(table, header=header, header_line=line)


def titles(table: Table) -> list[list[str]]:
    """The rows above the header."""
    above = takewhile(lambda row: row[0] < table.header_line, table.raw_rows())
    return [cells for _, cells in above if any(cells)]


def title_quote(table: Table) -> Quotation | None:
    """What a title or the corner cell says of all the figures, as in "Currency units per £1"."""
    cells = [*(cell for row in titles(table) for cell in row), *table.header[:1]]
    quotes = (read_quote(match[0].rstrip(".")) for cell in cells if (match := _UNITS_PER.search(cell)))
    return next((quote for quote in quotes if quote and quote.token), None)


def data_rows(table: Table, date_column: int | None) -> list[list[str]]:
    """The table's first rows, without those that have no date or are headings."""
    if date_column is None:
        return [cells for cells in table.sample if not is_section_heading(cells, table.header)]
    return [cells for cells in table.sample if _is_dated(cells[date_column]) and sum(map(bool, cells)) > 1]


def subheadings(table: Table, date_column: int | None) -> list[list[str]]:
    """The rows between the header and the first dated row."""
    if date_column is None:
        return []
    return list(takewhile(lambda cells: not _is_dated(cells[date_column]), table.sample))


def units_in_row(label: str, figures: Sequence[str]) -> list[Decimal | None] | None:
    """The counts in a row such as `Units,1,100`, one for each figure. None if it is not a row of units."""
    filled = list(filter(None, figures))
    # Under a label in any language, only units are ones beside hundreds.
    is_word = label[:1].isalpha() and not is_date(label) and heading_key(label) != _MULTIPLIER
    is_mixed = is_word and "1" in filled and len(set(filled)) > 1
    is_labelled = heading_key(label) in UNITS_KEYS or (not label and len(filled) > 1) or is_mixed
    return list(map(count_in, figures)) if is_labelled and filled and all(map(count_in, filled)) else None


def is_note(cells: Sequence[str], label: str, figures: Iterable[str]) -> bool:
    """Whether a row with `label` in place of a date can be passed over without losing a price."""
    if heading_key(label) in _DECIMALS_KEYS:
        return True
    numbers = [text for text in figures if _is_figure(text)]
    if heading_key(label) == _MULTIPLIER:
        return set(numbers) <= {"1"}
    # A row of prices with the wrong delimiter, or with its cells shifted, is a fault.
    pieces = [piece.strip() for cell in cells for piece in re.split(r"[;,|\t]", cell)]
    is_misplaced = any(map(is_date, pieces)) and any(is_number(p) and not is_date(p) for p in pieces)
    return not (numbers or is_misplaced or _BROKEN_DATE.fullmatch(label))


def is_section_heading(cells: Sequence[str], header: Sequence[str]) -> bool:
    """Whether a row of a table with no dates is a title, or the header again with a few other words."""
    repeated = sum(cell == heading for cell, heading in zip(cells, header, strict=True) if cell)
    return (sum(map(bool, cells)) == 1 or 2 * repeated > len(header)) and not any(map(is_number, cells))


def _is_figure(text: str) -> bool:
    """Whether a cell may be a price, and is not a quote or a date such as that of a series' last update."""
    return has_number(text) and not read_quote(text) and (text.isdigit() or not is_date(text))


def _as_header(row: Row) -> tuple[int, int, bool, int]:
    """How good a header a row is: its quotes with units, all its quotes, whether it heads the dates, and its line."""
    line, (first, *others) = row
    quotes = [quote for cell in others if cell and (quote := read_quote(cell)) and quote.token]
    return sum(bool(quote.per) for quote in quotes), len(quotes), heading_key(first) in DATE_KEYS, line


@lru_cache(_MOST_ROWS_ABOVE)
def _is_dated(text: str) -> bool:
    """Whether a cell in the column of dates is meant as one, even if it is not a real date."""
    return bool(_BROKEN_DATE.fullmatch(text)) or is_date(text) or is_number(text)
