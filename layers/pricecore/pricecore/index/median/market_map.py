"""A market map: which markets to price, and from which exchange tickers. The layout is Skip Connect's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

# `BASE/QUOTE`, such as `BTC/USD`.
MarketName = str


@dataclass(frozen=True, slots=True)
class ProviderConfig:
    """One of a market's provider configs: a ticker, and how its quote becomes the market's price."""

    provider: str
    ticker: str
    invert: bool = False
    normalize_by: MarketName | None = None
    metadata: str = ""

    def __str__(self) -> str:
        return f"{self.provider} {self.ticker}"

    def to_json(self) -> dict[str, Any]:
        optional = {
            "normalize_by_pair": self.normalize_by and _pair_json(self.normalize_by),
            "invert": self.invert,
            "metadata_JSON": self.metadata,
        }
        given = {name: value for name, value in optional.items() if value}
        return {"name": self.provider, "off_chain_ticker": self.ticker, **given}


@dataclass(frozen=True, slots=True)
class Market:
    base: str
    quote: str
    decimals: int
    min_provider_count: int
    feeds: tuple[ProviderConfig, ...]
    enabled: bool = True
    metadata: str = ""

    @property
    def name(self) -> MarketName:
        return f"{self.base}/{self.quote}"

    def to_json(self) -> dict[str, Any]:
        ticker = {
            "currency_pair": _pair_json(self.name),
            "decimals": self.decimals,
            "min_provider_count": self.min_provider_count,
            "enabled": self.enabled,
            **({"metadata_JSON": self.metadata} if self.metadata else {}),
        }
        return {"ticker": ticker, "provider_configs": [feed.to_json() for feed in self.feeds]}


MarketMap = Mapping[MarketName, Market]


def enabled_markets(markets: MarketMap) -> MarketMap:
    return {name: market for name, market in markets.items() if market.enabled}


def map_to_json(markets: MarketMap) -> dict[str, Any]:
    """A market map as JSON, in the form of Skip Connect's own files."""
    return {"markets": {name: market.to_json() for name, market in markets.items()}}


def _pair_json(name: MarketName) -> dict[str, str]:
    base, quote = name.split("/")
    return {"Base": base, "Quote": quote}
