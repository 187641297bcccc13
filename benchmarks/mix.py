"""A made-up portfolio's prices and transactions: currencies, coins and shares into pounds, at any second.

Currencies and shares have no prices at weekends. Coins do, and so does Tether's tick in euros, so that on those days a
coin reaches pounds through Tether and not by Friday's dollar rate.
"""

import random
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

from pricecore.domain.instants import DAY, HOUR, SECOND, to_datetime, to_millis
from pricecore.domain.prices import Granularity, Origin, Price
from pricecore.services.core import Core
from pricecore.services.prices.gate import write_prices
from pricecore.services.tokens.creation import ensure_tokens

EUR, GBP, USD, USDT = "fiat:EUR", "fiat:GBP", "fiat:USD", "crypto:USDT"
CURRENCIES = [USD, *(f"fiat:{code}" for code in ("JPY", "CHF", "SEK", "PLN"))]
COINS = [f"crypto:{symbol}" for symbol in ("BTC", "ETH", "LTC", "XRP", "ADA", "DOGE")]
SHARES = [f"public-stock:{symbol}:US" for symbol in ("AAPL", "MSFT", "AMZN", "NVDA", "TSLA")]
ASSETS = [EUR, *CURRENCIES, *COINS, *SHARES]

_MONDAY, _DAYS = to_millis(datetime(2022, 1, 3, tzinfo=UTC)), 600


def rows() -> list[Price]:
    chance = random.Random(1)
    days = range(_MONDAY, _MONDAY + _DAYS * DAY, DAY)
    weekdays = [day for number, day in enumerate(days) if number % 7 < 5]
    fixings = [day + 14 * HOUR for day in weekdays if chance.random() > 0.02]
    sessions = [day + 21 * HOUR for day in weekdays if chance.random() > 0.03]
    closes = [day + DAY - 1 for day in days]
    ticks = [hour + chance.randrange(HOUR) for hour in range(days.start, days.stop, HOUR)]

    def walk(token: str, base: str, level: float, stamps: list[int]) -> list[Price]:
        kind = Granularity.INTRADAY if stamps is ticks else Granularity.DAILY
        prices = (Decimal(f"{level * chance.uniform(0.98, 1.02):.6g}") for _ in stamps)
        return [
            Price(token, base, *row, "made-up", Origin.IMPORT)
            for row in zip(stamps, [kind] * len(stamps), prices, strict=True)
        ]

    series = [
        *(walk(EUR, currency, 1.1 + 3 * n, fixings) for n, currency in enumerate(CURRENCIES)),
        *(walk(coin, USD, 3.7**n, closes) for n, coin in enumerate(COINS)),
        *(walk(share, USD, 90 + 40 * n, sessions) for n, share in enumerate(SHARES)),
        walk(EUR, GBP, 0.85, fixings),
        walk(USDT, USD, 1, closes),
        walk(USDT, EUR, 1 / 1.1, ticks),
    ]
    return [row for one in series for row in one]


def load(store: Path) -> None:
    core = Core.open(str(store))
    ensure_tokens(core, [*ASSETS, GBP, USDT])
    write_prices(core, rows())
    core.close()


def seconds_range() -> range:
    """The instants at which transactions may fall, from the second week, when everything has a price."""
    return range(_MONDAY + 7 * DAY, _MONDAY + _DAYS * DAY, SECOND)


def transactions(count: int) -> list[tuple[Decimal, str, str, datetime]]:
    chance, instants = random.Random(2), seconds_range()
    return [
        (
            Decimal(chance.randrange(1, 10**8)).scaleb(-2),
            chance.choice(ASSETS),
            GBP,
            to_datetime(chance.choice(instants)),
        )
        for _ in range(count)
    ]
