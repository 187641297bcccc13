"""Which token a name means. A name is an id or just a symbol, and its letter case does not matter."""

from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from pricecore.domain import token_ids
from pricecore.domain.assets.builtin import HUB_SYMBOLS, builtin_tokens
from pricecore.domain.assets.currencies import (
    ECB_CURRENCIES_AND_EURO,
    EXCHANGE_CURRENCIES,
    MinorUnit,
    minor_unit,
)
from pricecore.domain.assets.fixed_ratios import other_names
from pricecore.domain.assets.venues import usual_key
from pricecore.domain.errors import AmbiguousToken, InvalidInput, UnknownToken, invalid, quoted
from pricecore.domain.token_ids import CRYPTO, FIAT, TokenId, TokenKey
from pricecore.domain.tokens import Token
from pricecore.store.protocols import RecordReader
from pricecore.store.record_access import RecordSnapshot
from pricecore.store.records import Key
from pricecore.store.repositories import directory, tokens
from pricecore.store.repositories.token_types import require_type

_LONGEST_NAME = 400
_MOST_CANDIDATES = 20


class Unit(NamedTuple):
    """A token, or a minor unit of it such as pence."""

    token: TokenId
    minor: MinorUnit | None = None

    def scale(self, number: Decimal) -> Decimal:
        """A number of these units, in whole tokens."""
        return self.minor.to_major(number) if self.minor else number


class TokenResolver:
    """Resolves the names of one request. It remembers what it reads, and creates nothing."""

    def __init__(self, records: RecordReader) -> None:
        self.records = RecordSnapshot(records)
        self._lookalikes: dict[str, list[Token]] = {}

    def prefetch(self, names: Iterable[object]) -> None:
        """Fetch, in one round trip, what these names mean and which pairs their tokens have."""
        self.records.get_many([key for name in names for key in _keys_for(name)])

    def token(self, name: object, field: str = "token", type_id: str | None = None) -> TokenId:
        """The id of the existing token that a name means. `type_id` narrows a bare symbol."""
        unit = self.unit(name, field, type_id)
        if unit.minor:
            raise invalid(field, name, f"is a minor unit; name its currency, {unit.minor.currency}")
        return unit.token

    def unit(self, name: object, field: str = "token", type_id: str | None = None) -> Unit:
        """The existing token that a name means, or a minor unit of it such as `GBp`, for a name given with a number."""
        text = _text(name, field)
        found = self._by_id(text, field) or self._by_symbol(text, field, type_id, lookalikes=True)
        if found is None:
            named = builtins_named(text)
            meant = "".join(f" If you mean {each}, give that id." for each in named)
            raise UnknownToken(
                f"Unknown token {quoted(text)}. Add it with `pricecore tokens add`, or import prices for it.{meant}",
                field=field,
                **({"suggestions": named} if named else {}),
            )
        return found

    def unit_of_type(self, name: str, field: str, type_id: str | None) -> Unit:
        """`unit`, except that among coins, a currency in which exchanges quote them is still that currency."""
        try:
            return self.unit(name, field, type_id)
        except UnknownToken:
            if type_id == CRYPTO and name.strip().upper() in EXCHANGE_CURRENCIES:
                return self.unit(name, field, FIAT)
            raise

    def priced_token(self, name: object, type_id: str | None = None, field: str = "token") -> TokenId:
        """The id of the token that a write prices. It may not exist yet: see `creation.ensure_tokens`.

        A bare symbol never resolves to a lookalike here, and a code that is as likely a ticker as a currency
        (AMD, ALL, COP) must be settled by `type_id` or a full id.
        """
        text = _text(name, field)
        if type_id is not None:
            type_id = token_ids.parse_type_id(type_id, "type")
            require_type(self.records, type_id, "type")
        found = self._by_id_or_new(text, field) or self._by_symbol(text, field, type_id, lookalikes=False)
        if found and found.minor:
            raise invalid(field, text, f"is a minor unit; price its currency, {found.minor.currency}")
        if found is None and type_id is None:
            raise UnknownToken(
                f"Unknown token {quoted(text)}. Give its type (--type crypto, --type public-stock) "
                "or a full id (crypto:BTC) to create it.",
                field=field,
            )
        if found is None:
            key = token_ids.token_key(type_id, token_ids.parse_symbol(text, field))
            return self._new_plain_token(key.id, field)
        if type_id is None and ":" not in text and _may_be_a_ticker(found.token):
            raise _ticker_or_currency(found.token, field)
        return found.token

    def existing_or_new(self, name: object, type_id: str | None, field: str) -> TokenId:
        """The token that a name means. If there is none, the id that a full id or `type_id` would create."""
        for wanted in dict.fromkeys([type_id, None]):
            with suppress(UnknownToken):
                return self.token(name, field, wanted)
        return self.priced_token(name, type_id, field)

    def base_unit(self, name: object, field: str = "base") -> Unit:
        """The currency that a write's prices are in. A full id may name a token that does not exist yet."""
        text = _text(name, field)
        found = self._by_id_or_new(text, field) or self._by_symbol(text, field, None, lookalikes=False)
        if found is None:
            raise UnknownToken(
                f"Unknown {field} {quoted(text)}. Give a full id (crypto:BTC) to create it.", field=field
            )
        return found

    def _new_plain_token(self, token: TokenId, field: str) -> TokenId:
        """Return a new token's id. If it exists although its symbol did not find it, refuse it as a suspected scam."""
        if tokens.get_token(self.records, token):
            raise AmbiguousToken(
                f"{token} is a suspected scam, so its bare symbol does not price it. Give that full id if you "
                "mean it, or clear the suspicion with `pricecore tokens edit`.",
                field=field,
                candidates=[token],
            )
        return token

    def _by_id(self, text: str, field: str) -> Unit | None:
        key = _read_id(text, field)
        if key and (minor := minor_unit(text)):
            return _minor(minor)
        if key is None:
            return None
        token = tokens.find_id(self.records, key)
        return Unit(token) if token else None

    def _by_id_or_new(self, text: str, field: str) -> Unit | None:
        if found := self._by_id(text, field):
            return found
        if key := _read_id(text, field):
            require_type(self.records, key.type_id, f"the type of {field}")
        return Unit(usual_key(key).id) if key else None

    def _by_symbol(self, text: str, field: str, type_id: str | None, *, lookalikes: bool) -> Unit | None:
        if ":" in text and len(text) > token_ids.MAX_SYMBOL_LENGTH:
            return None
        symbol = token_ids.parse_symbol(text, field)
        if symbol in HUB_SYMBOLS:
            return Unit(HUB_SYMBOLS[symbol])
        minor = minor_unit(text) if type_id in (None, FIAT) else None
        if minor and minor.currency == symbol:
            return _minor(minor)
        ids = tokens.symbol_candidates(self.records, symbol, type_id)
        if minor and any(token.is_active for token in tokens.get_tokens(self.records, ids).values()):
            raise _ambiguous(text, [*ids, f"{FIAT}:{symbol}"], field)
        if minor:
            return _minor(minor)
        if not ids and lookalikes:
            found = [token for token in self._with_symbol(symbol) if type_id in (None, token.type_id)]
            ids = [token.id for token in found if token.is_active] or [token.id for token in found]
        if len(ids) > 1:
            raise _ambiguous(text, ids, field)
        return Unit(ids[0]) if ids else None

    def _with_symbol(self, symbol: str) -> list[Token]:
        if symbol not in self._lookalikes:
            found = islice(tokens.with_symbol(self.records, symbol), _MOST_CANDIDATES)
            self._lookalikes[symbol] = list(found)
        return self._lookalikes[symbol]


