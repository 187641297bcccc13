"""Find the weak spots of a valid market map: cycles, unsupported providers, and markets that cannot be priced."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pricecore.index.median.market_map import Market, MarketMap, MarketName, enabled_markets


@dataclass(frozen=True, slots=True)
class Review:
    """What `review` found. Each of `cycles` is a group of markets that all depend on one another."""

    cycles: list[list[MarketName]]
    skipped_providers: dict[str, int]
    unsatisfiable: dict[MarketName, str]
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        return {
            "cycles": self.cycles,
            "skippedProviders": self.skipped_providers,
            "unsatisfiable": self.unsatisfiable,
            "warnings": self.warnings,
        }


def review(markets: MarketMap, is_supported: Callable[[str], bool]) -> Review:
    """Review a map's enabled markets. `is_supported` says whether a provider of that name can be asked for quotes."""
    markets = enabled_markets(markets)
    providers = Counter(feed.provider for market in markets.values() for feed in market.feeds)
    skipped = {name: count for name, count in sorted(providers.items()) if not is_supported(name)}
    warnings = list(_unit_mismatches(markets))
    return Review(_cycles(markets), skipped, _unsatisfiable(markets, skipped), warnings)


def _unsatisfiable(markets: MarketMap, skipped: Mapping[str, int]) -> dict[MarketName, str]:
    """The markets that get no price even if every supported exchange quotes every ticker, each with the reason."""
    waiting = dict(markets)

    def usable(market: Market) -> int:
        return sum(feed.provider not in skipped and feed.normalize_by not in waiting for feed in market.feeds)

    def why(market: Market) -> str:
        ours = [feed for feed in market.feeds if feed.provider not in skipped]
        needs = f"min_provider_count is {market.min_provider_count}"
        if len(ours) < market.min_provider_count:
            return f"{needs}, and the exchanges in use serve {len(ours)} of its {len(market.feeds)} configs"
        blockers = sorted({feed.normalize_by for feed in ours if feed.normalize_by in waiting})
        return f"{needs}, and it waits on {', '.join(blockers)}, which can never be priced first"

    while ready := [name for name, market in waiting.items() if usable(market) >= market.min_provider_count]:
        for name in ready:
            del waiting[name]
    return {name: why(market) for name, market in waiting.items()}


def _cycles(markets: MarketMap) -> list[list[MarketName]]:
    needs = {
        name: {feed.normalize_by for feed in market.feeds if feed.normalize_by}
        for name, market in markets.items()
    }
    reach = {name: _reachable(name, needs) for name in set().union(*needs.values())}
    groups: list[list[MarketName]] = []
    for name in sorted(reach):
        if name in reach[name] and not any(name in group for group in groups):
            groups.append(sorted(other for other in reach[name] if name in reach[other]))
    return groups


def _reachable(start: MarketName, needs: Mapping[MarketName, set[MarketName]]) -> set[MarketName]:
    found: set[MarketName] = set()
    frontier = [start]
    while frontier:
        new = needs[frontier.pop()] - found
        found |= new
        frontier += new
    return found


def _unit_mismatches(markets: MarketMap) -> Iterator[str]:
    for name, market in markets.items():
        for feed in market.feeds:
            if feed.normalize_by and (unit := markets[feed.normalize_by].quote) != market.quote:
                yield f"{name}: {feed} is normalised by {feed.normalize_by}, so it is in {unit}, not {market.quote}."
