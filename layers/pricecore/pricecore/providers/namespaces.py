"""Validate and read the `providerMetadata` namespaces that adapters use. Any other namespace may hold anything.

People can type these values and they end up in URLs, so each is checked when it is written and again when it is used.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.token_ids import CHAIN_ID_PATTERN, EVM_ADDRESS_PATTERN, SOLANA_ADDRESS_PATTERN
from pricecore.domain.tokens import ProviderMetadata


class _Field(NamedTuple):
    pattern: str
    example: str
    required: bool = True

    def read(self, value: object) -> str | None:
        text = str(value) if type(value) is int and abs(value) < 10**18 else value
        return text if isinstance(text, str) and re.fullmatch(self.pattern, text) else None


EXCHANGES = ("kraken", "coinbase", "binance", "kucoin", "okx")

_ASSET = r"\w[\w.\-]{0,39}"
_EXCHANGE_ASSET = _Field(_ASSET, "BTC")
_TICKER = r"[A-Za-z0-9^][A-Za-z0-9.\-=^:&_]{0,39}"

_SHAPES: Mapping[str, Mapping[str, _Field]] = {
    "coingecko": {"id": _Field(r"[\w\-][\w.\-]{0,149}", "bitcoin")},
    "defillama": {"coin": _Field(r"[A-Za-z0-9_\-]{1,40}:[\w.:\-]{1,150}", "coingecko:bitcoin")},
    "etherscan": {
        "chainId": _Field(CHAIN_ID_PATTERN, "1"),
        "contractAddress": _Field(f"(?ai:{EVM_ADDRESS_PATTERN})", "0x and 40 hex digits", required=False),
    },
    "solana": {"mint": _Field(SOLANA_ADDRESS_PATTERN, "32 to 44 base58 characters")},
    **{name: {"asset": _EXCHANGE_ASSET} for name in EXCHANGES},
    "kraken": {"asset": _Field(_ASSET, "XXBT")},
    "finnhub": {
        "symbol": _Field(_TICKER, "AAPL"),
        "currency": _Field(r"[A-Za-z]{3}", "USD or GBp", required=False),
    },
    "yahoo": {"symbol": _Field(_TICKER, "OCDO.L")},
    "tiingo": {"symbol": _Field(_TICKER, "BRK-B")},
}


def check_namespace(namespace: str, entry: Mapping[str, Any]) -> dict[str, Any]:
    """Validate a namespace's entry and return it in its canonical spelling. Unknown keys are kept."""
    checked = dict(entry)
    for key, shape in _SHAPES.get(namespace, {}).items():
        field = f"providerMetadata.{namespace}.{key}"
        if entry.get(key) is None:
            if shape.required:
                raise InvalidInput(f"{field} is missing; it looks like {shape.example}.", field=field)
            continue
        text = shape.read(entry[key])
        if text is None:
            raise invalid(field, entry[key], f"is malformed; it looks like {shape.example}")
        checked[key] = _canonical(key, text)
    return checked


def _canonical(key: str, text: str) -> int | str:
    if key == "chainId":
        return int(text)
    # Ids are compared to tell assets apart, and CoinGecko reads its own in any letter case.
    is_caseless = key in ("contractAddress", "id") or text.lower().startswith("coingecko:")
    return text.lower() if is_caseless else text


def provider_id(metadata: ProviderMetadata, namespace: str, key: str) -> str | None:
    """A value from a known namespace, if it is there and well formed."""
    return _SHAPES[namespace][key].read(metadata.get(namespace, {}).get(key))


def exchange_asset(metadata: ProviderMetadata, exchange: str) -> str | None:
    """An exchange's own code for the token, from `asset` in its namespace. The exchange need not be in `_SHAPES`."""
    return _EXCHANGE_ASSET.read(metadata.get(exchange, {}).get("asset"))


def is_well_formed(namespace: str, key: str, value: object) -> bool:
    return _SHAPES[namespace][key].read(value) is not None
