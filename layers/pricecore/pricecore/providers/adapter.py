"""The base classes of provider adapters, and the functions they share for handling price points."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import ClassVar, NamedTuple

from pricecore.domain.assets.builtin import builtin_tokens
from pricecore.domain.assets.currencies import minor_unit
from pricecore.domain.days import Days
from pricecore.domain.instants import DAY, HOUR, MINUTE, Clock, Millis, day_of, day_start, iso
from pricecore.domain.prices import FUTURE_TOLERANCE, Granularity, Price
from pricecore.domain.ratios.splits import MOST_SPLITS, Split
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import FIAT, TokenId, TokenKey
from pricecore.domain.tokens import Token
from pricecore.providers.outcomes import (
    Found,
    NoData,
    NotCovered,
    Outcome,
    ProviderFailure,
    Span,
    Unavailable,
    returns_outcome,
)
from pricecore.providers.protocols import INSTANT_TOLERANCE, History
from pricecore.providers.transport.http import Http
from pricecore.providers.transport.upstream import Upstream

# A close can take this long to appear (CoinGecko's comes at about 00:35). Until then its absence proves nothing.
_PUBLICATION_DELAY = HOUR
# Common servers refuse a request line past 8 KB.
_LONGEST_ID_LIST = 7_000
# One failed call may be its token's fault. This many in a row mean that the provider is down.
_FAILURES_IN_A_ROW = 2
# How old a share's last price may be: longer than any market's holidays.
SHARE_FROZEN_AFTER = 14 * DAY
# A daily chart's samples drift off the hour. One further from midnight than this is not a close.
MIDNIGHT_TOLERANCE = 30 * MINUTE

_NOT_COVERED = NotCovered("has no id for this token")


class Adapter:
    """The base of every adapter. A subclass sets `UPSTREAM` and implements protocols. Building one does no I/O."""

    UPSTREAM: ClassVar[Upstream]
    ON_BY_DEFAULT: ClassVar[bool] = True

    def __init__(self, http: Http, settings: Settings, clock: Clock) -> None:
        self.http = http
        self.clock = clock

    @classmethod
    def upstream(cls, settings: Settings) -> Upstream:
        """How to reach the provider. Override it where the host or the limits depend on the user's plan."""
        return cls.UPSTREAM

    @property
    def name(self) -> str:
        return self.UPSTREAM.name


class PricePoint(NamedTuple):
    """A price in `base` that became known at `at`. None is a price that the provider left empty."""

    base: TokenId
    at: Millis
    price: Decimal | None


# Picks one token's price points out of the reply for a batch.
BatchReader = Callable[[Token], Iterable[PricePoint]]


