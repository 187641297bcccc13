"""Recognise a debit and a credit column by their cells, where their headings are not known."""

from decimal import Decimal
from itertools import combinations

from pricecore.files.layouts.amounts.meanings import Columns, TableColumn
from pricecore.files.layouts.amounts.vocabulary import LAST_RANK, Kind, is_currency, side_named

_SIDES = (Kind.DEBIT, Kind.CREDIT)


def debits_and_credits(columns: Columns) -> list[tuple[TableColumn, TableColumn]]:
    """The ways to read two columns, of which each row fills just one, as a debit and a credit.

    There is one way if their headings, their signs or a balance show which is which, and none without such columns.
    """
    unexplained = (
        each for each in columns.figures if each.kind in (Kind.UNKNOWN, Kind.MONEY) and each.rank == LAST_RANK
    )
    candidates = [
        *(each for each in columns.figures if each.kind in _SIDES),
        *(each for each in unexplained if not (each.holds_codes or is_currency(each.heading))),
    ]
    ways = [
        way
        for pair in combinations(candidates, 2)
        if _take_turns(columns, *pair)
        for way in (pair, pair[::-1])
    ]
    return [way for way in ways if _is_shown(columns, *way)] or ways


def _take_turns(columns: Columns, one: TableColumn, other: TableColumn) -> bool:
    filled = {
        (bool(left), bool(right))
        for left, right in zip(columns.numbers(one), columns.numbers(other), strict=True)
    }
    return filled - {(False, False)} == {(True, False), (False, True)}


def _is_shown(columns: Columns, debit: TableColumn, credit: TableColumn) -> bool:
    if (side_named(debit.heading), side_named(credit.heading)) == _SIDES:
        return True
    paid, received = ([number or Decimal(0) for number in columns.numbers(each)] for each in (debit, credit))
    if max(paid) <= 0 <= min(received):
        return True
    net = [came - abs(went) for went, came in zip(paid, received, strict=True)]
    return any(columns.moves_by(balance, net) for balance in columns.of(Kind.BALANCE))
