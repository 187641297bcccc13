"""The adapter for the ECB's euro reference rates: one fixing each working day, as EUR priced in each currency."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from io import BytesIO

from defusedxml import ElementTree

from pricecore.domain.assets.builtin import EUR, USD
from pricecore.domain.assets.currencies import ECB_CURRENCIES, ECB_FIRST_DAY, ecb_gaps, ecb_publication
from pricecore.domain.days import Days
from pricecore.domain.instants import DAY, HOUR, MINUTE, Clock, Millis, start_of_day
from pricecore.domain.prices import Granularity
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import FIAT, TokenId, TokenKey
from pricecore.domain.tokens import Token
from pricecore.providers import reply_fields
from pricecore.providers.adapter import BatchReader, PriceAdapter, PricePoint
from pricecore.providers.outcomes import NotCovered, ProviderFailure, Span, Unavailable, optional_endpoint
from pricecore.providers.transport.cache import cached_for
from pricecore.providers.transport.http import Http
from pricecore.providers.transport.upstream import MEGABYTE, RateLimit, Upstream

# The short file holds "about" 90 days.
_SHORT_FILE_DEPTH = 80 * DAY
_CODES = {TokenKey(FIAT, code).id: code for code in ECB_CURRENCIES}

# Each currency's fixings: when each was published, and its rate as text.
_Fixings = Mapping[str, Sequence[tuple[Millis, str]]]


class Ecb(PriceAdapter):
    UPSTREAM = Upstream(
        "ecb",
        "https://www.ecb.europa.eu",
        RateLimit(60, burst=3),
        headers={"Accept": "application/xml, text/xml, */*"},
        max_bytes=32 * MEGABYTE,
    )
    price_types = frozenset({FIAT})
    batch_size = 1_000
    CURRENT_GRANULARITY = Granularity.DAILY
    ANCHOR = EUR

    def __init__(self, http: Http, settings: Settings, clock: Clock) -> None:
        super().__init__(http, settings, clock)
        # One download serves every currency of a backfill.
        read_recent = partial(self._read, "hist-90d")
        self._recent = cached_for(10 * MINUTE, clock, lambda: optional_endpoint(read_recent))
        self._all = cached_for(HOUR, clock, partial(self._read, "hist"))

    def lookup_key(self, token: Token) -> str | None:
        return token.symbol if token.id == EUR or token.id in _CODES else None

    def history_start(self) -> Millis:
        return start_of_day(ECB_FIRST_DAY)

    def possible_days(self, token: Token) -> Days:
        return self.history_days(token) - ecb_gaps(token.symbol, self.clock())

    def read_latest(self, tokens: Sequence[Token], bases: Sequence[TokenId]) -> BatchReader:
        fixings = self._read("daily")
        return lambda token: (each for base in _currencies(token, bases) for each in _points(fixings, base))

    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> Iterator[PricePoint]:
        recent = self._recent() if self.clock() - span.start < _SHORT_FILE_DEPTH else None
        return _points(recent if isinstance(recent, Mapping) else self._all(), _currencies(token, bases)[0])

    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[PricePoint]:
        raise ProviderFailure(NotCovered("has one rate a day, and none for an instant"))

    def _read(self, file: str) -> _Fixings:
        body = self.http.fetch(f"/stats/eurofxref/eurofxref-{file}.xml").body
        fixings = defaultdict(list)
        try:
            for _, element in ElementTree.iterparse(BytesIO(body)):
                if element.tag.endswith("Cube") and (day := element.get("time")):
                    published = ecb_publication(date.fromisoformat(day))
                    for rate in element:
                        fixings[rate.attrib["currency"]].append((published, rate.attrib["rate"]))
                    element.clear()  # The whole history has over 200,000 elements.
        except ElementTree.ParseError:
            raise ProviderFailure(Unavailable("sent a reply that is not valid XML")) from None
        if not fixings:
            raise ProviderFailure(Unavailable("sent a reply that holds no rates"))
        return fixings


def _currencies(token: Token, bases: Sequence[TokenId]) -> list[TokenId]:
    """The currencies whose EUR rate prices the token: the token itself, or for EUR the bases wanted (else USD)."""
    return ([base for base in bases if base in _CODES] or [USD]) if token.id == EUR else [token.id]


def _points(fixings: _Fixings, base: TokenId) -> Iterator[PricePoint]:
    return (PricePoint(base, at, reply_fields.positive(rate)) for at, rate in fixings.get(_CODES[base], ()))
