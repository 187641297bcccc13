"""Compute each market's median price from exchange quotes. A round prices every market once; a tick runs several."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from pricecore.domain.decimals import MONEY, ONE, PRICE_OUT_OF_RANGE, in_range, plain
from pricecore.domain.instants import Millis, describe_duration
from pricecore.index.median.market_map import Market, MarketMap, MarketName, ProviderConfig, enabled_markets

Index = Mapping[MarketName, Decimal]


@dataclass(frozen=True, slots=True)
class ExchangeQuotes:
    """The quotes fetched from exchanges at `at`, under the market map's provider names.

    `prices` holds each ticker's last price and its timestamp. `failures` says why a provider has none.
    """

    at: Millis
    prices: Mapping[str, Mapping[str, tuple[Decimal, Millis]]]
    failures: Mapping[str, str] = field(default_factory=dict)
    max_age: Millis = 0

    def usable(self, feed: ProviderConfig) -> Decimal | str:
        """The quote for a provider config, or the reason why it has no usable one."""
        found = self.prices.get(feed.provider, {}).get(feed.ticker)
        if found is None:
            return self.failures.get(feed.provider, "no quote")
        price, stamp = found
        if price <= 0:
            return "the quote is not positive"
        if self.at - stamp > self.max_age:
            return f"the quote is too old ({describe_duration(self.at - stamp)})"
        return price


class PricePath(NamedTuple):
    """One candidate price for a market: a provider config's quote, after any inverting and normalising."""

    feed: ProviderConfig
    quote: Decimal
    normalizer: Decimal | None
    price: Decimal

    def to_json(self) -> dict[str, Any]:
        return {
            "provider": self.feed.provider,
            "ticker": self.feed.ticker,
            "quote": plain(self.quote),
            "invert": self.feed.invert,
            "normalizeBy": self.feed.normalize_by,
            "normalizerPrice": None if self.normalizer is None else plain(self.normalizer),
            "price": plain(self.price),
        }


class DroppedFeed(NamedTuple):
    feed: ProviderConfig
    reason: str

    def to_json(self) -> dict[str, Any]:
        return {"provider": self.feed.provider, "ticker": self.feed.ticker, "reason": self.reason}


@dataclass(frozen=True, slots=True)
class MedianPrice:
    """A market's median price, with the candidate prices (`paths`, lowest first) and the configs that gave none."""

    price: Decimal
    decimals: int
    paths: list[PricePath]
    dropped: list[DroppedFeed]

    @property
    def scaled(self) -> int:
        """The price in units of 10^-decimals, truncated."""
        return int(MONEY.scaleb(self.price, self.decimals))

    @property
    def spread(self) -> Decimal:
        """The highest candidate price less the lowest, as a fraction of the median."""
        return MONEY.divide(MONEY.subtract(self.paths[-1].price, self.paths[0].price), self.price)

    def to_json(self) -> dict[str, Any]:
        return {
            "price": plain(self.price),
            "scaled": str(self.scaled),
            "decimals": self.decimals,
            "spread": plain(self.spread),
            "paths": [path.to_json() for path in self.paths],
            "dropped": [path.to_json() for path in self.dropped],
        }


@dataclass(frozen=True, slots=True)
class Round:
    """The result of a round. Every market of the map is in `prices` or, with the reason, in `missing`."""

    prices: dict[MarketName, MedianPrice]
    missing: dict[MarketName, str]

    @property
    def index(self) -> Index:
        return {name: found.price for name, found in self.prices.items()}

    def to_json(self) -> dict[str, Any]:
        return {
            "prices": {name: found.to_json() for name, found in self.prices.items()},
            "missing": self.missing,
        }


def run_round(markets: MarketMap, quotes: ExchangeQuotes, previous: Index) -> Round:
    """Price every market once, normalising by the `previous` round's prices. No old price is carried over."""
    outcomes = {name: _price(market, quotes, previous) for name, market in markets.items()}
    return Round(
        {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, MedianPrice)},
        {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)},
    )


