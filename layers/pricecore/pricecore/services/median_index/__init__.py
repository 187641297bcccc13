"""The median index on a store. A `tick` is `fetch_quotes` and then `publish`, which needs no provider."""

from pricecore.services.median_index.current import connect_prices, current_prices
from pricecore.services.median_index.maps import set_map, show_map
from pricecore.services.median_index.ticks import fetch_quotes, publish, tick

__all__ = ["connect_prices", "current_prices", "fetch_quotes", "publish", "set_map", "show_map", "tick"]
