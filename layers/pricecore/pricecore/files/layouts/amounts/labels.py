"""What the words in a row say about it: that it is a total, cash, a dividend, money going out, or a failed payment."""

import re
from functools import cached_property

from pricecore.files.layouts.amounts.meanings import Columns, TableColumn
from pricecore.files.layouts.amounts.vocabulary import Kind
from pricecore.files.parsing.dates import is_date
from pricecore.files.parsing.numbers import is_missing, is_number

_TOTAL = re.compile(
    r"""(?:(?:grand|sub|account|portfolio|positions?|transactions?|overall|net)[ -]?)?
        (?:totals?|sum|summe|gesamt(?:summe|wert|betrag)?|zwischensumme|totaal|totale|totaux|suma|summa|razem)
        (?:\ (?:in\ )?\(?(?-i:[A-Z]{3})\)?|\ (?:value|assets|portfolio|holdings|general|général))?\ ?:?""",
    re.IGNORECASE | re.VERBOSE,
)
# These may also be the name of a fund or a payee, so they count only in a row that cannot be valued.
_SUMMARY = re.compile(
    r"(?:sub-?)?totals?\b.*|.*\btotals?:?|(?:opening|closing|beginning|ending) balance\b.*"
    r"|(?:anfangs|end)saldo\b.*|(?:alter |neuer )?kontostand\b.*|\W?(?:solde|saldo)\b.*",
    re.IGNORECASE,
)
_CASH = re.compile(r"cash(?: (?:&|and) .+| balance| sweep)?|pending activity|\w+\*\*", re.IGNORECASE)
_INCOME = re.compile(
    r"(?!.*(?:reinvest|stock|scrip))(?:(?:cash|qualified|ordinary|special) )?"
    r"(?:dividend|cdiv\b|coupon|withholding|capital gain|aussch[uü]ttung)",
    re.IGNORECASE,
)
_PURCHASE = re.compile(r"\b(?:buy|bought|purchase|kauf|koop|achat|compra|acquisto)\b", re.IGNORECASE)
_OPTION = re.compile(r"\d (?:call|put) \$?\d", re.IGNORECASE)
_SALE = re.compile(r"\b(?:sell|sold|sale|verkauf|verkoop|vente|venta|vendita)\b", re.IGNORECASE)
# `AAPL 04/19/2024 180.00 C`, `AAPL 19APR24 180 C`, and the exchanges' own `AAPL  240419C00180000`.
_OPTION_SYMBOL = re.compile(r"-?[A-Z][A-Z.\d]{0,6}(?: \d[\w/]{5,9} [\d.]+ [CP]| *\d{6}[CP][\d.]+)")
_PENDING = re.compile(
    r"pending|processing|reserved|offen|vorgemerkt|en attente|pendiente|in attesa|reserv(?:ert|erat|eret)|varaus",
    re.IGNORECASE,
)
_FAILED = re.compile(r"failed|cancell?ed|declined|denied|rejected|reverted|storniert", re.IGNORECASE)
_OUT = ("debit", "dr", "dbit", "out", "outgoing", "af", "soll", "debet", "débit", "belastung", "ausgang")
_IN = ("credit", "cr", "crdt", "in", "incoming", "bij", "haben", "crédit", "gutschrift", "eingang")
_WORD_SIGNS = dict.fromkeys(_OUT, -1) | dict.fromkeys(_IN, 1)
_SIGNS = _WORD_SIGNS | {"d": -1, "s": -1, "-": -1, "c": 1, "h": 1, "+": 1}
_LONGEST_LABEL = 200


class RowWords:
    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._types = [each.index for each in columns.of(Kind.TYPE)]
        self._descriptions = [each.index for each in columns.of(Kind.DESCRIPTION)]
        self._names = [each.index for each in columns.of(Kind.ASSET, Kind.SECURITY, Kind.NAME, Kind.CURRENCY)]
        self._statuses = [each.index for each in columns.of(Kind.STATUS)]

    def is_total(self, cells: list[str]) -> bool:
        return any(_TOTAL.fullmatch(label) for label in self._leading(cells))

    def may_be_summary(self, cells: list[str]) -> bool:
        """Whether a row that cannot be valued is a total or a balance, rather than a mistake."""
        return self.is_total(cells) or any(_SUMMARY.fullmatch(label) for label in self._leading(cells))

    def is_cash(self, cells: list[str]) -> bool:
        """Whether a row of holdings is the account's cash."""
        return any(_CASH.fullmatch(cells[index][:_LONGEST_LABEL]) for index in self._names)

    def has_type(self, cells: list[str]) -> bool:
        return any(cells[index] for index in self._types + self._descriptions)

    def is_payment(self, cells: list[str]) -> bool:
        """Whether a row's quantity is not of shares that changed hands: it is a dividend on them, or an option."""
        return any(_INCOME.match(cells[index][:_LONGEST_LABEL]) for index in self._types) or any(
            _OPTION.search(cells[index]) for index in self._descriptions
        )

    def is_purchase(self, cells: list[str]) -> bool:
        return any(_PURCHASE.search(cells[index]) for index in self._types)

    def is_sale(self, cells: list[str]) -> bool:
        return any(_SALE.search(cells[index]) for index in self._types)

    def failure(self, cells: list[str]) -> str | None:
        """The row's status, if it says that the payment did not go through."""
        if not self._statuses:
            return None
        return next((cells[index] for index in self._statuses if _FAILED.fullmatch(cells[index])), None)

    @cached_property
    def direction(self) -> TableColumn | None:
        """The column that says whether each amount went in or out, if there is one."""
        for column in self._columns.of(Kind.DIRECTION):
            if any(map(sign_of, column.cells)):
                return column
        others = (each for each in self._columns.of(Kind.TYPE, Kind.UNKNOWN) if each.cells)
        return next(
            (each for each in others if all(cell.lower() in _WORD_SIGNS for cell in each.cells)), None
        )

    def _leading(self, cells: list[str]) -> list[str]:
        words = (cell for cell in cells if not (is_missing(cell) or is_number(cell) or is_date(cell)))
        return [
            label[:_LONGEST_LABEL] for label in (next(words, ""), *(cells[index] for index in self._names))
        ]


def is_option_symbol(name: str) -> bool:
    return _OPTION_SYMBOL.fullmatch(name) is not None


def is_pending(text: str) -> bool:
    """Whether a cell says, in place of a date, that a payment has not been booked yet."""
    return _PENDING.fullmatch(text) is not None


def sign_of(word: str) -> int:
    """-1 for a word such as `Debit` or `DR`, 1 for `Credit` or `CR`, and 0 for any other."""
    return _SIGNS.get(word.lower(), 0)
