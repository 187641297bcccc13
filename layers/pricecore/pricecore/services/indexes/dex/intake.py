"""The ways that trades come in: a request, a queue message and a file."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pricecore.domain.batching import in_batches
from pricecore.domain.errors import InvalidInput, TooLarge
from pricecore.index.dex.config import DexConfig
from pricecore.index.dex.summaries import by_pool_minute
from pricecore.index.dex.trade_reader import TradeCounts, TradeReader, rows_in
from pricecore.services.core import Core
from pricecore.services.indexes.dex.ingest import ingest

_log = logging.getLogger(__name__)

# A pool-minute costs two DynamoDB calls and 25 trades cost one. The 2,200 calls of the largest batch, made
# several at a time, fit well inside API Gateway's 30 seconds.
MAX_BATCH_TRADES = 5_000
MAX_BATCH_POOL_MINUTES = 1_000


@dataclass(frozen=True, slots=True)
class Receipt:
    counts: TradeCounts
    accepted: int

    def to_json(self) -> dict[str, Any]:
        duplicates = self.counts.rows - self.counts.refused - self.counts.filtered - self.accepted
        return {"accepted": self.accepted, "duplicates": duplicates, **self.counts.to_json()}


def accept_batch(core: Core, document: object, network: str | None = None) -> Receipt:
    """Keep the batch's good trades. One that is past a limit is refused whole, before any write."""
    rows = rows_in(document)
    if len(rows) > MAX_BATCH_TRADES:
        raise _too_large(f"has {len(rows):,} trades", MAX_BATCH_TRADES)
    reader = TradeReader(DexConfig(core.settings), network, core.now())
    minutes = by_pool_minute(reader.read(enumerate(rows, 1)))
    if len(minutes) > MAX_BATCH_POOL_MINUTES:
        raise _too_large(f"spans {len(minutes):,} pool-minutes", MAX_BATCH_POOL_MINUTES)
    return Receipt(reader.counts, ingest(core, minutes))


def handle(core: Core, message: object) -> None:
    """A queue message is a batch. One with no good trade at all fails, so that the dead-letter queue keeps it."""
    receipt = import_rows(core, enumerate(rows_in(message), 1))
    refusals = [f"Trade {position}: {reason}" for position, reason in receipt.counts.refusals]
    if receipt.counts.all_refused:
        raise InvalidInput(f"No trade in the message could be read. {refusals[0]}")
    for refusal in refusals:
        _log.warning("Refused. %s", refusal)


def import_rows(core: Core, rows: Iterable[tuple[int, object]], network: str | None = None) -> Receipt:
    """Any number of (position, row), a batch at a time. After an interruption, run it again."""
    reader = TradeReader(DexConfig(core.settings), network, core.now())
    accepted = 0
    for batch in in_batches(reader.read(rows), MAX_BATCH_TRADES):
        accepted += ingest(core, by_pool_minute(batch))
    return Receipt(reader.counts, accepted)


def _too_large(size: str, limit: int) -> TooLarge:
    advice = "Split it, or use `pricecore trades import`"
    return TooLarge(f"The batch {size}; the limit is {limit:,}. {advice}.", field="trades")
