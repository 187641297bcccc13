"""The median index on a store. Start at `ticks`, which runs it; `maps` sets the market map."""

from pricecore.services.indexes.median.maps import set_map, show_map
from pricecore.services.indexes.median.ticks import connect_prices, current_prices, tick

__all__ = ["connect_prices", "current_prices", "set_map", "show_map", "tick"]
