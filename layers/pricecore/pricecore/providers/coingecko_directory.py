"""Which CoinGecko coin an id, a contract or a symbol is."""

from collections import defaultdict
from dataclasses import replace
from typing import Any
from urllib.parse import quote

from pricecore.domain.instants import HOUR, Clock
from pricecore.domain.token_ids import CRYPTO
from pricecore.providers import fields
from pricecore.providers.chains import CHAINS
from pricecore.providers.coin_symbols import coingecko_id, is_pinned
from pricecore.providers.expiring import Expiring
from pricecore.providers.http import Http
from pricecore.providers.identity import Contract, Identity, IdentityQuery, Match, SharedSymbol
from pricecore.providers.namespaces import is_well_formed
from pricecore.providers.outcomes import Declined, NoData, NotCovered, Unavailable, answers

_CHAIN_IDS = {chain.coingecko: chain_id for chain_id, chain in CHAINS.items()}
_BARE_COIN = dict.fromkeys(
    ("localization", "tickers", "market_data", "community_data", "developer_data"), "false"
)
_LISTING_LIFETIME = 6 * HOUR


class CoinDirectory:
    def __init__(self, http: Http, clock: Clock) -> None:
        self._http = http
        self._coins = Expiring(self._read_coins, clock, _LISTING_LIFETIME)
        self._platforms = Expiring(self._read_platforms, clock, _LISTING_LIFETIME)

    @answers
    def identify(self, query: IdentityQuery) -> Identity:
        if query.type_id != CRYPTO:
            raise Declined(NotCovered("knows only coins"))
        known = coingecko_id(query.metadata)
        if known and is_coin_id(known) and not query.contract:
            identity = _identity(self._coin(known.lower()), Match.ID)
            # Anyone can type a real coin's id beside a false contract.
            return replace(
                identity, verified=identity.verified and {*query.contracts} <= {*identity.contracts}
            )
        if query.contracts:
            return self._by_contract(query.contracts[0])
        if not query.symbol or is_pinned(query):
            raise Declined(NotCovered("has nothing to look it up by"))
        return self._by_symbol(query.symbol)

    def _coin(self, coin_id: str) -> Any:
        """The coin's own page or, where only that request is refused, its line in the list."""
        try:
            return self._http.json(f"/api/v3/coins/{quote(coin_id)}", _BARE_COIN)
        except Declined as declined:
            if not isinstance(declined.failure, Unavailable) or declined.failure.rest_provider:
                raise
            listed = (coin for coins in self._coins.get().values() for coin in coins if coin["id"] == coin_id)
            if coin := next(listed, None):
                return coin
            raise

    def _by_contract(self, contract: Contract) -> Identity:
        chain = CHAINS.get(contract.chain_id)
        platform = chain.coingecko if chain else self._platforms.get().get(contract.chain_id)
        if not platform:
            raise Declined(NotCovered(f"does not know chain {contract.chain_id}"))
        coin = self._http.json(f"/api/v3/coins/{quote(platform, safe='')}/contract/{quote(contract.address)}")
        identity = _identity(coin, Match.CONTRACT, platform)
        listed = (coin.get("platforms") or {}).get(platform, contract.address)
        if _contract(contract.chain_id, listed) != contract:
            raise Declined(NoData("lists that coin at another address"))
        return replace(identity, contracts=tuple(dict.fromkeys((contract, *identity.contracts))))

    def _by_symbol(self, symbol: str) -> Identity:
        coins = self._coins.get().get(symbol.lower(), [])
        if not coins:
            raise Declined(NoData("does not list it"))
        if len(coins) > 1:
            raise Declined(SharedSymbol(f"lists {len(coins)} coins with that symbol"))
        return _identity(coins[0], Match.SYMBOL)

    def _read_coins(self) -> dict[str, list[Any]]:
        by_symbol = defaultdict(list)
        for coin in fields.rows(self._http.listing("/api/v3/coins/list")):
            by_symbol[str(coin["symbol"]).lower()].append(coin)
        if not by_symbol:
            raise ValueError("no coins")
        return by_symbol

    def _read_platforms(self) -> dict[int | None, str]:
        platforms = fields.rows(self._http.listing("/api/v3/asset_platforms"))
        return {platform["chain_identifier"]: platform["id"] for platform in platforms}


def is_coin_id(name: object) -> bool:
    return isinstance(name, str) and is_well_formed("coingecko", "id", name)


def _contract(chain_id: int | None, address: object) -> Contract | None:
    if chain_id is None:
        return Contract.solana(str(address)) if is_well_formed("solana", "mint", address) else None
    well_formed = is_well_formed("etherscan", "contractAddress", address)
    return Contract.evm(chain_id, str(address)) if well_formed else None


def _identity(coin: Any, match: Match, platform: str | None = None) -> Identity:
    if not is_coin_id(coin["id"]):
        raise ValueError("not a coin id")
    platforms = coin.get("platforms") or {}
    contracts = (_contract(_CHAIN_IDS[name], platforms[name]) for name in platforms if name in _CHAIN_IDS)
    details = (coin.get("detail_platforms") or {}).get(platform or coin.get("asset_platform_id")) or {}
    images = coin.get("image") or {}
    symbol = fields.text(coin["symbol"])
    return Identity(
        "coingecko",
        {"id": coin["id"], "symbol": symbol} if symbol else {"id": coin["id"]},
        match,
        symbol=symbol.upper() if symbol and symbol.isascii() else symbol,
        name=fields.text(coin.get("name")),
        decimals=fields.places(details.get("decimal_place")),
        icon_url=fields.icon(images.get("large") or images.get("small")),
        contracts=tuple(filter(None, contracts)),
        verified=not coin.get("preview_listing"),
    )
