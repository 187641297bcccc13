"""Which token each index price is written to. An address decides; a symbol never does.

A currency's price goes to the currency's coin, such as `crypto:ETH`. A contract's price goes to the token that
owns that contract, and a contract that no token owns becomes a token of its own, with its chain and address as
its segment. So WETH's price is never taken for ether's, and a lookalike can take nobody's row.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal

from pricecore.domain.token_ids import CRYPTO, TokenId, token_key
from pricecore.index.dex.prices import DexIndex, TokenPrice, blend
from pricecore.index.dex.rules import Asset, Role, Rules
from pricecore.services.core import Core
from pricecore.services.token_creation import ensure_tokens
from pricecore.store.contracts import contract_owners


def prices_by_token(core: Core, rules: Rules, index: DexIndex) -> dict[TokenId, Decimal]:
    """Creates the tokens that are missing, without asking any provider."""
    traded = {token.asset: token for token, _, _ in index.tokens}
    groups: dict[TokenId, list[TokenPrice]] = defaultdict(list)
    for asset, token_id in _token_ids(core, rules, traded, index.symbols).items():
        groups[token_id].append(traded[asset])
    # One token can own contracts on several chains.
    prices = {token_id: blend(group).price for token_id, group in groups.items()}
    prices |= {currency.id: currency.value.price for currency in index.currencies if not currency.spot}
    ensure_tokens(core, prices)
    return prices


def unpriced_tokens(core: Core, rules: Rules, index: DexIndex) -> set[TokenId]:
    """Of the assets that traded and got no price."""
    assets = index.symbols.keys() - {token.asset for token, _, _ in index.tokens}
    currencies = {known.currency for asset in assets if (known := rules.known.get(asset))}
    return currencies | set(_token_ids(core, rules, assets, index.symbols).values())


def _token_ids(
    core: Core, rules: Rules, assets: Iterable[Asset], symbols: Mapping[Asset, str]
) -> dict[Asset, TokenId]:
    """Leaves out stablecoins, whose rows would feed the next tick, and any contract that a currency's coin owns."""
    contracts = {
        asset: contract
        for asset in assets
        if not rules.currency_in_role(asset, Role.STABLE)
        and (contract := rules.networks[asset.network].contract(asset.address))
    }
    owners = contract_owners(core.store.records, contracts.values())
    coins = {known.currency for known in rules.known.values()}
    return {
        asset: owners.get(contract) or token_key(CRYPTO, symbols[asset], contract).id
        for asset, contract in contracts.items()
        if owners.get(contract) not in coins
    }
