"""Read tables of amounts: transactions, which have dates, and holdings, which need none."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from pricecore.domain.errors import InvalidInput, invalid
from pricecore.files.layouts.stamps import When
from pricecore.files.output.csv import unescape_formula
from pricecore.files.parsing import columns, headings
from pricecore.files.parsing.numbers import has_number, is_missing, is_number, unit_beside
from pricecore.files.parsing.rows import MalformedRow
from pricecore.files.parsing.table import Table
from pricecore.files.problems import locating_errors


class EmptyCell(InvalidInput):
    """A cell that is needed is empty, or says N/A."""


class Entry(NamedTuple):
    """One row's amount, token and date. `marks` are the currency signs or codes beside the amount or in its heading."""

    amount: Decimal
    token: str
    marks: frozenset[str]
    when: When | None


class AmountTable:
    def __init__(self, table: Table, *, dated: bool) -> None:
        self.table = table
        with locating_errors(table.source.name, table.header_line or None):
            found = _find_columns(table, dated)
        self._amount, self._token = found["amount"], found.get("token")
        self._unit = columns.unit_of(table, self._amount)
        self._numbers = columns.number_parser(table, [self._amount])
        self._date = columns.date_cell(table, found["date"]) if dated else None
        self._dates = self._date and columns.date_parser(table, self._date)

    def __iter__(self) -> Iterator[tuple[int, list[str], Entry | InvalidInput]]:
        """Yield each row's line number, its cells, and its `Entry` or the error that it has."""
        for line, cells in self.table:
            try:
                yield line, cells, cells.problem if isinstance(cells, MalformedRow) else self._entry(cells)
            except InvalidInput as error:
                yield line, cells, error

    def _entry(self, cells: list[str]) -> Entry:
        when = None
        if self._date and self._dates:
            when = self._dates.read(_required(self._date(cells), "date"))
        amount, unit = self._numbers.read(_required(cells[self._amount], "amount"), "amount")
        named = "" if self._token is None else unescape_formula(cells[self._token])
        token = _required(named or self.table.hints.token or unit or self._unit, "asset", only_empty=True)
        return Entry(amount, token, frozenset({unit, self._unit} - {"", token}), when)


def _required(text: str, field: str, *, only_empty: bool = False) -> str:
    if not text or (not only_empty and is_missing(text) and text.lower() != "nan"):
        raise EmptyCell(str(invalid(field, text, "is missing")), field=field)
    return text


def _find_columns(table: Table, dated: bool) -> dict[str, int]:
    if not dated and not table.hints.columns and _is_bare_pairs(table):
        return {"token": 0, "amount": 1}
    roles = headings.QUANTITY_ROLES
    if table.hints.columns.keys() - {"date"} or None in (
        columns.column_among(table, roles[role]) for role in ("amount", "token")
    ):
        roles = headings.AMOUNT_ROLES
    wanted = ("date", "amount", "token") if dated else ("amount", "token")
    found = {role: index for role in wanted if (index := columns.find_column(table, role, roles)) is not None}
    missing = [role for role in wanted if role not in found]
    if missing == ["token"] and (table.hints.token or _amounts_have_units(table, found["amount"])):
        return found
    if missing:
        raise columns.missing_columns(table, missing)
    if table.hints.token:
        table.source.warn("The file names its assets, so --token applies only to rows that name none.")
    return found


def _is_bare_pairs(table: Table) -> bool:
    """Whether the table is holdings with no header, in rows such as `BTC,0.5`."""
    fits = (has_number(cells[1]) and not is_number(cells[0]) for cells in table.sample)
    return table.header == ["", ""] and any(fits)


def _amounts_have_units(table: Table, column: int) -> bool:
    cells = (row[column] for row in table.sample)
    return bool(columns.unit_of(table, column)) or any(unit_beside(cell) for cell in cells)
