"""The DEX index on a store. A `tick` polls the feed and then calls `publish`, which needs no provider."""

from pricecore.services.dex_index.intake import accept_batch, handle, import_rows
from pricecore.services.dex_index.ticks import publish, tick

__all__ = ["accept_batch", "handle", "import_rows", "publish", "tick"]
