"""The adapter for Tiingo's daily closes of US shares and funds, which are as traded and come on a free key."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, time

from pricecore.domain.assets.builtin import USD
from pricecore.domain.assets.venues import SHARE_CLOSE_DELAY, US, VENUES, listing_of
from pricecore.domain.decimals import ONE
from pricecore.domain.errors import invalid
from pricecore.domain.instants import HOUR, day_of
from pricecore.domain.prices import Granularity
from pricecore.domain.ratios.splits import Split
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import PUBLIC_STOCK, TokenId
from pricecore.domain.tokens import Token
from pricecore.providers import reply_fields
from pricecore.providers.adapter import SHARE_FROZEN_AFTER, BatchReader, PriceAdapter, PricePoint, within
from pricecore.providers.bars import LEAD_IN, Bar, is_fund, traded
from pricecore.providers.namespaces import provider_id
from pricecore.providers.outcomes import Failure, NoData, NotCovered, ProviderFailure, Span, Unavailable
from pricecore.providers.transport.http import BAD_KEY
from pricecore.providers.transport.upstream import Allowance, RateLimit, Upstream, UpstreamReply

# The paid plans allow more calls than the rate limit lets a job make in a night.
_ALLOWANCES = {"free": Allowance(50, 1_000, 500, time(20), VENUES[US].zone), "paid": None}
# No reply names a currency, and Tiingo's tickers of digits are Chinese shares, priced in yuan.
_US_TICKER = re.compile(r"[A-Z][A-Z0-9]{0,9}(-[A-Z0-9]{1,3}){0,2}")
_OVER_LIMIT = re.compile(rb"run over|allocation|limit", re.IGNORECASE)


def _explain(reply: UpstreamReply) -> Failure | None:
    if isinstance(reply.document, list):
        return None
    if reply.status == 429 or (reply.status == 200 and _OVER_LIMIT.search(reply.body[:300])):
        return Unavailable("says that the plan's allowance is used up", retry_after=HOUR)
    if not reply.member("detail"):
        return None
    if reply.status == 404:
        return NoData("does not list it")
    return BAD_KEY if reply.status == 403 else None


class Tiingo(PriceAdapter):
    UPSTREAM = Upstream(
        "tiingo",
        "https://api.tiingo.com",
        RateLimit(60, burst=10),
        key_header="Authorization",
        key_prefix="Token ",
        key_required=True,
        explain=_explain,
    )
    price_types = frozenset({PUBLIC_STOCK})
    CLOSE_DELAY = SHARE_CLOSE_DELAY
    CURRENT_GRANULARITY = Granularity.DAILY

    @classmethod
    def upstream(cls, settings: Settings) -> Upstream:
        plan = settings.tiingo_plan
        if plan.lower() not in _ALLOWANCES:
            raise invalid("PRICECORE_TIINGO_PLAN", plan, f"is not one of {', '.join(_ALLOWANCES)}")
        return replace(cls.UPSTREAM, allowance=_ALLOWANCES[plan.lower()])

    def lookup_key(self, token: Token) -> str | None:
        metadata = token.provider_metadata
        given = provider_id(metadata, "tiingo", "symbol")
        # Naming a ticker at Tiingo says that a share with no segment is a US one.
        segment = token.market_segment or (US if given else metadata.get("finnhub", {}).get("exchange"))
        listing = listing_of(token.symbol, reply_fields.text(segment), given, class_mark="-")
        ticker = listing.ticker.replace(".", "-")
        return ticker if listing.segment == US and _US_TICKER.fullmatch(ticker) else None

    def read_latest(self, tokens: Sequence[Token], bases: Sequence[TokenId]) -> BatchReader:
        # A range costs the same one call as the last close alone, and shows whether that close is a repeat.
        now = self.clock()
        recent = Span(now - SHARE_FROZEN_AFTER, now - self.CLOSE_DELAY)
        closes = within(recent, self.read_closes(tokens[0], bases, recent))
        return lambda _token: closes[-1:]

    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[PricePoint | Split]:
        ticker = self.lookup_key(token) or ""
        days = {"startDate": str(day_of(span.start - LEAD_IN)), "endDate": str(day_of(span.end))}
        rows = reply_fields.rows(self.http.json(f"/tiingo/daily/{ticker}/prices", days))
        bars = sorted(
            # `date` is the trading day, written as midnight UTC.
            Bar(date.fromisoformat(row["date"][:10]), close, reply_fields.is_zero(row.get("volume")))
            for row in rows
            if (close := reply_fields.positive(row["close"]))
        )
        kept = bars if is_fund(ticker, bars) else traded(bars)
        splits = (
            Split(date.fromisoformat(row["date"][:10]), factor, ONE)
            for row in rows
            if (factor := reply_fields.positive(row.get("splitFactor"))) and factor != ONE
        )
        return [*splits, *(PricePoint(USD, VENUES[US].close_of(bar.day), bar.close) for bar in kept)]

    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[PricePoint]:
        raise ProviderFailure(NotCovered("has one price a day, and none for an instant"))
