"""Say what each column of a table holds, from its heading and from its first cells."""

import re
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from pricecore.domain.errors import InvalidInput, quoted
from pricecore.files.layouts.amounts.pairs import is_pair
from pricecore.files.layouts.amounts.vocabulary import (
    FIGURE_KINDS,
    FOREIGN_RANK,
    LAST_RANK,
    VAGUE_RANK,
    Kind,
    is_currency,
    may_be_rate,
    meaning_of,
    unit_subject,
)
from pricecore.files.parsing import columns
from pricecore.files.parsing.dates import is_date, is_time_of_day, is_unix_time
from pricecore.files.parsing.numbers import NumberParser, has_number, is_missing, is_number, unit_beside
from pricecore.files.parsing.table import Table
from pricecore.files.problems import UnreadableFile

_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")
_CODE = re.compile(r"0\d+|\d{9,}")
_DAY_NUMBER = re.compile(r"[2-5]\d{4}(?:[.,]\d+)?")
# Fees keep a trade's total from being exactly its quantity times its price.
_FEE_ALLOWANCE = Decimal("0.05")
_MOST_READINGS_SHOWN = 8
# A wider table is not a statement, and comparing its columns pair by pair would take too long.
_MOST_COLUMNS_COMPARED = 30


@dataclass(frozen=True, eq=False)
class TableColumn:
    """One column. `cells` are its first cells that are not empty, and `unit` is the one that its heading states."""

    index: int
    heading: str
    kind: Kind
    rank: int
    unit: str
    cells: list[str]

    @property
    def label(self) -> str:
        return self.heading or f"column {self.index + 1}"

    @cached_property
    def holds_numbers(self) -> bool:
        fits = has_number if self.kind in FIGURE_KINDS else _is_figure
        return _mostly(map(fits, self.cells))

    @cached_property
    def holds_currencies(self) -> bool:
        return bool(self.cells) and all(map(is_currency, self.cells))

    @property
    def holds_codes(self) -> bool:
        """Whether it has nothing but digits, and some with a leading zero or too long for a sum."""
        return all(map(str.isdigit, self.cells)) and any(map(_CODE.fullmatch, self.cells))

    @cached_property
    def marks(self) -> list[str]:
        """The sign or code beside each of its numbers, empty where there is none."""
        return [unit_beside(cell) for cell in self.cells if has_number(cell)]


class Option(NamedTuple):
    """One way to read a table: the flags that select it, and what it would take a row to say."""

    flags: tuple[str, ...]
    description: str


