"""A tick: ask each exchange once, run the rounds, and store the result."""

from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from pricecore.domain.instants import Millis, iso
from pricecore.domain.settings import Settings
from pricecore.index.median.market_map import MarketMap, enabled_markets
from pricecore.index.median.rounds import MAX_PRICE_AGE, Quotes, run_tick
from pricecore.providers.outcomes import Found, Outcome
from pricecore.providers.protocols import Quote, QuoteSource
from pricecore.providers.registry import quote_adapter
from pricecore.services import provider_health
from pricecore.services.core import Core
from pricecore.services.index_rows import MEDIAN_SOURCE, write_index_rows
from pricecore.store.markets import StoredMap, get_map, put_tick


def max_price_age(settings: Settings) -> Millis:
    return settings.duration("INDEX_MAX_PRICE_AGE", MAX_PRICE_AGE)


def tick(core: Core) -> dict[str, Any] | None:
    """None, after one read, if no map has a market to price."""
    stored = get_map(core.store.records)
    if stored is None or not enabled_markets(stored.markets):
        return None
    return _publish(core, stored, _fetch_quotes(core, stored.markets))


def _fetch_quotes(core: Core, markets: MarketMap) -> Quotes:
    """One batched call to each exchange, all at once. An exchange that fails costs only its own paths."""
    feeds = [feed for market in enabled_markets(markets).values() for feed in market.feeds]
    sources = {name: core.providers.quote_source(name) for name in {feed.provider for feed in feeds}}
    tickers: dict[QuoteSource, set[str]] = defaultdict(set)
    for feed in feeds:
        if source := sources[feed.provider]:
            tickers[source].add(feed.ticker)
    answers = _ask_all(core, tickers)
    prices, failures = {}, {}
    for name, source in sources.items():
        if source is None:
            failures[name] = (
                "not in PRICECORE_PROVIDERS" if quote_adapter(name) else "no adapter for this provider"
            )
        elif isinstance(answer := answers[source], Found):
            prices[name] = answer.value
        else:
            failures[name] = f"{source.name} {answer.reason}"
    return Quotes(core.now(), prices, failures, max_price_age(core.settings))


def _publish(core: Core, stored: StoredMap, quotes: Quotes) -> dict[str, Any]:
    """Price the map from these quotes, write the rows, and make this the tick that is served."""
    # Always from cold, so that the same quotes give the same prices whatever earlier ticks found.
    result = run_tick(stored.markets, quotes, previous={})
    rows = {stored.pairs[name]: price for name, price in result.index.items() if name in stored.pairs}
    write_index_rows(core, MEDIAN_SOURCE, quotes.at, rows)
    document = {"at": iso(quotes.at), **result.to_json()}
    put_tick(core.store, {**document, "map": stored.digest})
    return document


def _ask_all(
    core: Core, tickers: Mapping[QuoteSource, set[str]]
) -> dict[QuoteSource, Outcome[Mapping[str, Quote]]]:
    def ask(source: QuoteSource) -> Outcome[Mapping[str, Quote]]:
        return provider_health.ask(core, source.name, lambda: source.quotes(tickers[source]))

    with ThreadPoolExecutor(len(tickers) or 1) as workers:
        return dict(zip(tickers, workers.map(ask, tickers), strict=True))
