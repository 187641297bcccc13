"""The pair that an exchange's download names in its file name and nowhere else."""

import re

from pricecore.domain.builtin import COINS

Pair = tuple[str, str]
NO_PAIR = ("", "")

_KRAKEN = re.compile(r"(?:^|[^A-Z0-9])([A-Z0-9]{4,24})_([1-9][0-9]{0,4})(?![0-9])")
_BINANCE = re.compile(r"(?:^|[^A-Z0-9])([A-Z0-9]{4,24})-[0-9]{1,2}(?:[SMHDW]|MO)-[0-9]{4}")
_COINGECKO = re.compile(r"(?:^|_)([A-Z0-9]{1,20})-([A-Z]{3,4})-MAX(?![A-Z])")

_KRAKEN_QUOTES = "USD EUR GBP CAD AUD CHF JPY AED XBT ETH USDT USDC DAI DOT SOL PYUSD RLUSD EURC"
_BINANCE_QUOTES = "USDT USDC FDUSD TUSD BUSD DAI BTC ETH BNB USD EUR GBP AUD TRY BRL JPY ZAR PLN MXN ARS UAH"
_CERTAIN = {"XBT", *(coin.symbol for coin in COINS)}


def kraken_pair(stem: str) -> Pair:
    """`XBTUSD_1440`."""
    match = _KRAKEN.search(stem.upper())
    return _split(match[1], _KRAKEN_QUOTES) if match else NO_PAIR


def kraken_minutes(stem: str) -> int | None:
    match = _KRAKEN.search(stem.upper())
    known = (1, 5, 15, 30, 60, 240, 720, 1_440, 10_080, 21_600)
    return int(match[2]) if match and int(match[2]) in known else None


def binance_pair(stem: str) -> Pair:
    """`LINKUSDT-1m-2026-02`."""
    match = _BINANCE.search(stem.upper())
    return _split(match[1], _BINANCE_QUOTES) if match else NO_PAIR


def coingecko_pair(stem: str) -> Pair:
    """`btc-usd-max`."""
    match = _COINGECKO.search(stem.upper())
    return (match[1], match[2]) if match else NO_PAIR


def _split(joined: str, quotes: str) -> Pair:
    """DOTUSD is DOT in USD or DO in TUSD. Where the name leaves that open, it is not used."""
    ways = [(joined[: -len(quote)], quote) for quote in quotes.split() if joined[1:].endswith(quote)]
    if len(ways) > 1:
        ways = [way for way in ways if way[0] in _CERTAIN]
    return ways[0] if len(ways) == 1 else NO_PAIR
