"""The median index on a store."""

from pricecore.services.median_index.current import connect_prices, current_prices
from pricecore.services.median_index.maps import set_map, show_map
from pricecore.services.median_index.ticks import tick

__all__ = ["connect_prices", "current_prices", "set_map", "show_map", "tick"]
