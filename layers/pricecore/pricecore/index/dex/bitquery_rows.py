"""Bitquery's DEXTrades rows, for EVM chains and Solana, as GraphQL nests them or a bulk export flattens them."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from pricecore.domain.assets.chains import EVM_COIN, SOLANA, Chain
from pricecore.domain.errors import InvalidInput
from pricecore.domain.json_input import whole_number
from pricecore.index.dex.config import Asset, DexConfig
from pricecore.index.dex.row_fields import CACHED_POOLS, hashable, read_amount, read_time, read_transaction
from pricecore.index.dex.trades import SourcePool, Trade, source_pool

# Bitquery numbers a trade within its transaction. This puts the transaction's place in the block first.
_TRADES_PER_TRANSACTION = 100_000
_SIDES = ("Buy", "Sell")
_SUCCESS = ("TransactionStatus.Success", "Transaction.Result.Success", "Trade.Success")
# The fields that may name the pool, the most specific first. An aggregator's row on Solana has only its program.
_POOL = ("Trade.PoolId", "Trade.Dex.SmartContract", "Trade.Market.MarketAddress", "Trade.Dex.ProgramAddress")
_DEEPEST_FIELD = 4


class BitqueryRows:
    def __init__(self, config: DexConfig, network: Chain | None) -> None:
        self._config = config
        self._network = network
        self._pool = lru_cache(CACHED_POOLS, typed=True)(self._check_pool)

    def read(self, given: Mapping[str, Any]) -> Trade | None:
        """Parse one row into a trade. None if its transaction failed, and so traded nothing."""
        row = _flattened(given)
        solana = "Trade.Buy.Currency.MintAddress" in row
        if any(str(row.get(name)).lower() == "false" for name in _SUCCESS):
            return None
        address = "MintAddress" if solana else "SmartContract"
        tokens = [row.get(f"Trade.{side}.Currency.{name}") for side in _SIDES for name in (address, "Symbol")]
        network = SOLANA.name if solana else row.get("ChainId", row.get("network"))
        pool = next((row[name] for name in _POOL if row.get(name) not in (None, "", "0x")), None)
        names = (network, pool, row.get("Trade.Dex.ProtocolName"), *tokens)
        place = whole_number(row.get("Transaction.Index", 0), "Transaction.Index") * _TRADES_PER_TRANSACTION
        height, transaction = ("Slot", "Signature") if solana else ("Number", "Hash")
        return self._pool(*map(hashable, names)).trade(
            read_time(row.get("Block.Time"), "Block.Time"),
            whole_number(row.get(f"Block.{height}", 0), f"Block.{height}"),
            place + whole_number(row.get("Trade.Index"), "Trade.Index"),
            read_transaction(row.get(f"Transaction.{transaction}"), f"Transaction.{transaction}"),
            read_amount(row.get("Trade.Buy.Amount"), "Trade.Buy.Amount"),
            read_amount(row.get("Trade.Sell.Amount"), "Trade.Sell.Amount"),
        )

    def _check_pool(self, name: object, pool: object, protocol: object, *tokens: object) -> SourcePool:
        named = self._network if name is None else self._config.network(name)
        network = named or self._network_of(tokens[::2])
        first = network.token_address(tokens[0], "Trade.Buy.Currency's address"), tokens[1]
        second = network.token_address(tokens[2], "Trade.Sell.Currency's address"), tokens[3]
        field = "The pool (Trade.Dex.SmartContract or Trade.Market.MarketAddress)"
        return source_pool(network.name, network.pool_address(pool, field), protocol, first, second)

    def _network_of(self, addresses: Iterable[object]) -> Chain:
        """Infer the network of an EVM row that names none, from token addresses known on only one network."""
        networks = self._config.networks
        candidates = [
            {name for name in networks if Asset(name, address) in self._config.known}
            for address in {str(address).lower() for address in addresses} - {EVM_COIN}
        ]
        possible = set(networks).intersection(*filter(None, candidates))
        if len(possible) != 1:
            raise InvalidInput(
                "The row does not say its network. Select ChainId in the query, or give the network."
            )
        return networks[possible.pop()]


def _flattened(row: Mapping[str, Any], prefix: str = "", depth: int = 1) -> dict[str, Any]:
    """Flatten a row to dotted keys: nested fields and an export's `Trade_Buy_Amount` both become `Trade.Buy.Amount`."""
    flat = {}
    for name, value in row.items():
        if isinstance(value, dict) and depth < _DEEPEST_FIELD:
            flat.update(_flattened(value, f"{prefix}{name}.", depth + 1))
        elif value is not None:
            flat[prefix + name.replace("_", ".")] = value
    return flat