class Columns:
    """A table's columns, and the questions that their cells can answer."""

    def __init__(self, table: Table) -> None:
        self.table = table
        # A row with a single cell is a title or a footnote, and says nothing of its column.
        rows = [cells for cells in table.sample if len(cells) - cells.count("") > 1] or table.sample
        self.all = [_describe(table, rows, index) for index in range(len(table.header))]
        self._parsers: dict[int, NumberParser] = {}
        self._samples: dict[int, list[Decimal | None]] = {}
        # Where a heading stands over the currency and the number beside it has none, flags still name the heading.
        self._moved: dict[int, int] = {}
        for left, right in pairwise(list(self.all)):
            if (
                left.kind in FIGURE_KINDS
                and left.holds_currencies
                and not right.heading
                and right.holds_numbers
            ):
                self.all[right.index] = replace(left, index=right.index, cells=right.cells)
                self.all[left.index] = replace(left, heading="", kind=Kind.UNKNOWN)
                self._moved[left.index] = right.index
        self.all = list(map(_by_cells, self.all))
        if table.header == ["", "", ""] and not table.hints.columns and not table.hints.token:
            self.all = _as_date_asset_amount(self.all) or self.all
        self.all = list(map(self._by_arithmetic, self.all))

    def of(self, *kinds: Kind) -> list[TableColumn]:
        """The columns of these kinds, best rank first."""
        return sorted((each for each in self.all if each.kind in kinds), key=lambda each: each.rank)

    def flagged(self, role: str) -> TableColumn | None:
        index = columns.flagged_column(self.table, role)
        if index is None:
            return None
        return self.all[index if role == "token" else self._moved.get(index, index)]

    def flag(self, role: str, column: TableColumn) -> tuple[str, str]:
        """The flag that names a column: by its heading where that is safe, and otherwise by its number."""
        heading = column.heading
        is_safe = heading.isprintable() and heading[:1].isalpha() and self.table.header.count(heading) == 1
        return f"--{role}-column", heading if is_safe else str(column.index + 1)

    def beside(self, column: TableColumn, step: int) -> TableColumn | None:
        return self.all[column.index + step] if 0 <= column.index + step < len(self.all) else None

    def parser(self, column: TableColumn) -> NumberParser:
        if column.index not in self._parsers:
            figures = [each.index for each in self.all if each.kind in FIGURE_KINDS]
            self._parsers[column.index] = columns.number_parser(self.table, [column.index], figures)
        return self._parsers[column.index]

    def agree(self, rivals: Sequence[TableColumn]) -> bool:
        """Whether these columns say the same on every row, so that choosing among them changes nothing."""
        indexes = [each.index for each in rivals]
        if len({each.unit for each in rivals}) > 1:
            return False
        return len(indexes) < 2 or all(len({cells[at] for at in indexes}) == 1 for _, cells in self.table)

    def runs_with(self, balance: TableColumn, amount: TableColumn) -> bool:
        """Whether `balance` mostly moves by `amount` from row to row, with the oldest row first or last."""
        return self.moves_by(balance, self.numbers(amount))

    def moves_by(self, balance: TableColumn, amounts: Sequence[Decimal | None]) -> bool:
        """The same as `runs_with`, for an amount given for each of the first rows."""
        rows = [row for row in zip(self.numbers(balance), amounts, strict=True) if row[1]]
        steps = [
            after - before == later or before - after == earlier
            for (before, earlier), (after, later) in pairwise(rows)
            if before is not None and after is not None
        ]
        # One step is proof enough only for a column that is headed as a balance.
        return len(steps) > (balance.kind is not Kind.BALANCE) and _mostly(steps)

    @cached_property
    def figures(self) -> list[TableColumn]:
        """The columns of numbers that are not codes or dates."""
        found = [each for each in self.of(*FIGURE_KINDS, Kind.UNKNOWN) if each.holds_numbers]
        return found[:_MOST_COLUMNS_COMPARED]

    def multiplies_in(self, cells: list[str], quantity: TableColumn) -> bool:
        """Whether a row's quantity times its unit price gives one of its sums."""

        def number(column: TableColumn) -> Decimal | None:
            return number_or_none(self.parser(column), cells[column.index])

        return any(
            _is_product(number(quantity), number(price), number(total))
            for price in self.of(Kind.PRICE)[:2]
            for total in self.of(Kind.AMOUNT, Kind.MONEY)[:4]
        )

    def multiplies_into(self, total: TableColumn, count: TableColumn) -> bool:
        """Whether `count` times a unit price mostly gives `total`."""
        for price in self.of(Kind.PRICE)[:2]:
            rows = zip(*map(self.numbers, (count, price, total)), strict=True)
            if count not in (price, total) and _mostly(_is_product(*row) for row in rows if all(row)):
                return True
        return False

    def numbers(self, column: TableColumn) -> list[Decimal | None]:
        """A column's number in each of the first rows, or None."""
        if column.index not in self._samples:
            # A parser of its own, so that looking at a column neither settles its decimal mark nor uses a flag.
            parser = NumberParser(self.table.hints.decimal_mark, lambda: column.cells, point_is_usual=True)
            self._samples[column.index] = [
                number_or_none(parser, row[column.index]) for row in self.table.sample
            ]
        return self._samples[column.index]

    def _by_arithmetic(self, column: TableColumn) -> TableColumn:
        """A doubtful column is a quantity if, times the unit price, it gives another column."""
        if column.kind is Kind.QUANTITY and column.rank >= VAGUE_RANK and self.of(Kind.AMOUNT):
            # Beside an `Amount`, a `Volume` may be the whole market's.
            return column if self._multiplies(column, Kind.AMOUNT) else replace(column, kind=Kind.UNKNOWN)
        if column.kind is not Kind.AMOUNT or column.unit or self.of(Kind.QUANTITY):
            return column
        neighbours = (self.beside(column, step) for step in (-1, 1))
        if not self.of(Kind.ASSET, Kind.SECURITY, Kind.PAIR) and any(
            each and each.kind is Kind.CURRENCY for each in neighbours
        ):
            return column
        return replace(column, kind=Kind.QUANTITY) if self._multiplies(column, Kind.MONEY) else column

    def _multiplies(self, column: TableColumn, into: Kind) -> bool:
        totals = self.of(into)
        names_assets = self.of(Kind.ASSET, Kind.SECURITY, Kind.PAIR, Kind.ISIN)
        if not names_assets and all(may_be_rate(each.heading) for each in self.of(Kind.PRICE)):
            # A bank's amount times its exchange rate gives a sum too: a foreign one, or one that few rows have.
            totals = [
                each
                for each in totals
                if each.rank < FOREIGN_RANK and len(each.cells) * 2 > len(column.cells)
            ]
        return any(self.multiplies_into(total, column) for total in totals[:4])


