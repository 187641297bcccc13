"""Short ways to write times and price rows."""

from decimal import Decimal

from pricecore.domain.assets.builtin import builtin_tokens
from pricecore.domain.instants import parse_duration, parse_instant
from pricecore.domain.prices import Granularity, Origin, Price
from pricecore.services.prices.gate import write_prices
from pricecore.services.tokens.creation import ensure_tokens


def at(text):
    """Milliseconds. A bare date is the end of its day."""
    return parse_instant(text, now=0)


class FakeClock:
    def __init__(self, text):
        self.set(text)

    def __call__(self):
        return self.now

    def set(self, text):
        self.now = at(text)

    def advance(self, duration):
        self.now += parse_duration(duration, "duration")


def token_id(name):
    """A full id as it is; otherwise the currency of that code, or else a coin."""
    if ":" in name:
        return name
    return f"fiat:{name}" if f"fiat:{name}" in builtin_tokens() else f"crypto:{name}"


def row(pair, price, when, granularity=None, source="test", origin=Origin.IMPORT, expires_at=None):
    """`row("BTC/EUR", 57000, "2024-05-31")`. A date makes a daily close and an instant a tick."""
    token, base = map(token_id, pair.split("/"))
    kind = Granularity(granularity or ("intraday" if "T" in when else "daily"))
    return Price(token, base, at(when), kind, Decimal(str(price)), source, Origin(origin), expires_at)


def seed(core, *rows):
    ensure_tokens(core, {token for price in rows for token in price.pair})
    return write_prices(core, rows)
