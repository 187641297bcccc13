"""Tie a column of numbers to what it is in: a quantity to an asset, and a sum of money to a currency."""

from dataclasses import dataclass
from functools import cached_property

from pricecore.domain.assets.currencies import sign_meanings
from pricecore.files.layouts.amounts.labels import RowWords
from pricecore.files.layouts.amounts.meanings import Columns, TableColumn
from pricecore.files.layouts.amounts.vocabulary import FOREIGN_RANK, Kind, is_currency, subjects, unit_subject
from pricecore.files.parsing.headings import heading_key


@dataclass(frozen=True)
class Amounts:
    """A column of numbers, and where their unit comes from.

    That is the column `names` if there is one and the row fills it, then `given` (by `--token`), then the cell or the
    heading, and last `implied` (by the rest of the file).
    """

    column: TableColumn
    is_money: bool
    names: TableColumn | None = None
    given: str = ""
    implied: str = ""

    @property
    def has_unit(self) -> bool:
        return bool(self.names or self.given or self.implied or self.column.unit or any(self.column.marks))


class Units:
    """Finds the units of a table's columns. `currency` is the one that the file as a whole is known to be in."""

    def __init__(self, columns: Columns, labels: RowWords, currency: str) -> None:
        self._columns = columns
        self._labels = labels
        self._currency = currency
        self._token = columns.table.hints.token or ""
        self.flagged = columns.flagged("token")

    def readings(self, column: TableColumn, *, is_flagged: bool = False) -> list[Amounts]:
        """Every way to read a column that the table leaves open. There is always one, though it may lack a unit."""
        is_quantity = column.kind is Kind.QUANTITY
        if self.flagged and (is_flagged or column.kind not in (Kind.QUANTITY, Kind.MONEY)):
            is_money = not is_quantity and (self.flag_is_currency or self._is_money(column, is_flagged))
            if is_flagged or self.flag_is_currency or not is_money:
                return [Amounts(column, is_money, self.flagged, self._token)]
        if own := self._own_unit(column):
            return [Amounts(column, not is_quantity, own, self._token)]
        if is_quantity and is_flagged and self._token and not self.assets and not self._currencies:
            return [Amounts(column, False, None, self._token)]
        if is_quantity:
            return self._as_quantity(column)
        as_money = self._as_money(column)
        if not self.assets or self._is_money(column, is_flagged):
            return as_money
        if as_money[0].names and as_money[0].names.kind is not Kind.PAIR:
            return as_money if self.assets[0].kind is Kind.PAIR else [*self._as_quantity(column), *as_money]
        if self.assets[0].kind is Kind.SECURITY and self._has_cash_rows(column):
            return [*self._as_quantity(column), *as_money]
        return self._as_quantity(column)

    def states_own_unit(self, column: TableColumn) -> bool:
        """Whether each of a column's numbers has a currency that is its alone, in its cell or in another column."""
        return bool(self._own_unit(column) or (column.marks and all(map(is_currency, column.marks))))

    @cached_property
    def flag_is_currency(self) -> bool:
        """Whether `--token-column` names a column of currencies."""
        column = self.flagged
        if column is None or column.kind in (Kind.ASSET, Kind.SECURITY, Kind.PAIR):
            return False
        return column.holds_currencies or (column.kind is Kind.CURRENCY and not self._may_name_assets(column))

    @cached_property
    def assets(self) -> list[TableColumn]:
        """The columns with the best claim to name each row's asset."""
        if self.flagged:
            return [] if self.flag_is_currency else [self.flagged]
        found = self._columns.of(Kind.ASSET, Kind.SECURITY, Kind.PAIR)
        return self._distinct([each for each in found if each.rank == found[0].rank])

    def _is_money(self, column: TableColumn, is_flagged: bool) -> bool:
        """Whether a column is shown to hold sums of money, although the table names assets."""
        is_security = bool(self.assets) and self.assets[0].kind is Kind.SECURITY
        if column.kind is Kind.PRICE or is_currency(column.unit):
            return True
        if self._columns.of(Kind.QUANTITY) and column.kind is not Kind.BALANCE:
            return True
        all_marked = bool(column.marks) and all(map(is_currency, column.marks))
        if column.kind is Kind.MONEY:
            # A wallet's `Total` of each coin is a quantity, if the user picks it and no currency is in sight.
            is_coins = is_flagged and bool(self.assets) and self.assets[0].kind is Kind.ASSET
            return (
                not is_coins
                or self._as_money(column)[0].has_unit
                or any(self._columns.multiplies_into(column, each) for each in self._columns.figures)
            )
        return is_security and (all_marked or (is_flagged and is_currency(self._token)))

    def _as_quantity(self, column: TableColumn) -> list[Amounts]:
        has_money = column.kind is Kind.QUANTITY and self._columns.of(
            Kind.MONEY, Kind.AMOUNT, Kind.DEBIT, Kind.PRICE
        )
        given = "" if has_money and is_currency(self._token) else self._token
        names = self.assets or [each for each in self._currencies if self._may_name_assets(each)]
        if not names and not self._is_about_securities(column):
            names = self._currencies
        elif not names and self._currencies and is_currency(given):
            given = ""
        return [Amounts(column, False, each, given) for each in names] or [
            Amounts(column, False, None, given)
        ]

    def _as_money(self, column: TableColumn) -> list[Amounts]:
        has_quantity = self._columns.of(Kind.QUANTITY)
        given = "" if has_quantity and not is_currency(self._token) and not self.assets else self._token
        return [
            Amounts(column, True, each, given, self._currency) for each in self._currencies_of(column)
        ] or [Amounts(column, True, None, given, self._currency)]

    def _currencies_of(self, column: TableColumn) -> list[TableColumn]:
        """The columns that may give the currency of a sum that has no column of its own for that."""
        if self.flagged and self.flag_is_currency:
            return [self.flagged]
        sums = self._columns.of(Kind.AMOUNT, Kind.MONEY, Kind.QUANTITY)
        is_definite = column.unit and len(sign_meanings(column.unit)) < 2
        if is_definite and any(not each.unit for each in sums):
            return []
        found = [each for each in self._currencies if not self._is_anothers(each, column)]
        if len(found) > 1:
            # Each currency follows its number, or each comes before it.
            before_first = self._columns.beside(found[0], -1)
            own = self._columns.beside(column, 1 if before_first in self._columns.figures else -1)
            return [own] if own in found else found
        if found or column.unit or (column.marks and all(len(each) > 2 for each in column.marks)):
            return found
        if pairs := self._columns.of(Kind.PAIR):
            return pairs[:1]
        # Without an exchange rate, a trade's total is in the currency of its price.
        priced = [each for each in self._columns.all if unit_subject(each.heading) in ("price", "spotprice")]
        return [] if self._columns.of(Kind.RATE) else priced

    @cached_property
    def _currencies(self) -> list[TableColumn]:
        found = [each for each in self._columns.of(Kind.CURRENCY) if not each.holds_numbers]
        return self._distinct([each for each in found if each.rank == found[0].rank])

    def _is_anothers(self, currency: TableColumn, column: TableColumn) -> bool:
        """Whether a currency column belongs to another number, because the table holds sums in several currencies."""
        if abs(currency.index - column.index) == 1:
            return False
        before = self._columns.beside(currency, -1)
        if before and before.kind is Kind.PRICE and self._columns.of(Kind.RATE):
            return True
        if before and before.kind is Kind.MONEY and before.rank == FOREIGN_RANK:
            return True
        is_secondary = column.kind is Kind.MONEY and column.rank >= FOREIGN_RANK
        return is_secondary and any(
            each.rank < column.rank for each in self._columns.of(Kind.AMOUNT, Kind.MONEY)
        )

    def _own_unit(self, column: TableColumn) -> TableColumn | None:
        """The column that gives this one's unit and no other's, or None.

        That is `Currency (Total)` for `Total`, `Fiat` for `Amount Fiat`, or a neighbour with no heading.
        """
        names = subjects(column.heading)
        for other in self._columns.all:
            if unit_subject(other.heading) in names and not other.holds_numbers:
                return other
            if other.kind is Kind.UNKNOWN and other.holds_currencies and heading_key(other.heading) in names:
                return other
        before, after = (self._columns.beside(column, step) for step in (-1, 1))
        # A number whose heading stands over the cell before it has its currency there.
        is_headed = bool(self._columns.table.header[column.index])
        for each in (after, before) if is_headed or not column.heading else (before, after):
            if each and not each.heading and each.holds_currencies and column.kind is not Kind.QUANTITY:
                owner = self._columns.beside(each, -1)
                if each is after or owner not in self._columns.figures or not is_headed:
                    return each
        return None

    def _may_name_assets(self, currency: TableColumn) -> bool:
        """Whether a `Currency` column is how an exchange names its coins: it holds some, and no sum claims it."""
        holds_coins = bool(currency.cells) and not any(map(is_currency, currency.cells))
        has_sums = self._columns.of(Kind.AMOUNT, Kind.MONEY)
        return (
            not currency.holds_currencies
            and (holds_coins or not has_sums)
            and not self._columns.of(Kind.ISIN)
        )

    def _is_about_securities(self, quantity: TableColumn) -> bool:
        """Whether a quantity counts something other than the currency that the table names."""
        others = self._columns.of(Kind.PRICE, Kind.ISIN, Kind.NAME, Kind.MONEY, Kind.AMOUNT, Kind.DEBIT)
        return bool(others) or quantity.rank > 0 or heading_key(quantity.heading) == "shares"

    def _has_cash_rows(self, column: TableColumn) -> bool:
        """Whether a row's amount must be money: it is a dividend, pays for a purchase, or has no security."""
        security, labels = self.assets[0].index, self._labels
        rows = (cells for cells in self._columns.table.sample if cells[column.index] in column.cells)
        return any(
            labels.is_payment(cells)
            or (labels.is_purchase(cells) and cells[column.index].startswith(("-", "(")))
            or (not cells[security] and labels.has_type(cells) and not labels.is_total(cells))
            for cells in rows
        )

    def _distinct(self, rivals: list[TableColumn]) -> list[TableColumn]:
        return rivals[:1] if self._columns.agree(rivals) else rivals
