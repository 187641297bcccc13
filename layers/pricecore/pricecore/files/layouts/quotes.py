"""Read what a heading says about its figures, as in `A$1=USD`, `100JPY`, `EURUSD`, `DEXJPUS` or `Price in %`."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from pricecore.domain.assets.builtin import COINS, builtin_tokens
from pricecore.domain.assets.currencies import (
    ECB_CURRENCIES,
    EXCHANGE_CURRENCIES,
    minor_unit,
    sign_meanings,
)
from pricecore.domain.assets.publishers import CURRENCY_ALIASES, Publisher, daily_series
from pricecore.domain.decimals import ONE
from pricecore.files.parsing.text import plain_characters

PERCENT = "%"
# Hundredths of whichever currency the prices are in.
CENTS = "cents"
HUNDRED = Decimal(100)

_LONGEST_HEADING = 120
_MOST_HEADINGS_CACHED = 32_768
_COINS = frozenset(coin.symbol for coin in COINS)
# Other codes are too often words or tickers: TOP, ALL, CUP.
_COMMON_CURRENCIES = ECB_CURRENCIES | EXCHANGE_CURRENCIES
_CURRENCY_NAMES = {"EURO": "EUR", **CURRENCY_ALIASES}

_COUNT = r"10{0,2}(?:[ ,.']000)+|10{0,6}"
_SIDE = re.compile(
    rf"(?:(?P<before>{_COUNT}|one) ?)?(?P<name>[^\d\s(),.]{{1,4}}) ?\(?(?:per )?(?P<after>{_COUNT})?(?: units?)?\)?",
    re.IGNORECASE,
)
_PRICE_WORD = (
    r"(?:(?:exchange|spot|fx|closing|clean) )?(?:rate|price|close|last|mid|spot|value|nav|kurs|kurz|cours)"
)
_AROUND = re.compile(rf"^{_PRICE_WORD}[ _:,]+(?:in )?|[ _]{_PRICE_WORD}$", re.IGNORECASE)
_BRACKETED = re.compile(r"[^()\[\]]*[(\[]([^()\[\]]+)[)\]]")
# A side that stands for the currency of each row or column, with or without a count.
_UNNAMED = re.compile(
    rf"(?P<count>{_COUNT})? ?(?:(?:foreign )?currency|(?:foreign )?(?:currency )?units?|nominal|par|{_PRICE_WORD})?",
    re.IGNORECASE,
)
_EQUATION = re.compile(r"(.+?) ?= ?(?:\.\.\. ?|x )?(.*?)(?: ?\.\.\.)?")
_PER = re.compile(r"(.*?)[ _]?(?<![a-z])(?:per|pro|je|za)[ _](.+)", re.IGNORECASE)
_PAIR = re.compile(r"(.+?)(?: ?[/_-] ?| to | in )(.+)", re.IGNORECASE)
_JOINED = re.compile(r"(?:FX)?([A-Z]{3})([A-Z]{3,4})(?:=X)?")
# The Bundesbank's copy of the euro's reference rates.
_BUNDESBANK = re.compile(r"BBEX3\.D\.([A-Z]{3})\.EUR\.BB\.AC\.000")
# The Bank of England's spot rates for one pound. Its web page puts a description before the code.
_BANK_OF_ENGLAND = re.compile(r"(?:.* )?XUDL([A-Z]{2})S")
_POUND_SERIES = """AD=AUD CD=CAD DK=DKK ER=EUR HD=HKD JY=JPY ND=NZD NK=NOK SF=CHF SG=SGD SK=SEK SR=SAR TW=TWD
    US=USD ZR=ZAR"""
_PER_POUND = dict(series.split("=") for series in _POUND_SERIES.split())
# The Turkish central bank's buying (A) and selling (S) rates. The yen's and the rial's are for 100.
_TURKEY = re.compile(r"TP[ ._]DK[ ._]([A-Z]{3})[ ._][AS](?:[ ._]EF)?[ ._]YTL")
_IN_PERCENT = re.compile(r"%|\b(?:per ?cent|prozent|pct)\b", re.IGNORECASE)
_IN_PENCE = re.compile(r"\b(?:[Pp]ence|GBp|GBX)\b|\(p\)")
_IN_CENTS = re.compile(r"\b[Cc]ents\b|\b[Ii]n [Cc]ent\b|\((?:c|[Cc]ent)\)|¢")
_IN_CURRENCY = re.compile(r"(?:\bin |[(\[]|^)([^\s()\[\]/]{1,3})(?:[)\]]|$| per |/)| ([A-Z]{3})$")


class Quotation(NamedTuple):
    """Each figure is the price of `per` of `token`, in `base`. A side that the heading leaves open is blank.

    `per` is None where the heading only names a pair, which people write either way up.
    """

    token: str = ""
    base: str = ""
    per: Decimal | None = None
    publisher: Publisher | None = None


class _Side(NamedTuple):
    name: str
    units: Decimal | None


@lru_cache(_MOST_HEADINGS_CACHED)
def read_quote(heading: str) -> Quotation | None:
    """What a heading says is priced, in what, and for how many units. None if it says none of these."""
    text = " ".join(plain_characters(heading[:_LONGEST_HEADING]).split())
    if quote := _quote(text) or _quote(_AROUND.sub("", text)):
        return quote
    if not (bracketed := _BRACKETED.fullmatch(text)) or not (quote := _quote(bracketed[1])):
        return None
    # In brackets, USD/BTC is a unit of measure: dollars for each coin.
    is_measure = quote.per is None and quote.base in _COINS and quote.token not in _COINS
    return Quotation(quote.base, quote.token, ONE) if is_measure else quote


def unit_in(heading: str) -> str:
    """The currency, sign or `%` that a heading says its figures are in, as in `NAV in EUR`. Blank if there is none."""
    text = heading[:_LONGEST_HEADING]
    if _IN_PERCENT.search(text):
        return PERCENT
    if _IN_PENCE.search(text):
        return "GBp"
    if _IN_CENTS.search(text):
        return CENTS
    names = (match[1] or match[2] for match in _IN_CURRENCY.finditer(text))
    return next(
        (name for name in names if name in _COMMON_CURRENCIES or sign_meanings(name) or minor_unit(name)), ""
    )


def currency_id(code: str) -> str | None:
    """The id of the ISO 4217 currency with this code, such as `fiat:USD`, or None."""
    token = f"fiat:{_CURRENCY_NAMES.get(code.upper(), code.upper())}"
    return token if token in builtin_tokens() else None


def symbol_in(name: str | None) -> str:
    """The symbol in a name that may be a full id, in upper case."""
    return (name.split(":")[1] if ":" in name else name).upper() if name else ""


def count_in(text: str) -> Decimal | None:
    """The number in a cell such as `100` or `1,000`, if it is a power of ten."""
    whole = re.sub(r"[.,]00?$| units?$", "", plain_characters(text))
    if exponent := re.fullmatch(r"1(?:[.,]0*)?[eE]\+?0*([0-6])", whole):
        return Decimal(10 ** int(exponent[1]))
    return Decimal(re.sub(r"\D", "", whole)) if re.fullmatch(_COUNT, whole) else None


def _quote(text: str) -> Quotation | None:
    if (series := daily_series(text.upper())) and currency_id(series.token) and currency_id(series.base):
        return Quotation(f"fiat:{series.token}", f"fiat:{series.base}", ONE, series.publisher)
    if (match := _BUNDESBANK.fullmatch(text)) and (base := currency_id(match[1])):
        return Quotation("fiat:EUR", base, ONE)
    if (match := _BANK_OF_ENGLAND.fullmatch(text)) and match[1] in _PER_POUND:
        return Quotation("fiat:GBP", f"fiat:{_PER_POUND[match[1]]}", ONE)
    if (match := _TURKEY.fullmatch(text)) and (token := currency_id(match[1])):
        return Quotation(token, "fiat:TRY", HUNDRED if match[1] in ("JPY", "IRR") else ONE)
    return _joined(text) or _equation(text) or _per(text) or _pair(text) or _counted(text)


def _joined(text: str) -> Quotation | None:
    """`EURUSD`, `EURUSD=X` or `BTCUSDT`."""
    match = _JOINED.fullmatch(text.upper())
    if not match or not (_side(match[1]) and _side(match[2])) or match[1] == match[2]:
        return None
    if not {match[1], match[2]} & (_COMMON_CURRENCIES | _COINS):
        return None
    # A bare RON is left to `--type`, since it is also a coin.
    return Quotation(f"fiat:{match[1]}" if match[1] in EXCHANGE_CURRENCIES else match[1], match[2])


def _equation(text: str) -> Quotation | None:
    """`A$1=USD`, `100 JPY = CHF` or `USD = 1 EUR`."""
    if not (match := _EQUATION.fullmatch(text)):
        return None
    left, right = _side(match[1]), _side(match[2]) or _unnamed(match[2])
    if not left or not right or bool(left.units) == bool(right.units):
        return None
    priced, base = (left, right) if left.units else (right, left)
    return Quotation(priced.name, base.name, priced.units)


def _per(text: str) -> Quotation | None:
    """`USD per EUR`, `units per £1`, `PLN per 100 units` or `price per 100`."""
    if not (match := _PER.fullmatch(text)):
        return None
    base, priced = (_side(part) or _unnamed(part) for part in match.groups())
    if not base or not priced or base.units or not (base.name or priced.name or priced.units):
        return None
    return Quotation(priced.name, base.name, priced.units or ONE)


def _pair(text: str) -> Quotation | None:
    """`EUR/USD`, `100JPY/PLN`, or `CHF/100 JPY`, in which the count shows what is priced."""
    match = _PAIR.fullmatch(text)
    if not match or not (first := _side(match[1])) or not (second := _side(match[2])):
        return None
    if bool(first.units) != bool(second.units):
        priced, base = (first, second) if first.units else (second, first)
        return Quotation(priced.name, base.name, priced.units)
    # The names stay as written, because COP/USD may be a share.
    return None if first.units else Quotation(match[1], match[2])


def _counted(text: str) -> Quotation | None:
    """`100JPY`, `1 USD` or `JPY (100)`."""
    side = _side(text)
    if not side or not side.units or not side.name.startswith("fiat:") or text == "USD1":  # USD1 is a coin.
        return None
    is_clear = text[0].isdigit() or symbol_in(side.name) in _COMMON_CURRENCIES
    return Quotation(side.name, "", side.units) if is_clear else None


def _side(text: str) -> _Side | None:
    """One currency or built-in coin, by code or sign, with the count that stands before or after it."""
    match = _SIDE.fullmatch(text)
    if not match or (match["before"] and match["after"]):
        return None
    name, count = match["name"], match["before"] or match["after"] or ""
    units = ONE if count.lower() == "one" else count_in(count)
    if meanings := sign_meanings(name) or sign_meanings(name.upper()):
        return _Side(meanings[0] if len(meanings) == 1 else name, units)
    if minor_unit(name) or name.upper() in _COINS:
        return _Side(name, units)
    token = currency_id(name) if name.isupper() or name.upper() in {*_COMMON_CURRENCIES, "EURO"} else None
    return _Side(token, units) if token else None


def _unnamed(text: str) -> _Side | None:
    match = _UNNAMED.fullmatch(text)
    return _Side("", count_in(match["count"] or "")) if match else None