def builtins_named(name: str) -> list[TokenId]:
    """The built-in tokens whose name, such as Gold or Bitcoin, this is."""
    return [token.id for token in builtin_tokens().values() if token.name.casefold() == name.casefold()]


def _text(name: object, field: str) -> str:
    return token_ids.parse_text(name, field, _LONGEST_NAME)


def _read_id(text: str, field: str) -> TokenKey | None:
    try:
        return token_ids.read_id(text)
    except InvalidInput as error:
        raise InvalidInput(f"{field} {quoted(text)} is not a valid token id: {error}", field=field) from None


def _keys_for(name: object) -> list[Key]:
    keys: list[Key] = []
    with suppress(InvalidInput):  # Resolving the name reports this, under the right field.
        text = _text(name, "token")
        if key := token_ids.read_id(text):
            keys += [tokens.record_key(key.id), directory.record_key(key.id)]
            keys += [tokens.symbol_key(key.symbol)] if tokens.is_listing(key) else []
        else:
            symbol = token_ids.parse_symbol(text)
            keys += [tokens.symbol_key(symbol), directory.symbol_key(symbol)]
        # A route may need these, and they are known without reading anything.
        minor = minor_unit(text)
        currency = f"{FIAT}:{minor.currency if minor else key.symbol if key else symbol}"
        keys += map(directory.record_key, [currency] if minor else other_names(currency))
    return keys


def _minor(minor: MinorUnit) -> Unit:
    return Unit(f"{FIAT}:{minor.currency}", minor)


def _may_be_a_ticker(token: TokenId) -> bool:
    key = token_ids.key_of(token)
    return key.type_id == FIAT and token in builtin_tokens() and key.symbol not in ECB_CURRENCIES_AND_EURO


def _ticker_or_currency(currency: TokenId, field: str) -> AmbiguousToken:
    token = builtin_tokens()[currency]
    return AmbiguousToken(
        f"{token.symbol} is a currency ({token.name}) and may also be a share or a coin. Say which: "
        f"--type fiat, --type public-stock, --type crypto, or a full id such as {currency}.",
        field=field,
        candidates=[currency],
    )


def _ambiguous(name: str, ids: list[TokenId], field: str) -> AmbiguousToken:
    shown = ids[:_MOST_CANDIDATES]
    return AmbiguousToken(
        f"{quoted(name)} fits several tokens: {', '.join(shown)}. Use one of these ids, or retire "
        "those that you do not need with `pricecore tokens edit ID --inactive`.",
        field=field,
        candidates=shown,
    )
