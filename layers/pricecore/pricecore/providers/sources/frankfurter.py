"""The adapter for Frankfurter's blend of many central banks' rates: the currencies, days and metals that the ECB lacks.

A blend is no bank's own rate, so it must never answer in the ECB's place. Routing prefers newer rows and shorter
paths, and so nothing is fetched for a day that the ECB covers, and the ECB's currencies keep to the ECB's pairs.
"""

from collections.abc import Iterator, Sequence
from datetime import date

from pricecore.domain.assets.builtin import EUR, USD, builtin_tokens
from pricecore.domain.assets.currencies import ECB_CURRENCIES_AND_EURO, METALS, ecb_gaps
from pricecore.domain.days import Days
from pricecore.domain.instants import DAY, day_of, end_of_day
from pricecore.domain.prices import Pair
from pricecore.domain.token_ids import FIAT, TokenId, symbol_of
from pricecore.domain.tokens import Token
from pricecore.providers import reply_fields
from pricecore.providers.adapter import BatchReader, PriceAdapter, PricePoint
from pricecore.providers.outcomes import Failure, NoData, NotCovered, ProviderFailure, Span
from pricecore.providers.transport.http import Params
from pricecore.providers.transport.upstream import RateLimit, Upstream, UpstreamReply

# A rate under 1 is rounded to five decimals, so a unit worth over about three dollars keeps more digits as the base.
_DEAR = METALS | {"CLF", "KWD"}
# ISO 4217's codes for testing and for no currency.
_NOT_MONEY = frozenset({"XTS", "XXX"})


def _explain(reply: UpstreamReply) -> Failure | None:
    if reply.status == 422 and str(reply.member("message")).startswith("invalid currency"):
        return NoData("does not list it")
    return None


class Frankfurter(PriceAdapter):
    UPSTREAM = Upstream(
        "frankfurter", "https://api.frankfurter.dev", RateLimit(60, burst=5), explain=_explain
    )
    price_types = frozenset({FIAT})
    # One unknown code fails a whole request.
    batch_size = 1
    # As far back as it looks for a day's rate.
    FROZEN_AFTER = 14 * DAY
    SOURCE_SUFFIX = ":blend"
    SERVES_UNUSED = False

    def lookup_key(self, token: Token) -> str | None:
        is_money = token.id in builtin_tokens() and token.symbol not in _NOT_MONEY
        return token.symbol if is_money and self.history_days(token) else None

    def history_days(self, token: Token) -> Days:
        if token.symbol in ECB_CURRENCIES_AND_EURO:
            return ecb_gaps(token.symbol, self.clock())
        return super().history_days(token)

    def anchor(self, token: Token) -> TokenId:
        return _pair(token).token

    def read_latest(self, tokens: Sequence[Token], bases: Sequence[TokenId]) -> BatchReader:
        now = self.clock()
        if now not in self.history_days(tokens[0]):
            raise ProviderFailure(NotCovered("leaves this currency's current rate to the ECB"))
        # Without a date, the latest rate may be tomorrow's.
        points = list(self._rates(tokens[0], {"date": str(day_of(now))}))
        return lambda _token: [point._replace(at=min(point.at, now)) for point in points]

    def read_closes(self, token: Token, bases: Sequence[TokenId], span: Span) -> Iterator[PricePoint]:
        return self._rates(token, {"from": str(day_of(span.start)), "to": str(day_of(span.end))})

    def read_ticks(self, token: Token, bases: Sequence[TokenId], span: Span) -> list[PricePoint]:
        raise ProviderFailure(NotCovered("has one rate a day, and none for an instant"))

    def _rates(self, token: Token, days: Params) -> Iterator[PricePoint]:
        """Fetch a token's rates. Each is stamped at its day's end, since it moves until then as banks publish."""
        pair, offered = _pair(token), self.history_days(token)
        priced, quote = map(symbol_of, pair)
        for row in reply_fields.rows(self.http.json("/v2/rates", {"base": priced, "quotes": quote, **days})):
            if row["base"] != priced:
                raise ValueError("rates of another currency")
            at = end_of_day(date.fromisoformat(row["date"]))
            if row["quote"] == quote and at in offered:
                yield PricePoint(pair.base, at, reply_fields.positive(row["rate"]))


def _pair(token: Token) -> Pair:
    """The pair in which a currency or a metal is asked for and stored."""
    if token.symbol in ECB_CURRENCIES_AND_EURO:
        return Pair(EUR, token.id)
    return Pair(token.id, USD) if token.symbol in _DEAR else Pair(USD, token.id)
