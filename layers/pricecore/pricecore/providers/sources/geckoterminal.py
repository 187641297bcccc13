"""Fetch a DEX pool's latest trades from GeckoTerminal, and the symbols of their tokens."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from pricecore.domain.assets.chains import Chain
from pricecore.domain.instants import DAY, Millis
from pricecore.domain.json_input import whole_number
from pricecore.index.dex.row_fields import read_amount, read_time, read_transaction
from pricecore.index.dex.trades import Trade, source_pool
from pricecore.providers import reply_fields
from pricecore.providers.outcomes import Found, Outcome, returns_outcome
from pricecore.providers.transport.http import Http

NAME = "geckoterminal"

# A reply holds the latest trades up to this many, from no further back than this. There is no paging.
PAGE_SIZE = 300
DEPTH = DAY


class Swap(NamedTuple):
    """A trade as GeckoTerminal sends it, without the symbols and the protocol that `PoolLabels` adds."""

    time: Millis
    block: int
    position: int
    transaction: str
    tokens: tuple[str, str]
    amounts: tuple[Decimal, Decimal]


class TradePage(NamedTuple):
    swaps: list[Swap]
    unreadable: int

    @property
    def is_full(self) -> bool:
        return len(self.swaps) + self.unreadable >= PAGE_SIZE


class PoolLabels(NamedTuple):
    symbols: Mapping[str, str]
    protocol: str | None

    def trade(self, network: Chain, pool: str, swap: Swap) -> Trade:
        first, second = ((address, self.symbols.get(address)) for address in swap.tokens)
        place = source_pool(network.name, pool, self.protocol, first, second)
        return place.trade(swap.time, swap.block, swap.position, swap.transaction, *swap.amounts)


def latest_trades(http: Http, network: Chain, pool: str) -> Outcome[TradePage]:
    """Fetch a pool's latest trades. A malformed row is counted and skipped."""

    def read(document: Any) -> TradePage:
        outcomes = [returns_outcome(_swap)(network, row) for row in reply_fields.rows(document["data"])]
        swaps = [outcome.value for outcome in outcomes if isinstance(outcome, Found)]
        if outcomes and not swaps:
            raise ValueError("no row is a trade")
        return TradePage(swaps, len(outcomes) - len(swaps))

    return http.get(f"/api/v2/networks/{network.geckoterminal}/pools/{pool}/trades", None, read)


def pool_labels(http: Http, network: Chain, pool: str, token: str) -> Outcome[PoolLabels]:
    """Fetch a token's symbol, and a pool's protocol if that pool is among the token's largest."""

    def read(document: Any) -> PoolLabels:
        tokens = [each["attributes"] for each in document.get("included", []) if each["type"] == "token"]
        symbols = {
            network.token_address(each["address"], "address"): reply_fields.text(each["symbol"])
            for each in tokens
        }
        protocols = [
            reply_fields.text(each["relationships"]["dex"]["data"]["id"])
            for each in reply_fields.rows(document["data"])
            if each["attributes"]["address"].lower() == pool.lower()
        ]
        return PoolLabels({token: symbols.get(token) or ""}, next(iter(protocols), None))

    path = f"/api/v2/networks/{network.geckoterminal}/tokens/{token}/pools"
    return http.get(path, {"include": "base_token,quote_token"}, read)


def _swap(network: Chain, row: Any) -> Swap:
    given = row["attributes"]
    paid, received = (network.token_address(given[f"{leg}_token_address"], leg) for leg in ("from", "to"))
    if paid == received:
        raise ValueError("both legs are the same token")
    return Swap(
        read_time(given["block_timestamp"], "block_timestamp"),
        whole_number(given["block_number"], "block_number"),
        # An id ends with the trade's index and then a number that may change from one reply to the next.
        whole_number(row["id"].rsplit("_", 2)[1], "id"),
        read_transaction(given["tx_hash"], "tx_hash"),
        (paid, received),
        (read_amount(given["from_token_amount"], "from"), read_amount(given["to_token_amount"], "to")),
    )
