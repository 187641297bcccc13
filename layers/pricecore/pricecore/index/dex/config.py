"""The DEX index's configuration: its networks, its known assets and the dust threshold."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from pricecore.domain.assets.chains import DEX_CHAINS, Chain
from pricecore.domain.assets.contracts import KNOWN_CONTRACTS, Role
from pricecore.domain.errors import invalid
from pricecore.domain.json_input import required
from pricecore.domain.prices import parse_choice
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import CHAIN_ID_PATTERN, CRYPTO, TokenId, parse_symbol, token_key

_NETWORK_ENTRY = re.compile(f"([a-z][a-z0-9_-]{{0,31}})=({CHAIN_ID_PATTERN})")
_ASSET_ENTRY = re.compile(r"([^:=]+):([^:=]+)=([^:=]+)(?::([^:=]+))?")


class Asset(NamedTuple):
    """A token on one network, identified by its address. Its symbol is only a label, so it is left out."""

    network: str
    address: str


class KnownAsset(NamedTuple):
    currency: TokenId
    role: Role
    symbol: str | None = None


class DexConfig:
    """The built-in networks and assets, extended by `PRICECORE_DEX_NETWORKS` and `PRICECORE_DEX_ASSETS`."""

    def __init__(self, settings: Settings) -> None:
        self.dust = settings.dex_dust
        self.networks = dict(DEX_CHAINS)
        self._spellings = {name: chain for chain in DEX_CHAINS.values() for name in _spellings(chain)}
        for entry in settings.dex_networks or []:
            self._add_network(entry)
        self.known: Mapping[Asset, KnownAsset] = {
            Asset(each.chain.name, each.address): KnownAsset(coin_id(each.currency), each.role, each.symbol)
            for each in KNOWN_CONTRACTS
            if each.role
        } | dict(map(self._asset, settings.dex_assets or []))

    def network(self, value: object, field: str = "network") -> Chain:
        """Find a network by pricecore's, Bitquery's or GeckoTerminal's name for it, or by its chain id."""
        if found := self._spellings.get(str(required(value, field)).lower()):
            return found
        reason = f"is not one of {', '.join(self.networks)}; add it to PRICECORE_DEX_NETWORKS"
        raise invalid(field, value, reason)

    def currency_in_role(self, asset: Asset, role: Role) -> TokenId | None:
        known = self.known.get(asset)
        return known.currency if known and known.role is role else None

    def _add_network(self, entry: str) -> None:
        match = _NETWORK_ENTRY.fullmatch(entry.lower())
        if not match:
            raise invalid("PRICECORE_DEX_NETWORKS", entry, "is not NAME=CHAIN_ID, such as linea=59144")
        network = Chain(match[1], int(match[2]), geckoterminal=match[1])
        if not self._spellings.keys().isdisjoint(_spellings(network)):
            raise invalid("PRICECORE_DEX_NETWORKS", entry, "repeats a known name or chain id")
        self.networks[network.name] = network
        self._spellings.update(dict.fromkeys(_spellings(network), network))

    def _asset(self, entry: str) -> tuple[Asset, KnownAsset]:
        field = "PRICECORE_DEX_ASSETS"
        match = _ASSET_ENTRY.fullmatch(entry)
        if not match:
            reason = "is not NETWORK:ADDRESS=CURRENCY, with an optional :stable or :native"
            raise invalid(field, entry, reason)
        network = self.network(match[1], field)
        known = KnownAsset(coin_id(match[3], field), parse_choice(Role, match[4] or Role.WRAPPED, field))
        return Asset(network.name, network.token_address(match[2], field)), known


def coin_id(symbol: str, field: str = "currency") -> TokenId:
    return token_key(CRYPTO, parse_symbol(symbol, field)).id


def _spellings(network: Chain) -> list[str]:
    return [network.name, network.geckoterminal, *network.aliases, str(network.chain_id or network.name)]
