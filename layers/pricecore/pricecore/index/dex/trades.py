"""Pools and trades, in the one form that every source's rows are parsed into."""

from decimal import Decimal
from typing import NamedTuple

from pricecore.domain.errors import InvalidInput
from pricecore.domain.instants import Millis
from pricecore.domain.token_ids import MAX_SYMBOL_LENGTH, parse_symbol, parse_text
from pricecore.index.dex.config import Asset


class Pool(NamedTuple):
    """Two tokens in one pool, `a` having the lesser address. Which is the base is decided at each tick.

    A contract that holds more tokens (Curve, Uniswap v4's manager) is a pool for each pair of them.
    """

    network: str
    a: str
    b: str
    address: str

    @property
    def assets(self) -> tuple[Asset, Asset]:
        return Asset(self.network, self.a), Asset(self.network, self.b)


class Labels(NamedTuple):
    """What the source calls a pool's tokens and its protocol. Anyone can choose these, so they decide nothing."""

    a: str
    b: str
    protocol: str


class Trade(NamedTuple):
    """One swap in a pool, with unsigned amounts in whole tokens. A pool's trades sort in the order they happened.

    `position` is the place in the block, and `transaction` is empty where the position alone is unique.
    """

    pool: Pool
    time: Millis
    block: int
    position: int
    transaction: str
    a: Decimal
    b: Decimal
    labels: Labels

    def is_above_dust(self, dust: Decimal) -> bool:
        """Whether the index uses this trade: neither amount is zero or dust. The index has no other filter."""
        smaller = min(self.a, self.b)
        return smaller > 0 and smaller >= dust


class SourcePool(NamedTuple):
    """A pool as one source lists its tokens, which may be the other way round from ours."""

    pool: Pool
    labels: Labels
    flipped: bool

    def trade(
        self, time: Millis, block: int, position: int, transaction: str, first: Decimal, second: Decimal
    ) -> Trade:
        if self.flipped:
            first, second = second, first
        return Trade(self.pool, time, block, position, transaction, first, second, self.labels)


def source_pool(
    network: str, pool: str, protocol: object, first: tuple[str, object], second: tuple[str, object]
) -> SourcePool:
    """Build a `SourcePool` from two tokens in the source's order, each as (validated address, raw symbol)."""
    if first[0] == second[0]:
        raise InvalidInput("Both legs are the same token.")
    flipped = first[0] > second[0]
    (a, symbol_a), (b, symbol_b) = (second, first) if flipped else (first, second)
    labels = Labels(_label(symbol_a, a[:10]), _label(symbol_b, b[:10]), _label(protocol, "unknown"))
    return SourcePool(Pool(network, a, b, pool), labels, flipped)


def _label(value: object, otherwise: str) -> str:
    """The value as a label, or `otherwise` if it is empty, too long or invisible, as some real tokens' symbols are."""
    try:
        parse_symbol(parse_symbol(value))
        return parse_text(value, "label", MAX_SYMBOL_LENGTH)
    except InvalidInput:
        return otherwise
