"""What every provider's class starts from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import ClassVar, NamedTuple

from pricecore.domain.instants import DAY, HOUR, Clock, Millis, day_of, day_start, iso
from pricecore.domain.prices import FUTURE_TOLERANCE, Granularity, Price
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import TokenId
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


class Adapter:
    """A subclass sets `UPSTREAM` and meets one or more of the protocols. Building one does no I/O."""

    UPSTREAM: ClassVar[Upstream]
    ON_BY_DEFAULT: ClassVar[bool] = True

    def __init__(self, http: Http, settings: Settings, clock: Clock) -> None:
        self.http = http
        self.clock = clock

    @classmethod
    def upstream(cls, settings: Settings) -> Upstream:
        """For providers whose host or limits depend on a plan."""
        return cls.UPSTREAM

    @property
    def name(self) -> str:
        return self.UPSTREAM.name


# A day's close can take this long to appear (CoinGecko's comes at about 00:35), so until then its absence
# proves nothing.
_SETTLING = HOUR
# Common servers refuse a request line past 8 KB.
_LONGEST_ID_LIST = 7_000
# One failing call may be down to its token; this many in a row are down to the provider.
_FAILURES_IN_A_ROW = 2

_NOT_COVERED = NotCovered("has no id for this token")


class PricePoint(NamedTuple):
    """A price in `base` that became known at `at`. None is a price that the provider left empty."""

    base: TokenId
    at: Millis
    price: Decimal | None


# Picks one token's readings out of a batched reply.
Reader = Callable[[Token], Iterable[PricePoint]]


class PriceAdapter(Adapter, ABC):
    """A `PriceProvider`, given the four abstract methods. They may raise `ProviderFailure`, and may trust shapes."""

    price_types: ClassVar[frozenset[str]]
    batch_size: ClassVar[int] = 1
    # A last price older than this is frozen, and another provider may have a live one.
    FROZEN_AFTER: ClassVar[Millis] = DAY
    # How long after its stamp a close is final.
    CLOSE_DELAY: ClassVar[Millis] = 0
    CURRENT_GRANULARITY: ClassVar[Granularity] = Granularity.INTRADAY
    # For currencies: a reading whose base is the token itself is the price of this one.
    ANCHOR: ClassVar[TokenId | None] = None

    @abstractmethod
    def identity_of(self, token: Token) -> str | None:
        """Everything about the token that decides what is asked, or None if it cannot be asked about."""

    @abstractmethod
    def read_latest(self, tokens: Sequence[Token], bases: Sequence[TokenId]) -> Reader:
        """Make one call for a batch."""

    @abstractmethod
    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> Iterable[PricePoint]:
        """Daily closes, one a day. Those outside the span are dropped later."""

    @abstractmethod
    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> Iterable[PricePoint]:
        """The finest prices to be had in one base, for a span of a few minutes."""

    def history_start(self) -> Millis:
        return 0

    def id_length(self, token: Token) -> int:
        """The room that the token takes in a batch's URL."""
        return 0

    def fingerprint(self, token: Token) -> str | None:
        return self.identity_of(token) if token.type_id in self.price_types else None

    def covers(self, token: Token) -> bool:
        return self.fingerprint(token) is not None

    def current(
        self, tokens: Sequence[Token], bases: Sequence[TokenId]
    ) -> dict[TokenId, Outcome[tuple[Price, ...]]]:
        outcomes: dict[TokenId, Outcome[tuple[Price, ...]]] = {token.id: _NOT_COVERED for token in tokens}
        outage: list[Unavailable] = []
        for batch in self._batches(token for token in tokens if self.covers(token)):
            reply = outage[-1] if _is_down(outage) else returns_outcome(self.read_latest)(batch, bases)
            outage = [*outage[-1:], reply] if isinstance(reply, Unavailable) and reply.rest_provider else []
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
        settled = min(asked.end, day_start(now - _SETTLING) - 1)
        if isinstance(closes, Found):
            vouched = Span(asked.start, max(settled, closes.value[-1].timestamp))
            return Found(History(closes.value, vouched))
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
    def _latest(self, token: Token, read: Reader) -> tuple[Price, ...]:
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
    def _closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> tuple[Price, ...]:
        prices = self._rows(token, within(span, self.read_closes(token, bases, span)), Granularity.DAILY)
        if not prices:
            raise ProviderFailure(NoData("has no closes in that range"))
        return tuple(prices)

    @returns_outcome
    def _exact(self, token: Token, bases: Sequence[TokenId], span: Span) -> Price:
        prices = self._rows(token, within(span, self.read_ticks(token, bases, span)), Granularity.TX_EXACT)
        if not prices:
            raise ProviderFailure(NoData("has no price in the five minutes before that instant"))
        return prices[-1]._replace(timestamp=span.end)

    def _rows(self, token: Token, readings: Iterable[PricePoint], granularity: Granularity) -> list[Price]:
        """Oldest first. Of two readings of one instant the later one stands."""
        found = {}
        for base, at, price in readings:
            priced = self.ANCHOR if base == token.id else token.id
            if price and priced:
                found[base, at] = Price(priced, base, at, granularity, price, self.name)
        return sorted(found.values(), key=lambda row: row.timestamp)


def within(span: Span, readings: Iterable[PricePoint]) -> list[PricePoint]:
    """Those that have a price and are stamped in the span."""
    return [reading for reading in readings if reading.price and span.start <= reading.at <= span.end]


def pages(span: Span, interval: Millis, size: int) -> Iterator[Span]:
    """The opening times of the candles that close within the span, at most `size` of them at a time."""
    first = span.start // interval * interval
    last = (span.end + 1) // interval * interval - interval
    for start in range(first, last + 1, size * interval):
        yield Span(start, min(start + (size - 1) * interval, last))


def _is_down(outage: Sequence[Unavailable]) -> bool:
    """Whether the latest failures make further calls pointless, or rude."""
    told_to_stop = any(failure.retry_after or failure.needs_setup for failure in outage)
    return told_to_stop or len(outage) >= _FAILURES_IN_A_ROW
