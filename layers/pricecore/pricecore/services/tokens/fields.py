"""Parse and validate the fields that a caller may give a token."""

import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from pricecore.domain.decimals import parse_decimal, plain
from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.token_ids import CRYPTO, FIAT, is_contract_segment, parse_segment, parse_text
from pricecore.domain.tokens import ProviderMetadata
from pricecore.providers.identity import Contract, contracts_in
from pricecore.providers.namespaces import check_namespace

MAX_NAME_LENGTH = 200
MAX_DECIMALS = 36
MAX_METADATA_BYTES = 8_000
_MAX_URL_LENGTH = 1_000
_MAX_NESTING = 5
# JavaScript reads larger integers inexactly.
_LARGEST_INTEGER = 2**53

_NAMESPACE = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,39}")
_WEB_URL = re.compile(r"https?://[^\s<>\"/][^\s<>\"]*")
_METADATA = "providerMetadata"


def parse_name(value: object) -> str:
    return parse_text(value, "name", MAX_NAME_LENGTH)


def parse_decimal_places(value: object) -> int:
    if type(value) is not int or not 0 <= value <= MAX_DECIMALS:
        raise invalid("decimals", value, f"is not a whole number from 0 to {MAX_DECIMALS}")
    return value


def parse_icon_url(value: object) -> str:
    url = parse_text(value, "iconUrl", _MAX_URL_LENGTH)
    if not _WEB_URL.fullmatch(url):
        raise invalid("iconUrl", value, "is not an http or https URL")
    return url


def parse_probability(value: object) -> float:
    number = parse_decimal(value, "isScamProbability")
    if not 0 <= number <= 1:
        raise invalid("isScamProbability", value, "is not from 0 to 1")
    return float(number)


def parse_contract(value: object, field: str) -> Contract:
    """Parse a contract written as `evm-<chain id>-0x<address>` or `solana-<mint>`."""
    try:
        segment = parse_segment(value)
    except InvalidInput:
        segment = None
    if not is_contract_segment(segment):
        raise invalid(field, value, "is not evm-<chain id>-0x<40 hex digits> or solana-<mint>")
    return contracts_in({}, segment)[0]


def require_coin(type_id: str, field: str) -> None:
    if type_id != CRYPTO:
        raise InvalidInput(
            f"{field} names a contract or a mint, which only a crypto token can have.", field=field
        )


def check_segment(type_id: str, segment: str | None, field: str = "marketSegment") -> None:
    if is_contract_segment(segment):
        require_coin(type_id, field)
    if type_id == FIAT and segment:
        raise invalid(field, segment, "is given, but a currency has no market")


def parse_namespace(name: object) -> str:
    if not isinstance(name, str) or not _NAMESPACE.fullmatch(name):
        raise invalid(
            _METADATA, name, "is not a namespace: up to 40 letters, digits, hyphens and underscores"
        )
    return name.lower() if is_read_by_a_provider(name.lower()) else name


def is_read_by_a_provider(namespace: str) -> bool:
    """Whether a namespace is a provider's rather than the caller's own. Only a provider's has a required key."""
    try:
        check_namespace(namespace, {})
    except InvalidInput:
        return True
    return False


def parse_entry(name: str, entry: object) -> dict[str, Any]:
    """One namespace's entry as plain JSON, not yet checked against what its provider needs."""
    field = f"{_METADATA}.{name}"
    if not isinstance(entry, Mapping) or not entry:
        raise invalid(field, entry, 'is not an object with members, such as {"id": "bitcoin"}')
    return dict(_plain_json(entry, field, _MAX_NESTING))


def parse_metadata(given: Mapping[str, object]) -> dict[str, dict[str, Any]]:
    entries = {(name := parse_namespace(key)): parse_entry(name, entry) for key, entry in given.items()}
    check_size(entries)
    return {name: check_namespace(name, entry) for name, entry in entries.items()}


def check_size(metadata: ProviderMetadata) -> None:
    if len(json.dumps(metadata, ensure_ascii=False, separators=(",", ":")).encode()) > MAX_METADATA_BYTES:
        raise _oversized()


def _plain_json(value: object, field: str, levels: int) -> Any:
    if isinstance(value, str | list | Mapping) and len(value) > MAX_METADATA_BYTES:
        raise _oversized()
    if isinstance(value, list | Mapping) and not levels:
        raise InvalidInput(f"{field} is nested more than {_MAX_NESTING} deep.", field=field)
    match value:
        case Mapping():
            return {
                _plain_json(key, field, 0): _plain_json(item, field, levels - 1)
                for key, item in value.items()
            }
        case list():
            return [_plain_json(item, field, levels - 1) for item in value]
        case str() if not value.isprintable():
            raise invalid(field, value, "holds a control or invisible character")
        case None | bool() | str():
            return value
        case int() if abs(value) <= _LARGEST_INTEGER:
            return value
        case int() | Decimal():
            return plain(parse_decimal(value, field))
    raise invalid(field, value, "is not JSON")


def _oversized() -> InvalidInput:
    return InvalidInput(f"{_METADATA} is over {MAX_METADATA_BYTES:,} bytes.", field=_METADATA)
