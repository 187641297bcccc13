"""Choose which numbers of a table to value. Where two readings remain, ask, and give the flags for each."""

import shlex
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from pricecore.domain.errors import InvalidInput, quoted
from pricecore.files.layouts.amounts.halves import debits_and_credits
from pricecore.files.layouts.amounts.labels import RowWords, sign_of
from pricecore.files.layouts.amounts.meanings import (
    Columns,
    Option,
    TableColumn,
    either,
    number_or_none,
    question,
)
from pricecore.files.layouts.amounts.pairs import split_pair
from pricecore.files.layouts.amounts.units import Amounts, Units
from pricecore.files.layouts.amounts.vocabulary import (
    DETAIL_RANK,
    FOREIGN_RANK,
    LAST_RANK,
    PLAIN_RANKS,
    VAGUE_RANK,
    Kind,
)
from pricecore.files.parsing.columns import missing_columns
from pricecore.files.parsing.numbers import has_number, is_number
from pricecore.files.problems import UnreadableFile

_SUMS = (Kind.AMOUNT, Kind.MONEY, Kind.DEBIT, Kind.CREDIT)


class Choice(NamedTuple):
    """What to value: either `amounts`, or `credits` less `debits`. `cash` is for rows that move no quantity."""

    amounts: Amounts | None = None
    debits: Amounts | None = None
    credits: Amounts | None = None
    cash: Amounts | None = None


