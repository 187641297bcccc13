"""What the DEX index knows before it sees a trade: networks, assets and the dust threshold."""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.prices import parse_choice
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import CHAIN_ID_PATTERN, CRYPTO, TokenId, parse_symbol, token_key
from pricecore.index.dex.known_assets import KNOWN_ASSETS
from pricecore.index.dex.networks import NETWORKS, Network

# Of a whole token, on either leg.
DUST = Decimal("0.0001")

_NETWORK_ENTRY = re.compile(f"([a-z][a-z0-9_-]{{0,31}})=({CHAIN_ID_PATTERN})")
_ASSET_ENTRY = re.compile(r"([^:=]+):([^:=]+)=([^:=]+)(?::([^:=]+))?")


class Asset(NamedTuple):
    """A token on one network. Its symbol is only a label, so it is no part of this."""

    network: str
    address: str


class Role(StrEnum):
    """In order of precedence as a pool's quote. A wrapped asset has none: it only joins its currency."""

    STABLE = "stable"
    NATIVE = "native"
    WRAPPED = "wrapped"


class Known(NamedTuple):
    currency: TokenId
    role: Role
    symbol: str | None = None


class Rules:
    """The built-in lists, extended by `PRICECORE_DEX_NETWORKS` and `PRICECORE_DEX_ASSETS`."""

    def __init__(self, settings: Settings) -> None:
        self.dust = settings.decimal("DEX_DUST", DUST)
        if self.dust < 0:
            raise invalid("PRICECORE_DEX_DUST", self.dust, "is negative")
        self.networks = {network.name: network for network in NETWORKS}
        self._spellings = {spelling: network for network in NETWORKS for spelling in _spellings(network)}
        for entry in settings.names("DEX_NETWORKS") or []:
            self._add_network(entry)
        added = dict(map(self._asset, settings.names("DEX_ASSETS") or []))
        self.known: Mapping[Asset, Known] = dict(_built_in_assets()) | added

    def network(self, value: object, field: str = "network") -> Network:
        """By our name, Bitquery's or GeckoTerminal's, or by chain id."""
        if value is None:
            raise InvalidInput(f"{field} is missing.", field=field)
        if found := self._spellings.get(str(value).lower()):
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
        network = Network(match[1], int(match[2]), match[1])
        if not self._spellings.keys().isdisjoint(_spellings(network)):
            raise invalid("PRICECORE_DEX_NETWORKS", entry, "repeats a known name or chain id")
        self.networks[network.name] = network
        self._spellings.update(dict.fromkeys(_spellings(network), network))

    def _asset(self, entry: str) -> tuple[Asset, Known]:
        field = "PRICECORE_DEX_ASSETS"
        match = _ASSET_ENTRY.fullmatch(entry)
        if not match:
            raise invalid(
                field, entry, "is not NETWORK:ADDRESS=CURRENCY, with an optional :stable or :native"
            )
        network = self.network(match[1], field)
        known = Known(coin_id(match[3], field), parse_choice(Role, match[4] or Role.WRAPPED, field))
        return Asset(network.name, network.token_address(match[2], field)), known


def coin_id(symbol: str, field: str = "currency") -> TokenId:
    return token_key(CRYPTO, parse_symbol(symbol, field)).id


def _spellings(network: Network) -> list[str]:
    return [network.name, network.gecko_id, *network.aliases, str(network.chain_id or network.name)]


def _built_in_assets() -> Iterator[tuple[Asset, Known]]:
    for line in filter(None, KNOWN_ASSETS.splitlines()):
        network, address, symbol, currency, role = line.split()
        yield Asset(network, address), Known(coin_id(currency), Role(role), symbol)
