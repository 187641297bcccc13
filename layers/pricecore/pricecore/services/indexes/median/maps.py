"""Set and show the median index's market map, and work out which pair of tokens each market prices."""

from dataclasses import replace
from typing import Any

from pricecore.domain.assets.builtin import HUB_SYMBOLS, builtin_tokens
from pricecore.domain.assets.currencies import UNAMBIGUOUS_CURRENCIES, minor_unit
from pricecore.domain.errors import AmbiguousToken, InvalidInput, invalid, quoted
from pricecore.domain.json_input import members, parse_json
from pricecore.domain.prices import Pair
from pricecore.domain.token_ids import (
    CRYPTO,
    FIAT,
    MANUAL_TYPES,
    MAX_SYMBOL_LENGTH,
    TokenId,
    parse_symbol,
    read_id,
    token_key,
    type_of,
)
from pricecore.index.median.map_reader import map_error, read_market_map
from pricecore.index.median.market_map import Market, MarketMap, MarketName, enabled_markets
from pricecore.index.median.review import review
from pricecore.services.core import Core
from pricecore.services.tokens.creation import ensure_tokens
from pricecore.services.tokens.identity.scoring import has_unconfirmed_address
from pricecore.services.tokens.names import TokenResolver
from pricecore.store.protocols import RecordReader
from pricecore.store.repositories import tokens
from pricecore.store.repositories.markets import StoredMap, get_map, put_map


def set_map(core: Core, document: object) -> dict[str, Any]:
    """Replace the map and create its coins. Every check comes before the first write."""
    markets = read_market_map(document)
    stored = StoredMap(markets, _resolve_pairs(core.store.records, markets))
    stored.check_size()
    document = _map_document(core, stored)
    ensure_tokens(core, {token for pair in stored.pairs.values() for token in pair})
    put_map(core.store, stored)
    return document


def show_map(core: Core) -> dict[str, Any]:
    return _map_document(core, get_map(core.store.records) or StoredMap({}, {}))


def _map_document(core: Core, stored: StoredMap) -> dict[str, Any]:
    found = review(stored.markets, lambda provider: core.providers.quote_source(provider) is not None)
    tokenless = [
        f"{name} names no token, so it is served but writes no price rows. Name one in its metadata_JSON."
        for name in enabled_markets(stored.markets)
        if name not in stored.pairs
    ]
    return {**stored.to_json(), **replace(found, warnings=found.warnings + tokenless).to_json()}


def _resolve_pairs(records: RecordReader, markets: MarketMap) -> dict[MarketName, Pair]:
    """The ids of the base and quote token that each enabled market's name means. No token is created."""
    names = TokenResolver(records)
    markets = enabled_markets(markets)
    names.prefetch({side for market in markets.values() for side in (market.base, market.quote)})
    owners: dict[Pair, MarketName] = {}
    faults: dict[MarketName, InvalidInput] = {}
    for name, market in markets.items():
        try:
            if (pair := _pair_of(names, market)) and owners.setdefault(pair, name) != name:
                raise InvalidInput(f"it is {pair}, and so is {quoted(owners[pair])}.")
        except InvalidInput as error:
            faults[name] = error
    if faults:
        ambiguous = all(isinstance(error, AmbiguousToken) for error in faults.values())
        reasons = {name: str(error) for name, error in faults.items()}
        raise map_error(reasons, AmbiguousToken if ambiguous else InvalidInput)
    return {name: pair for pair, name in owners.items()}


def _pair_of(names: TokenResolver, market: Market) -> Pair | None:
    stated = _stated_ids(market)
    base = _token(names, stated.get("base", market.base), "base")
    quote = _token(names, stated.get("quote", market.quote), "quote")
    if base is None or quote is None:
        return None
    if base == quote:
        raise InvalidInput(f"both of its sides are {base}.")
    if type_of(base) in MANUAL_TYPES:
        raise invalid("base", base, "is priced by hand, never by an index")
    return Pair(base, quote)


def _stated_ids(market: Market) -> dict[str, str]:
    """The token ids that a market's `metadata_JSON.pricecore` gives for its base and quote."""
    # Skip Connect ignores this metadata, so the same map still works there.
    metadata = parse_json(market.metadata or "{}", "metadata_JSON")
    stated = members(metadata.get("pricecore", {}), "metadata_JSON.pricecore")
    for side, name in stated.items():
        if side not in ("base", "quote"):
            raise invalid("metadata_JSON.pricecore", side, "is neither base nor quote")
        if not isinstance(name, str) or read_id(name) is None:
            raise invalid(f"metadata_JSON.pricecore.{side}", name, "is not a token id such as crypto:BTC")
    return stated


def _token(names: TokenResolver, name: str, side: str) -> TokenId | None:
    """The token that one side of a market means, or None if its name cannot identify one."""
    if ":" in name and read_id(name):
        return names.priced_token(name, field=side)
    # `SYMBOL,VENUE,ADDRESS` names no chain and has lost its address's letter case, and a symbol is not proof.
    if "," in name or len(name) > MAX_SYMBOL_LENGTH:
        return None
    symbol = parse_symbol(name, side)
    if symbol in HUB_SYMBOLS:
        return names.token(symbol, side)
    candidates = _candidates(names.records, symbol)
    if len(candidates) > 1:
        raise _ambiguous(symbol, f"could be {' or '.join(candidates)}", side, candidates[0])
    token = tokens.get_token(names.records, candidates[0])
    if token and token.is_suspected_scam:
        raise _ambiguous(symbol, f"would be {token.id}, a suspected scam", side, token.id)
    if token and has_unconfirmed_address(token):
        raise _ambiguous(symbol, f"would be {token.id}, whose contract nobody has confirmed", side, token.id)
    return candidates[0]


def _candidates(records: RecordReader, symbol: str) -> list[TokenId]:
    found = set(tokens.symbol_candidates(records, symbol))
    currency = token_key(FIAT, symbol).id
    if currency in builtin_tokens() or minor_unit(symbol):
        found.add(currency)
    if symbol not in UNAMBIGUOUS_CURRENCIES:
        found.add(token_key(CRYPTO, symbol).id)
    return sorted(found)


def _ambiguous(symbol: str, doubt: str, side: str, example: TokenId) -> AmbiguousToken:
    metadata = rf'"metadata_JSON": "{{\"pricecore\": {{\"{side}\": \"{example}\"}}}}"'
    return AmbiguousToken(f"{symbol} {doubt}. Say which token is meant, in its ticker: {metadata}")