def number_or_none(parser: NumberParser, text: str) -> Decimal | None:
    try:
        return parser.read(text, "amount")[0] if text else None
    except InvalidInput:
        return None


def question(cause: str, options: Iterable[Option], **details: object) -> UnreadableFile:
    """The error that asks which reading is meant, with a line of flags for each."""
    shown = list(dict.fromkeys(options))[:_MOST_READINGS_SHOWN]
    lines = "".join(f"\n  {shlex.join(option.flags)}    ({option.description})" for option in shown)
    readings = [{"flags": list(option.flags), "description": option.description} for option in shown]
    return UnreadableFile(f"{cause} Give one of these:{lines}", readings=readings, **details)


def either(rivals: Iterable[TableColumn]) -> str:
    return " or ".join(quoted(each.label) for each in list(rivals)[:_MOST_READINGS_SHOWN])


def _is_product(count: Decimal | None, price: Decimal | None, total: Decimal | None) -> bool:
    return bool(count and price and total and abs(abs(count * price / total) - 1) <= _FEE_ALLOWANCE)


def _describe(table: Table, rows: list[list[str]], index: int) -> TableColumn:
    cells = [row[index] for row in rows if not is_missing(row[index])]
    return TableColumn(index, table.header[index], *meaning_of(table.header[index]), cells)


def _by_cells(column: TableColumn) -> TableColumn:
    """Correct a column's kind where its cells contradict its heading, or say what the heading does not."""
    kind, cells = column.kind, column.cells
    if not cells:
        return (
            replace(column, kind=Kind.UNKNOWN)
            if unit_subject(column.heading) and column.rank >= VAGUE_RANK
            else column
        )
    if kind is Kind.DATE:
        is_other = all(map(is_time_of_day, cells)) or (
            column.rank >= VAGUE_RANK and not any(map(_may_be_date, cells))
        )
        return replace(column, kind=Kind.CODE) if is_other else column
    if kind in (Kind.UNKNOWN, Kind.CURRENCY) and _mostly(
        is_date(cell) and not cell.isdigit() for cell in cells
    ):
        return replace(column, kind=Kind.DATE, rank=LAST_RANK)
    if kind in (Kind.UNKNOWN, Kind.CODE) and all(map(_ISIN.fullmatch, cells)):
        return replace(column, kind=Kind.ISIN)
    if kind is Kind.DIRECTION and column.holds_numbers:
        return replace(column, kind=Kind.AMOUNT, rank=4)
    if kind is Kind.PAIR and not any(map(is_pair, cells)):
        return replace(column, kind=Kind.UNKNOWN)
    is_plain_amount = kind in (Kind.AMOUNT, Kind.QUANTITY) and column.rank <= 1
    if kind in FIGURE_KINDS and not is_plain_amount and not any(map(has_number, cells)):
        return replace(column, kind=Kind.UNKNOWN)
    return column


def _as_date_asset_amount(bare: list[TableColumn]) -> list[TableColumn] | None:
    """Give kinds to three columns with no header, if their rows are like `2024-06-03,BTC,0.5`, in any order."""

    def kind_of(column: TableColumn) -> Kind:
        if column.kind is Kind.DATE or (
            not column.holds_numbers and any(" " in cell for cell in column.cells)
        ):
            return column.kind
        return Kind.AMOUNT if column.holds_numbers else Kind.ASSET

    kinds = list(map(kind_of, bare))
    if set(kinds) != {Kind.DATE, Kind.ASSET, Kind.AMOUNT}:
        return None
    return [replace(each, kind=kind, rank=0) for each, kind in zip(bare, kinds, strict=True)]


def _may_be_date(text: str) -> bool:
    return is_date(text) or is_unix_time(text) or _DAY_NUMBER.fullmatch(text) is not None


def _is_figure(text: str) -> bool:
    return is_number(text) or (has_number(text) and is_currency(unit_beside(text)))


def _mostly(answers: Iterable[bool]) -> bool:
    listed = list(answers)
    return sum(listed) * 2 > len(listed)
