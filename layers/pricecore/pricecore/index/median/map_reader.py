"""Read and validate a market map in any of Skip Connect's JSON forms: a file, an HTTP reply or a chain's genesis."""

from collections.abc import Iterator, Mapping
from typing import Any

from pricecore.domain.errors import InvalidInput, TooLarge, invalid, quoted
from pricecore.domain.json_input import members, parse_json, whole_number
from pricecore.index.median.market_map import Market, MarketMap, MarketName, ProviderConfig

MAX_MARKETS = 2_000
MAX_FEEDS = 10_000
MAX_DECIMALS = 36
_MAX_NAME_BYTES = 256
_MAX_METADATA_BYTES = 16_384
_MOST_FAULTS_SHOWN = 20

_WRAPPERS = ("app_state", "marketmap", "market_map", "marketMap")


def read_market_map(document: object) -> MarketMap:
    """Parse a market map. If any market is invalid, raises one error that lists the invalid markets."""
    entries = _entries(document)
    _check_size(entries)
    markets, faults = {}, {}
    for name, entry in entries.items():
        try:
            markets[name] = _market(name, entry)
        except InvalidInput as error:
            faults[name] = str(error)
    if faults := faults | dict(_normaliser_faults(markets, entries)):
        raise map_error(faults)
    return markets


def map_error(faults: Mapping[MarketName, str], kind: type[InvalidInput] = InvalidInput) -> InvalidInput:
    shown = list(faults.items())[:_MOST_FAULTS_SHOWN]
    lines = [f"Market {quoted(name)}: {fault}" for name, fault in shown]
    if len(faults) > len(shown):
        lines.append(f"{len(faults) - len(shown):,} more markets have faults.")
    errors = [{"market": name[: 2 * _MAX_NAME_BYTES + 1], "reason": fault} for name, fault in shown]
    return kind("\n".join(lines), field="markets", errors=errors)


def _entries(document: object) -> dict[str, Any]:
    root = members(document, "The market map")
    for wrapper in _WRAPPERS:
        if "markets" not in root and isinstance(root.get(wrapper), dict):
            root = root[wrapper]
    if "markets" not in root and "tickers" in root:
        raise InvalidInput(
            "This is a Slinky v0.3 map (tickers, providers, paths). Give a v1 or v2 map, which has `markets`.",
            field="markets",
        )
    return members(root.get("markets"), "markets")


def _check_size(entries: Mapping[str, Any]) -> None:
    if len(entries) > MAX_MARKETS:
        raise TooLarge(
            f"The map has {len(entries):,} markets; the limit is {MAX_MARKETS:,}.", field="markets"
        )
    # However it is spelt, `provider_configs` is a market's only list.
    given = (member for entry in entries.values() if isinstance(entry, dict) for member in entry.values())
    if sum(len(member) for member in given if isinstance(member, list)) > MAX_FEEDS:
        raise TooLarge(f"The map has more than {MAX_FEEDS:,} provider configs.", field="markets")


def _market(name: str, entry: object) -> Market:
    given = _fields(entry, "the market", "ticker", "provider_configs")
    ticker_fields = ("currency_pair", "decimals", "min_provider_count", "enabled", "metadata_JSON")
    ticker = _fields(given.get("ticker"), "ticker", *ticker_fields)
    base, quote = _pair(ticker.get("currency_pair"), "currency_pair")
    if name != f"{base}/{quote}":
        raise InvalidInput(f"its key is not its ticker's pair, {quoted(f'{base}/{quote}')}.")
    decimals = whole_number(ticker.get("decimals"), "decimals")
    if not 1 <= decimals <= MAX_DECIMALS:
        raise invalid("decimals", decimals, f"is not from 1 to {MAX_DECIMALS}")
    feeds = _provider_configs(given.get("provider_configs", []))
    minimum = whole_number(ticker.get("min_provider_count"), "min_provider_count")
    if not 1 <= minimum <= len(feeds):
        reason = f"is not from 1 to the number of provider_configs, {len(feeds)}"
        raise invalid("min_provider_count", minimum, reason)
    enabled = _flag(ticker.get("enabled", True), "enabled")
    return Market(base, quote, decimals, minimum, feeds, enabled, _metadata(ticker, "ticker"))


