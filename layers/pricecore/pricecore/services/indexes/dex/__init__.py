"""The DEX index on a store. Start at `ticks`, which runs it. Trades arrive through `intake` and `feed`."""

from pricecore.services.indexes.dex.intake import accept_batch, handle, import_rows
from pricecore.services.indexes.dex.ticks import publish, tick

__all__ = ["accept_batch", "handle", "import_rows", "publish", "tick"]
