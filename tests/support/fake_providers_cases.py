"""Short ways to say what a provider was asked, and what it answered."""

from datetime import date, timedelta

from pricecore.domain.assets.builtin import builtin_tokens
from pricecore.domain.decimals import plain
from pricecore.domain.instants import iso, parse_range
from pricecore.domain.token_ids import read_id
from pricecore.domain.tokens import Token
from pricecore.providers.outcomes import Found, Span
from pricecore.providers.protocols import History
from tests.support.fake_providers import FakeProviders
from tests.support.fake_providers_base import millis

USD, USDT, EUR = HUBS = ("fiat:USD", "crypto:USDT", "fiat:EUR")


class Bench(FakeProviders):
    """The fakes with a clock that a test moves, and one lasting adapter for each provider."""

    def __init__(self, now="2024-06-05T12:00:00Z"):
        super().__init__(lambda: self.now)
        self.now = millis(now)
        self._adapters = {}

    def adapter(self, name, **settings):
        if name not in self._adapters:
            providers = self.providers(name, **settings)
            self._adapters[name] = (providers.price_providers() or providers.identity_providers())[0]
        return self._adapters[name]

    def current(self, name, asset, bases=HUBS):
        return self.adapter(name).current([asset], bases)[asset.id]

    def daily(self, name, asset, start, end, bases=HUBS):
        return self.adapter(name).daily(asset, bases, span(start, end))

    def price_at(self, name, asset, at, bases=HUBS):
        return self.adapter(name).price_at(asset, bases, millis(at))


def token(token_id, scam=0.0, **metadata):
    if token_id in builtin_tokens() and not (metadata or scam):
        return builtin_tokens()[token_id]
    return Token(read_id(token_id), token_id, 8, provider_metadata=metadata, is_scam_probability=scam)


def span(start, end):
    return Span(*parse_range(start, end, now=0))


def rows(outcome):
    """Each price as `BTC/USD 60000 2024-06-05T12:00:00.000Z`."""
    assert isinstance(outcome, Found), outcome
    found = outcome.value.prices if isinstance(outcome.value, History) else outcome.value
    return [
        f"{row.token.split(':')[1]}/{row.base.split(':')[1]} {plain(row.price)} {iso(row.timestamp)}"
        for row in ([found] if hasattr(found, "price") else found)
    ]


def kind(outcome):
    return type(outcome).__name__


def every_day(first, count):
    return {date.fromisoformat(first) + timedelta(days): 100 + days for days in range(count)}
