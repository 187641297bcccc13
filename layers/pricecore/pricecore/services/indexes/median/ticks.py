"""A tick: ask each exchange once, run the rounds, and store the result."""

from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from pricecore.domain.instants import describe_duration, from_iso, iso
from pricecore.index.median.market_map import MarketMap, enabled_markets
from pricecore.index.median.rounds import ExchangeQuotes, run_tick
from pricecore.providers.outcomes import Found, Outcome
from pricecore.providers.protocols import Quote, QuoteSource
from pricecore.providers.registry import quote_adapter
from pricecore.services import provider_health
from pricecore.services.core import Core
from pricecore.services.indexes.rows import MEDIAN_SOURCE, write_index_rows
from pricecore.store.repositories.markets import StoredMap, get_map, get_tick, put_tick


def tick(core: Core) -> dict[str, Any] | None:
    """None, after one read, if no map has a market to price."""
    stored = get_map(core.store.records)
    if stored is None or not enabled_markets(stored.markets):
        return None
    return _publish(core, stored, _fetch_quotes(core, stored.markets))


def _fetch_quotes(core: Core, markets: MarketMap) -> ExchangeQuotes:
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
    return ExchangeQuotes(core.now(), prices, failures, core.settings.index_max_price_age)


def _publish(core: Core, stored: StoredMap, quotes: ExchangeQuotes) -> dict[str, Any]:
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


# Go's zero time, which is what Connect sends before its first round.
_NEVER = "0001-01-01T00:00:00Z"


def current_prices(core: Core) -> dict[str, Any]:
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
    """In the shape of Connect's oracle. A price too small for its market's decimals is left out, not 0."""
    current = current_prices(core)
    prices = {name: found["scaled"] for name, found in current["prices"].items() if found["scaled"] != "0"}
    return {"prices": prices, "timestamp": current["at"] or _NEVER, "version": "pricecore"}
