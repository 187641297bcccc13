"""The latest tick as it is served. A price that has expired is missing, never current."""

from typing import Any

from pricecore.domain.instants import describe_duration, from_iso
from pricecore.services.core import Core
from pricecore.services.median_index.ticks import max_price_age
from pricecore.store.markets import get_map, get_tick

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
    if age > max_price_age(core.settings):
        reason = f"expired: the last tick was {describe_duration(age)} ago. Try: pricecore index run"
        return {"at": tick["at"], "prices": {}, "missing": dict.fromkeys(markets, reason)}
    return {"at": tick["at"], "prices": tick["prices"], "missing": tick["missing"]}


def connect_prices(core: Core) -> dict[str, Any]:
    """In the shape of Connect's oracle. A price too small for its market's decimals is left out, not 0."""
    current = current_prices(core)
    prices = {name: found["scaled"] for name, found in current["prices"].items() if found["scaled"] != "0"}
    return {"prices": prices, "timestamp": current["at"] or _NEVER, "version": "pricecore"}