def _provider_configs(configs: object) -> tuple[ProviderConfig, ...]:
    if not isinstance(configs, list):
        raise InvalidInput("provider_configs is not a list.")
    feeds: dict[str, ProviderConfig] = {}
    for index, config in enumerate(configs):
        feed = _provider_config(config, f"provider_configs[{index}]")
        if feeds.setdefault(feed.provider + feed.ticker, feed) is not feed:
            raise invalid(f"provider_configs[{index}]", feed, "is a duplicate of an earlier provider config")
    return tuple(feeds.values())


def _provider_config(config: object, field: str) -> ProviderConfig:
    given = _fields(config, field, "name", "off_chain_ticker", "normalize_by_pair", "invert", "metadata_JSON")
    normaliser = given.get("normalize_by_pair")
    return ProviderConfig(
        provider=_name(given.get("name"), f"{field}.name"),
        ticker=_name(given.get("off_chain_ticker"), f"{field}.off_chain_ticker"),
        invert=_flag(given.get("invert", False), f"{field}.invert"),
        normalize_by=None
        if normaliser is None
        else "/".join(_pair(normaliser, f"{field}.normalize_by_pair")),
        metadata=_metadata(given, field),
    )


def _normaliser_faults(markets: MarketMap, entries: Mapping[str, Any]) -> Iterator[tuple[MarketName, str]]:
    for name, market in markets.items():
        for other in (feed.normalize_by for feed in market.feeds if feed.normalize_by):
            if other not in entries:
                yield name, f"normalize_by_pair {quoted(other)} is not in the map."
            elif market.enabled and other in markets and not markets[other].enabled:
                yield name, f"normalize_by_pair {quoted(other)} is not enabled, and this market is."


def _fields(value: object, field: str, *names: str) -> dict[str, Any]:
    """An object's non-null members, keyed by `names`. Protobuf's camel-case spellings are accepted too.

    An unknown member is refused, because a misspelt `invert` would otherwise turn a price upside down.
    """
    spellings = {name.replace("_", "").lower(): name for name in names}
    found = {}
    for spelling, member in members(value, field).items():
        name = spellings.get(spelling.replace("_", "").lower())
        if name is None:
            raise InvalidInput(
                f"{field} has an unknown member {quoted(spelling)}; it takes {', '.join(names)}."
            )
        if name in found:
            raise InvalidInput(f"{field} gives {name} twice.")
        found[name] = member
    return {name: member for name, member in found.items() if member is not None}


def _pair(value: object, field: str) -> tuple[str, str]:
    given = _fields(value, field, "Base", "Quote")
    return _side(given.get("Base"), f"{field}.Base"), _side(given.get("Quote"), f"{field}.Quote")


def _side(value: object, field: str) -> str:
    side = _name(value, field)
    if side != side.upper():
        raise invalid(field, side, "is not upper case")
    if "/" in side:
        raise invalid(field, side, "holds a slash")
    if "," in side and side.count(",") != 2:
        raise invalid(field, side, "holds commas, so it needs exactly three parts: SYMBOL,VENUE,ADDRESS")
    return side


def _name(value: object, field: str) -> str:
    if value is None or (isinstance(value, str) and not value.strip()):
        raise InvalidInput(f"{field} is empty.")
    if not isinstance(value, str) or not value.isprintable():
        raise invalid(field, value, "is not printable text")
    if len(value.encode()) > _MAX_NAME_BYTES:
        raise invalid(field, value, f"is longer than {_MAX_NAME_BYTES} bytes")
    return value


def _flag(value: object, field: str) -> bool:
    if not isinstance(value, bool):
        raise invalid(field, value, "is not true or false")
    return value


def _metadata(given: Mapping[str, Any], owner: str) -> str:
    text, field = given.get("metadata_JSON", ""), f"{owner}.metadata_JSON"
    if not isinstance(text, str):
        raise InvalidInput(f"{field} is not a string that holds JSON.")
    if len(text.encode(errors="replace")) > _MAX_METADATA_BYTES:
        raise InvalidInput(f"{field} is longer than {_MAX_METADATA_BYTES:,} bytes.")
    if text and not isinstance(parse_json(text, field), dict):
        raise invalid(field, text, "is not a JSON object")
    return text
