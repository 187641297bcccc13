"""Run the median index (ask each exchange once, price the markets, store the result), and read its last prices."""

from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal
from typing import Any

from pricecore.domain.instants import Millis, describe_duration, from_iso, iso
from pricecore.domain.prices import Granularity, Pair, Price
from pricecore.index.median.market_map import MarketMap, enabled_markets
from pricecore.index.median.rounds import ExchangeQuotes, run_tick
from pricecore.providers.outcomes import Found, Outcome
from pricecore.providers.protocols import Quote, QuoteSource
from pricecore.providers.registry import quote_adapter_name
from pricecore.services import provider_health
from pricecore.services.core import Core
from pricecore.services.indexes.rows import MEDIAN_SOURCE, write_index_rows
from pricecore.services.prices import plausibility
from pricecore.store.book import StoreBook
from pricecore.store.repositories.markets import StoredMap, get_map, get_tick, put_tick

# Go's zero time, which is what the Connect oracle sends before its first round.
_NEVER = "0001-01-01T00:00:00Z"


def tick(core: Core) -> dict[str, Any] | None:
    """Price the market map, write the rows and return the result. None, after one read, with no enabled market."""
    stored = get_map(core.store.records)
    if stored is None or not enabled_markets(stored.markets):
        return None
    quotes = _fetch_quotes(core, stored.markets)
    before = _previous_prices(core, stored, quotes.at)
    previous = {name: Decimal(found["price"]) for name, found in before.items()}
    # Only a directly quoted price outlasts the first round, so that ages cannot add up along a chain.
    lasting = [
        name for name, found in before.items() if any(not path["normalizeBy"] for path in found["paths"])
    ]
    result = run_tick(stored.markets, quotes, previous, lasting)
    priced = {
        name: (stored.pairs[name], price) for name, price in result.index.items() if name in stored.pairs
    }
    # The fault is the map's, so a market that passed in the last tick need not be checked again.
    misread = _misread(core, quotes.at, {name: each for name, each in priced.items() if name not in before})
    result = replace(
        result,
        prices={name: found for name, found in result.prices.items() if name not in misread},
        missing={**result.missing, **misread},
    )
    write_index_rows(
        core, MEDIAN_SOURCE, quotes.at, dict(priced[name] for name in priced if name not in misread)
    )
    document = {"at": iso(quotes.at), **result.to_json()}
    put_tick(core.store, {**document, "map": stored.digest})
    return document


def current_prices(core: Core) -> dict[str, Any]:
    """The last tick's prices. If it is too old or was for another map, every market is reported as missing."""
    stored, tick = get_map(core.store.records), get_tick(core.store.records)
    markets = stored.markets if stored else {}
    # Another map may scale by other decimals, so its tick says nothing of this one.
    if stored is None or tick is None or tick["map"] != stored.digest:
        reason = "no tick has run since the map was set. Try: pricecore index run"
        return {"at": None, "prices": {}, "missing": dict.fromkeys(markets, reason)}
    age = core.now() - from_iso(tick["at"])
    if age > core.settings.index_max_price_age:
        reason = f"expired: the last tick was {describe_duration(age)} ago. Try: pricecore index run"
        return {"at": tick["at"], "prices": {}, "missing": dict.fromkeys(markets, reason)}
    return {"at": tick["at"], "prices": tick["prices"], "missing": tick["missing"]}


def connect_prices(core: Core) -> dict[str, Any]:
    """`current_prices` in the format of Skip Connect's oracle. A price that would scale to 0 is left out."""
    current = current_prices(core)
    prices = {name: found["scaled"] for name, found in current["prices"].items() if found["scaled"] != "0"}
    return {"prices": prices, "timestamp": current["at"] or _NEVER, "version": "pricecore"}


def _previous_prices(core: Core, stored: StoredMap, at: Millis) -> Mapping[str, Any]:
    """The stored tick's prices as JSON, by market. Empty if it was for another map, has expired, or is after `at`."""
    tick = get_tick(core.store.records)
    if tick is None or tick["map"] != stored.digest:
        return {}
    is_current = 0 <= at - from_iso(tick["at"]) <= core.settings.index_max_price_age
    return dict(tick["prices"]) if is_current else {}


def _misread(core: Core, at: Millis, priced: Mapping[str, tuple[Pair, Decimal]]) -> dict[str, str]:
    """The markets whose price the store shows to be upside down or in the wrong unit, each with the reason."""
    book, reasons = StoreBook(core.store), {}
    book.bases({pair.token for pair, _ in priced.values()})
    for name, (pair, price) in priced.items():
        row = Price(*pair, at, Granularity.INTRADAY, price, MEDIAN_SOURCE)
        if misread := plausibility.misreading(plausibility.compare(book, [row])):
            # The index's own last row is no evidence: it may come from the map that has just been mended.
            last = core.store.prices.latest(pair, at)
            if not (last and last.source.endswith(MEDIAN_SOURCE) and last.price == misread.example.expected):
                reasons[name] = (
                    f"{misread}. Check the market's tickers and `invert`. "
                    "If the stored price is the wrong one, take it out with `pricecore prices withdraw`."
                )
    return reasons


def _fetch_quotes(core: Core, markets: MarketMap) -> ExchangeQuotes:
    """Fetch quotes with one call to each exchange, in parallel. An exchange that fails loses only its own quotes."""
    feeds = [feed for market in enabled_markets(markets).values() for feed in market.feeds]
    sources = {name: core.providers.quote_source(name) for name in {feed.provider for feed in feeds}}
    tickers: dict[QuoteSource, set[str]] = defaultdict(set)
    for feed in feeds:
        if source := sources[feed.provider]:
            tickers[source].add(feed.ticker)

    def ask(source: QuoteSource) -> Outcome[Mapping[str, Quote]]:
        return provider_health.ask(core, source.name, lambda: source.quotes(tickers[source]))

    with ThreadPoolExecutor(len(tickers) or 1) as workers:
        answers = dict(zip(tickers, workers.map(ask, tickers), strict=True))
    prices, failures = {}, {}
    for name, source in sources.items():
        if source is None:
            failures[name] = (
                "not in PRICECORE_PROVIDERS" if quote_adapter_name(name) else "no adapter for this provider"
            )
        elif isinstance(answer := answers[source], Found):
            prices[name] = answer.value
        else:
            failures[name] = f"{source.name} {answer.reason}"
    return ExchangeQuotes(core.now(), prices, failures, core.settings.index_max_price_age)
