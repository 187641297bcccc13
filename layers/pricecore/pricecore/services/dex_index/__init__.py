"""The DEX index on a store. A `tick` is `poll_feeds` and then `publish`, which needs no provider."""

from pricecore.services.dex_index.feed import poll_feeds
from pricecore.services.dex_index.intake import accept_batch, handle, import_rows
from pricecore.services.dex_index.ticks import publish, tick

__all__ = ["accept_batch", "handle", "import_rows", "poll_feeds", "publish", "tick"]
