"""Set and show the market map."""

from dataclasses import replace
from typing import Any

from pricecore.index.median.map_reader import read_market_map
from pricecore.index.median.market_map import enabled_markets
from pricecore.index.median.review import review
from pricecore.services.core import Core
from pricecore.services.median_index.sides import resolve_pairs
from pricecore.services.token_creation import ensure_tokens
from pricecore.store.markets import StoredMap, get_map, put_map


def set_map(core: Core, document: object) -> dict[str, Any]:
    """Replace the map and create its coins. Every check comes before the first write."""
    markets = read_market_map(document)
    stored = StoredMap(markets, resolve_pairs(core.store.records, markets))
    stored.check_size()
    described = _described(core, stored)
    ensure_tokens(core, {token for pair in stored.pairs.values() for token in pair})
    put_map(core.store, stored)
    return described


def show_map(core: Core) -> dict[str, Any]:
    return _described(core, get_map(core.store.records) or StoredMap({}, {}))


def _described(core: Core, stored: StoredMap) -> dict[str, Any]:
    found = review(stored.markets, lambda provider: core.providers.quote_source(provider) is not None)
    tokenless = [
        f"{name} names no token, so it is served but writes no price rows. Name one in its metadata_JSON."
        for name in enabled_markets(stored.markets)
        if name not in stored.pairs
    ]
    return {**stored.to_json(), **replace(found, warnings=found.warnings + tokenless).to_json()}