class Chooser:
    """`is_known` says whether a name is a token. `dated` is true for transactions and false for holdings."""

    def __init__(
        self,
        columns: Columns,
        labels: RowWords,
        currency: str,
        is_known: Callable[[str], bool],
        *,
        dated: bool,
    ) -> None:
        self._columns = columns
        self._table = columns.table
        self._labels = labels
        self._units = Units(columns, labels, currency)
        self._is_known = is_known
        self._dated = dated

    def choose(self) -> Choice:
        amount, debit, credit = map(self._columns.flagged, ("amount", "debit", "credit"))
        if amount and (debit or credit):
            raise UnreadableFile("Give --amount-column, or --debit-column and --credit-column, but not both.")
        if amount:
            amounts = self._settled(amount, is_flagged=True)
            return Choice(amounts) if amounts.is_money or self._dated else self._with_cash(amounts)
        if debit or credit:
            return self._two_sided(debit or self._best(Kind.DEBIT), credit or self._best(Kind.CREDIT))
        if self._is_bare_pairs():
            return Choice(Amounts(self._columns.all[1], False, self._columns.all[0]))
        quantity = self._quantity()
        if quantity is None:
            return self._sums()
        readings = self._units.readings(quantity)
        if quantity.rank == DETAIL_RANK and self._dated and self._columns.of(Kind.AMOUNT):
            flags = shlex.join(self._option(readings[0]).flags)
            self._table.source.warn(
                f"Its sums of money were valued. To value the quantities in {quoted(quantity.label)} at market "
                f"prices instead, give {flags}."
            )
            return self._sums()
        if readings[0].has_unit or not self._dated or not self._columns.of(*_SUMS):
            if self._units.flag_is_currency and self._columns.of(*_SUMS):
                return self._sums()
            return self._with_cash(self._settled(quantity))
        return self._sums()

    def _quantity(self) -> TableColumn | None:
        found = self._columns.of(Kind.QUANTITY)
        if found and found[0].rank >= VAGUE_RANK and not self._dated and self._columns.of(Kind.BALANCE):
            return None
        if found:
            return self._only([each for each in found if each.rank == found[0].rank])
        amount = self._best(Kind.AMOUNT)
        counts_securities = self._columns.of(Kind.ISIN) and self._columns.of(Kind.PRICE)
        return (
            replace(amount, kind=Kind.QUANTITY) if amount and counts_securities and not self._dated else None
        )

    def _with_cash(self, quantity: Amounts) -> Choice:
        """Value a quantity, and the table's sums of money in rows that have none."""
        cash = None
        found = [
            each
            for each in self._columns.of(Kind.AMOUNT, Kind.MONEY)
            if each.index != quantity.column.index
            and (each.cells or any(map(has_number, self._table.cells([each.index]))))
        ]
        if not self._dated:
            # Cash is held in its own currency. The statement's conversion of it is true only on the statement's day.
            local = [each for each in found if each.rank == FOREIGN_RANK]
            found = [each for each in local if self._units.states_own_unit(each)] or found
        try:
            readings = self._units.readings(self._likeliest(found)) if found else []
            cash = readings[0] if len(readings) == 1 and readings[0].is_money else None
        except UnreadableFile:
            # A dividend's quantity is not its worth, so the question cannot be passed over.
            if self._dated and any(self._labels.is_payment(cells) for _, cells in self._table):
                raise
        if cash is None or not self._dated:
            return Choice(quantity, cash=cash)
        flags = shlex.join(self._option(cash).flags)
        if cash.has_unit and not self._units.flagged and not self._names_a_token(quantity):
            self._table.source.warn(
                f"None of its assets is a known token, so the sums in {quoted(cash.column.label)} were valued and not "
                f"the quantities. To read it so whatever the store holds, give {flags}."
            )
            return Choice(cash)
        self._table.source.warn(
            f"Its quantities were valued at market prices. To value the sums in {quoted(cash.column.label)} "
            f"instead, give {flags}."
        )
        return Choice(quantity, cash=cash)

    def _names_a_token(self, quantity: Amounts) -> bool:
        names = quantity.names
        if names is None:
            return True
        for name in dict.fromkeys(self._table.cells([names.index])):
            with suppress(InvalidInput):
                is_pair = names.kind is Kind.PAIR
                if self._is_known(
                    split_pair(name, self._table.hints, self._is_known)[0] if is_pair else name
                ):
                    return True
        return False

    def _sums(self) -> Choice:
        found = self._columns.of(*_SUMS)
        if not self._dated and not self._columns.of(Kind.DATE):
            # What is held is a balance, and `Change` beside it is the day's.
            plain = [each for each in found if each.kind is Kind.AMOUNT and each.rank in PLAIN_RANKS]
            held = [each for each in self._columns.of(Kind.BALANCE) if each.rank < LAST_RANK]
            rest = [each for each in found if each.kind is not Kind.AMOUNT]
            found = plain or held or self._columns.of(Kind.BALANCE) or rest
        is_lone_side = len(found) == 1 and found[0].kind in (Kind.DEBIT, Kind.CREDIT)
        if self._dated and (not found or found[0].rank == LAST_RANK or is_lone_side):
            ways = debits_and_credits(self._columns)
            if len(ways) == 1:
                return self._two_sided(*ways[0])
            if ways:
                cause = f"Each row has {either(ways[0])}, and nothing says which is money going out."
                raise question(cause, [self._sides_option(*way) for way in ways], missing=["amount"])
        if not found or found[0].rank == LAST_RANK:
            found = (
                self._moving_a_balance(self._columns.of(Kind.UNKNOWN, *_SUMS))
                or found
                or self._balances_alone()
            )
        if not found:
            raise self._ask("No column is headed as an amount.", missing=["amount"])
        if found[0].kind in (Kind.DEBIT, Kind.CREDIT):
            debit, credit = self._best(Kind.DEBIT), self._best(Kind.CREDIT)
            if (debit and credit) or len(found) == 1:
                return self._two_sided(debit, credit)
            raise self._ask(f"The amount may be {either(found)}.")
        amounts = self._settled(self._likeliest(found))
        return Choice(amounts) if amounts.is_money or self._dated else self._with_cash(amounts)

    def _balances_alone(self) -> list[TableColumn]:
        """A table's balances, if it is a list of them: it has no other amounts, and describes no transactions."""
        balances = self._columns.of(Kind.BALANCE)
        others = [
            each for each in self._columns.figures if each.kind not in (Kind.BALANCE, Kind.PRICE, Kind.RATE)
        ]
        is_statement = self._dated and self._columns.of(Kind.DESCRIPTION, Kind.TYPE)
        if others or is_statement or not balances or balances[0].rank == LAST_RANK:
            return []
        self._table.source.warn(
            f"Its only amounts are the balances in {quoted(balances[0].label)}, so they were valued."
        )
        return balances

    def _likeliest(self, found: list[TableColumn]) -> TableColumn:
        figures = self._columns.figures
        found = [
            each
            for each in found
            if each.rank in PLAIN_RANKS
            or not any(self._columns.runs_with(each, other) for other in figures if other is not each)
        ] or found
        rivals = [each for each in found if each.rank == found[0].rank]
        return self._only((len(rivals) > 1 and self._moving_a_balance(rivals)) or rivals)

    def _moving_a_balance(self, rivals: list[TableColumn]) -> list[TableColumn]:
        balances = [each for each in self._columns.figures if each.kind is Kind.BALANCE]
        figures = (each for each in rivals if each in self._columns.figures)
        return [
            each for each in figures if any(self._columns.runs_with(balance, each) for balance in balances)
        ]

    def _only(self, rivals: list[TableColumn]) -> TableColumn:
        if len(rivals) > 1:
            units = {self._units.readings(each)[0].names for each in rivals}
            if len(units) > 1 or not self._columns.agree(rivals):
                raise question(f"The amount may be {either(rivals)}.", self._options(rivals))
        return rivals[0]

    def _best(self, kind: Kind) -> TableColumn | None:
        found = self._columns.of(kind)
        return self._only([each for each in found if each.rank == found[0].rank]) if found else None

    def _two_sided(self, debit: TableColumn | None, credit: TableColumn | None) -> Choice:
        debits, credits = (
            self._settled(each, other) if each else None for each, other in ((debit, credit), (credit, debit))
        )
        if debits and credits and (debits.names, debits.column.unit) != (credits.names, credits.column.unit):
            direction = self._labels.direction
            sides = [debits.column, credits.column]
            for line, cells in self._table:
                is_swap = all(number_or_none(self._columns.parser(each), cells[each.index]) for each in sides)
                if is_swap and not (direction and sign_of(cells[direction.index])):
                    cause = f"Line {line} gives one asset for another, so its amount may be {either(sides)}."
                    raise question(cause, self._options([*sides, *self._columns.of(Kind.MONEY)]))
        return Choice(debits=debits, credits=credits)

    def _settled(
        self, column: TableColumn, partner: TableColumn | None = None, *, is_flagged: bool = False
    ) -> Amounts:
        """The one reading of a column. A debit column that is empty may borrow the unit of its `partner`."""
        readings = self._units.readings(column, is_flagged=is_flagged)
        if len(readings) == 1 and (readings[0].has_unit or (partner and not column.cells)):
            return readings[0]
        label = quoted(column.label)
        if len(readings) > 1:
            cause = f"It is not clear what {label} is in."
        elif column.kind is Kind.QUANTITY:
            cause = f"{label} counts an asset, and it is not clear which column names it."
        else:
            cause = f"Nothing says which currency or asset {label} is in."
        options = [self._option(each) for each in readings if each.has_unit]
        options += self._unit_options(readings[-1]) if not readings[-1].has_unit else []
        if partner:
            # The amount's own flag would drop the other side.
            options = [Option(option.flags[2:], option.description) for option in options]
        elif not is_flagged:
            others = self._options([each for each in self._columns.of(Kind.MONEY) if each is not column])
            options += [option for option in others if "--token" not in option.flags]
        raise question(cause, options, missing=["token"])

    def _unit_options(self, amounts: Amounts) -> list[Option]:
        """Ways to give a column the unit that it lacks."""
        if amounts.is_money:
            names = [each for each in self._columns.all if each.holds_currencies]
            names += [
                each
                for each in self._units.assets
                if each.kind is Kind.ASSET and not self._columns.of(Kind.QUANTITY)
            ]
        else:
            names = self._columns.of(Kind.ISIN, Kind.NAME) or self._columns.of(Kind.DESCRIPTION, Kind.UNKNOWN)
        names = [each for each in names if each.cells and not each.holds_numbers]
        return [*(self._option(replace(amounts, names=each)) for each in names), self._option(amounts)]

    def _ask(self, cause: str, **details: object) -> UnreadableFile:
        kinds = (*_SUMS, Kind.QUANTITY, Kind.UNKNOWN)
        found = [each for each in self._columns.figures if each.kind in kinds]
        found = [each for each in found if not each.holds_codes] or found
        if not found:
            return missing_columns(self._table, ["amount"])
        return question(cause, self._options(found), **details)

    def _options(self, rivals: list[TableColumn]) -> Iterator[Option]:
        for column in rivals:
            for amounts in self._units.readings(column, is_flagged=True):
                yield from [self._option(amounts)] if amounts.has_unit else self._unit_options(amounts)

    def _option(self, amounts: Amounts) -> Option:
        column, names = amounts.column, amounts.names
        flags: tuple[str, ...] = self._columns.flag("amount", column)
        row = next((cells for cells in self._table.sample if has_number(cells[column.index])), None)
        number = row[column.index][:40] if row else "its numbers"
        if names is None and not amounts.has_unit:
            what = "currency" if amounts.is_money else "asset"
            return Option((*flags, "--token", what.upper()), f"{number} of the one {what} that you name")
        if names and self._units.readings(column, is_flagged=True) != [amounts]:
            flags += self._columns.flag("token", names)
        unit = row[names.index][:40] if row and names else amounts.given or column.unit or amounts.implied
        return Option(flags, f"{number} {unit}".strip())

    def _sides_option(self, debit: TableColumn, credit: TableColumn) -> Option:
        flags, description = self._option(self._units.readings(debit)[0])
        sides = (*self._columns.flag("debit", debit), *self._columns.flag("credit", credit))
        return Option((*sides, *flags[2:]), f"{description} going out")

    def _is_bare_pairs(self) -> bool:
        """Whether the table is holdings with no header, in rows such as `BTC,0.5`."""
        fits = (has_number(cells[1]) and not is_number(cells[0]) for cells in self._table.sample)
        return (
            not self._dated and not self._table.hints.columns and self._table.header == ["", ""] and any(fits)
        )