class PriceAdapter(Adapter, ABC):
    """The base of a `PriceProvider`: it batches, filters and checks what the four abstract methods return.

    Those may raise `ProviderFailure`, and may assume that replies are well formed.
    """

    price_types: ClassVar[frozenset[str]]
    batch_size: ClassVar[int] = 1
    # A last price older than this is ignored, since another provider may have a live one.
    FROZEN_AFTER: ClassVar[Millis] = DAY
    # How long after its timestamp a close is final.
    CLOSE_DELAY: ClassVar[Millis] = 0
    CURRENT_GRANULARITY: ClassVar[Granularity] = Granularity.INTRADAY
    # The currency that all the provider's exchange rates price (EUR for the ECB). Asked about USD, it gives EUR/USD.
    ANCHOR: ClassVar[TokenId | None] = None
    # Added to the provider's name in its rows' source, to say what kind of price they are.
    SOURCE_SUFFIX: ClassVar[str] = ""
    # Whether schedules may ask about a built-in currency that has never had a price.
    SERVES_UNUSED: ClassVar[bool] = True
    # The failure by which it refuses history on its free plan, if it does.
    PAID_HISTORY: ClassVar[Unavailable | None] = None

    @abstractmethod
    def lookup_key(self, token: Token) -> str | None:
        """What the provider is asked for this token, such as its id there, or None if it cannot be asked about."""

    @abstractmethod
    def read_latest(self, tokens: Sequence[Token], bases: Sequence[TokenId]) -> BatchReader:
        """Fetch a batch's current prices in one call. Returns a function that picks out each token's."""

    @abstractmethod
    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> Iterable[PricePoint | Split]:
        """Fetch a token's daily closes, one a day, and any splits. The caller drops closes outside the span."""

    @abstractmethod
    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> Iterable[PricePoint]:
        """Fetch a token's finest-grained prices in one base, for a span of a few minutes."""

    def history_start(self) -> Millis:
        return 0

    def history_days(self, token: Token) -> Days:
        """The days for which the provider may be asked for a token's closes."""
        return Days.between(self.history_start(), self.clock())

    def possible_days(self, token: Token) -> Days:
        """Those of `history_days` that are not known in advance to have no close. Only these are advised."""
        return self.history_days(token)

    def anchor(self, token: Token) -> TokenId | None:
        """The currency that is priced in `token` by a point whose base is that token. Usually `ANCHOR`."""
        return self.ANCHOR

    def id_length(self, token: Token) -> int:
        """How many characters the token adds to the URL of a batch."""
        return 0

    def fingerprint(self, token: Token) -> str | None:
        return self.lookup_key(token) if token.type_id in self.price_types else None

    def covers(self, token: Token) -> bool:
        return self.fingerprint(token) is not None

    def current(
        self, tokens: Sequence[Token], bases: Sequence[TokenId]
    ) -> dict[TokenId, Outcome[tuple[Price, ...]]]:
        outcomes: dict[TokenId, Outcome[tuple[Price, ...]]] = {token.id: _NOT_COVERED for token in tokens}
        failures: list[Unavailable] = []
        for batch in self._batches(token for token in tokens if self.covers(token)):
            reply = failures[-1] if _is_down(failures) else returns_outcome(self.read_latest)(batch, bases)
            failures = (
                [*failures[-1:], reply] if isinstance(reply, Unavailable) and reply.rest_provider else []
            )
            for token in batch:
                outcomes[token.id] = self._latest(token, reply.value) if isinstance(reply, Found) else reply
        return outcomes

    def daily(self, token: Token, bases: Sequence[TokenId], span: Span) -> Outcome[History]:
        if not self.covers(token):
            return _NOT_COVERED
        now = self.clock()
        asked = Span(max(span.start, self.history_start()), min(span.end, now - self.CLOSE_DELAY))
        if span.end < asked.start:
            return NotCovered(f"has no history before {day_of(asked.start)}")
        closes = self._closes(token, bases, asked) if asked.start <= asked.end else NoData()
        settled = min(asked.end, day_start(now - _PUBLICATION_DELAY) - 1)
        if isinstance(closes, Found):
            prices, splits = closes.value
            return Found(History(prices, Span(asked.start, max(settled, prices[-1].timestamp)), splits))
        if not isinstance(closes, NoData):
            return closes
        if settled < asked.start:
            return NotCovered("has no close yet for a day so recent")
        return replace(closes, span=Span(asked.start, settled))

    def price_at(self, token: Token, bases: Sequence[TokenId], at: Millis) -> Outcome[Price]:
        if not self.covers(token):
            return _NOT_COVERED
        if at > self.clock():
            return NotCovered(f"cannot know the price at {iso(at)} yet")
        return self._exact(token, bases, Span(at - INSTANT_TOLERANCE, at))

    def _batches(self, tokens: Iterable[Token]) -> Iterator[list[Token]]:
        batch: list[Token] = []
        length = 0
        for token in tokens:
            needed = self.id_length(token)
            if batch and (len(batch) == self.batch_size or length + needed > _LONGEST_ID_LIST):
                yield batch
                batch, length = [], 0
            batch.append(token)
            length += needed
        if batch:
            yield batch

    @returns_outcome
    def _latest(self, token: Token, read: BatchReader) -> tuple[Price, ...]:
        now = self.clock()
        prices = self._rows(token, read(token), self.CURRENT_GRANULARITY)
        if any(row.timestamp > now + FUTURE_TOLERANCE for row in prices):
            raise ProviderFailure(Unavailable("sent a price dated in the future", rest_provider=False))
        if self.CURRENT_GRANULARITY is Granularity.INTRADAY:
            # The provider's clock may be a little ahead, but a price that we hold is known now.
            live = (row for row in prices if now - row.timestamp <= self.FROZEN_AFTER)
            prices = [row._replace(timestamp=min(row.timestamp, now)) for row in live]
        if not prices:
            raise ProviderFailure(NoData("has no current price"))
        return tuple(prices)

    @returns_outcome
    def _closes(
        self, token: Token, bases: Sequence[TokenId], span: Span
    ) -> tuple[tuple[Price, ...], tuple[Split, ...]]:
        read = list(self.read_closes(token, bases, span))
        prices = self._rows(token, within(span, read), Granularity.DAILY)
        if not prices:
            raise ProviderFailure(NoData("has no closes in that range"))
        splits = [each._replace(source=self.name).as_stored() for each in read if isinstance(each, Split)]
        return tuple(prices), tuple(splits[:MOST_SPLITS])

    @returns_outcome
    def _exact(self, token: Token, bases: Sequence[TokenId], span: Span) -> Price:
        prices = self._rows(token, within(span, self.read_ticks(token, bases, span)), Granularity.TX_EXACT)
        if not prices:
            raise ProviderFailure(NoData("has no price in the five minutes before that instant"))
        return prices[-1]._replace(timestamp=span.end)

    def _rows(self, token: Token, points: Iterable[PricePoint], granularity: Granularity) -> list[Price]:
        """Turn price points into rows, oldest first. Of two points for one base and instant, the last wins."""
        found = {}
        for base, at, price in points:
            priced = self.anchor(token) if base == token.id else token.id
            if price and priced:
                found[base, at] = Price(priced, base, at, granularity, price, self.name + self.SOURCE_SUFFIX)
        return sorted(found.values(), key=lambda row: row.timestamp)