def run_rounds(markets: MarketMap, quotes: ExchangeQuotes, previous: Index, count: int) -> Round:
    """Run exactly `count` rounds on the same quotes, as Skip Connect would, and return the last."""
    for _ in range(count - 1):
        previous = run_round(markets, quotes, previous).index
    return run_round(markets, quotes, previous)


def run_tick(
    markets: MarketMap, quotes: ExchangeQuotes, previous: Index, lasting: Collection[MarketName] = ()
) -> Round:
    """Run at least two rounds, and one for each level of normalising, then more until no market gains a price.

    Stopping sooner would leave a market on its normaliser's first price, which one bad direct quote can set.
    A `previous` price normalises in the first round. That of a `lasting` market goes on doing so until the market
    has a new one, though it is never given as that market's price.
    """
    levels = _levels(markets)
    kept = {name: previous[name] for name in lasting}
    # On a cycle, a kept price may itself have come from the markets that it would anchor.
    anchors = [name for level in levels for name in level if name in kept]
    latest = _anchored(run_round(markets, quotes, previous), anchors)
    priced = set(latest.prices)
    rounds_left = len(levels) - 1
    while True:
        latest = _anchored(run_round(markets, quotes, {**kept, **latest.index}), anchors)
        rounds_left -= 1
        if rounds_left <= 0 and latest.prices.keys() <= priced:
            return latest
        priced.update(latest.prices)


def _levels(markets: MarketMap) -> list[list[MarketName]]:
    """The markets that depend on no cycle, grouped by the round in which they reach their final price."""
    waiting = {
        name: {feed.normalize_by for feed in market.feeds}
        for name, market in enabled_markets(markets).items()
    }
    levels = []
    while ready := [name for name, needs in waiting.items() if waiting.keys().isdisjoint(needs)]:
        levels.append(ready)
        for name in ready:
            del waiting[name]
    return levels


def _price(market: Market, quotes: ExchangeQuotes, previous: Index) -> MedianPrice | str:
    if not market.enabled:
        return "the market is disabled"
    outcomes = [_path(feed, quotes, previous) for feed in market.feeds]
    paths = sorted((each for each in outcomes if isinstance(each, PricePath)), key=lambda path: path.price)
    dropped = [each for each in outcomes if isinstance(each, DroppedFeed)]
    if len(paths) < market.min_provider_count:
        reasons = "; ".join(f"{feed}: {reason}" for feed, reason in dropped)
        return f"has {len(paths)} of the {market.min_provider_count} provider prices it needs ({reasons})"
    low, high = paths[(len(paths) - 1) // 2].price, paths[len(paths) // 2].price
    median = low if low == high else MONEY.divide(MONEY.add(low, high), 2)
    return MedianPrice(median, market.decimals, paths, dropped)


def _path(feed: ProviderConfig, quotes: ExchangeQuotes, previous: Index) -> PricePath | DroppedFeed:
    quote = quotes.usable(feed)
    if isinstance(quote, str):
        return DroppedFeed(feed, quote)
    normalizer = previous.get(feed.normalize_by) if feed.normalize_by else None
    if feed.normalize_by and normalizer is None:
        return DroppedFeed(feed, f"{feed.normalize_by} has no index price")
    price = (MONEY.divide if feed.invert else MONEY.multiply)(normalizer or ONE, quote)
    if not in_range(price):
        return DroppedFeed(feed, PRICE_OUT_OF_RANGE)
    return PricePath(feed, quote, normalizer, price)


def _anchored(result: Round, anchors: Collection[MarketName]) -> Round:
    """Drop the prices that lead back to no direct quote or anchor, since a cycle could pass one round for ever."""
    dependents: dict[MarketName | None, list[MarketName]] = defaultdict(list)
    for name, found in result.prices.items():
        for path in found.paths:
            dependents[path.feed.normalize_by].append(name)
    unanchored = dict.fromkeys(result.prices, "no direct quote anchors it")
    anchored = [*anchors, *dependents.pop(None, [])]
    while anchored:
        unanchored.pop(name := anchored.pop(), None)
        anchored += dependents.pop(name, [])
    prices = {name: found for name, found in result.prices.items() if name not in unanchored}
    return Round(prices, result.missing | unanchored)