def within(span: Span, points: Iterable[PricePoint | Split]) -> list[PricePoint]:
    """The points that have a price and fall within the span."""
    priced = (point for point in points if isinstance(point, PricePoint) and point.price)
    return [point for point in priced if span.start <= point.at <= span.end]


def pages(span: Span, interval: Millis, size: int) -> Iterator[Span]:
    """Split the candles that close within `span` into pages of `size`. Yields each page's range of opening times."""
    first = span.start // interval * interval
    last = (span.end + 1) // interval * interval - interval
    for start in range(first, last + 1, size * interval):
        yield Span(start, min(start + (size - 1) * interval, last))


def point_in_currency(code: str | None, at: Millis, price: Decimal | None) -> PricePoint:
    """A price point in the currency that a code names, with pence and cents scaled. No currency is ever assumed."""
    if not code:
        reason = "names no currency, and the token's market segment does not settle it"
        raise ProviderFailure(NotCovered(reason))
    minor = minor_unit(code)
    base = TokenKey(FIAT, minor.currency if minor else code.upper()).id
    if base not in builtin_tokens():
        raise ProviderFailure(NotCovered("quotes it in a currency that is not in ISO 4217"))
    return PricePoint(base, at, minor.to_major(price) if minor and price else price)


def midnight_closes(samples: Iterable[PricePoint], now: Millis) -> list[PricePoint]:
    """Turn a chart's samples into closes: the sample nearest each midnight closes the day that ends there."""
    nearest: dict[Millis, PricePoint] = {}
    for sample in samples:
        midnight = day_start(sample.at + DAY // 2)
        distance = abs(sample.at - midnight)
        # Around midnight a chart ends with the live price, which is not the snapshot still to come.
        premature = distance and now <= midnight + MIDNIGHT_TOLERANCE
        if not sample.price or distance > MIDNIGHT_TOLERANCE or premature:
            continue
        if midnight not in nearest or distance < abs(nearest[midnight].at - midnight):
            nearest[midnight] = sample
    return [sample._replace(at=midnight - 1) for midnight, sample in nearest.items()]


def _is_down(failures: Sequence[Unavailable]) -> bool:
    """Whether to stop calling a provider, given its latest consecutive failures."""
    told_to_stop = any(failure.retry_after or failure.needs_setup for failure in failures)
    return told_to_stop or len(failures) >= _FAILURES_IN_A_ROW
