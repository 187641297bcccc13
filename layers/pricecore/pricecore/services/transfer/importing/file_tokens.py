"""Which token each name in a price file means, counting the tokens that the file itself brings."""

import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from pricecore.domain import token_ids
from pricecore.domain.assets.builtin import builtin_tokens
from pricecore.domain.assets.currencies import ECB_CURRENCIES, EXCHANGE_CURRENCIES, UNAMBIGUOUS_CURRENCIES
from pricecore.domain.assets.venues import usual_key
from pricecore.domain.errors import AmbiguousToken, InvalidInput, UnknownToken, quoted
from pricecore.domain.token_ids import CRYPTO, FIAT, TokenId
from pricecore.files.hints import Hints
from pricecore.files.layouts.price_file import PriceFile
from pricecore.files.problems import UnreadableFile
from pricecore.services.tokens.names import TokenResolver, Unit
from pricecore.services.transfer.file_naming import name_to_resolve, suggesting_map_flag
from pricecore.store.repositories import tokens

_CURRENCY_CODE = re.compile("[A-Z]{3}")


@dataclass(slots=True)
class _Mentions:
    """The names in a file: bare symbols that are priced, bare symbols used as bases, and full ids by symbol."""

    priced: set[str] = field(default_factory=set)
    bases: set[str] = field(default_factory=set)
    ids: dict[str, set[TokenId]] = field(default_factory=lambda: defaultdict(set))

    def add(self, name: str, bare: set[str]) -> None:
        key = token_ids.read_id(name)
        if key is None:
            bare.add(name.upper())
        elif not token_ids.is_contract_segment(key.segment):
            self.ids[key.symbol].add(usual_key(key).id)


class FileTokens:
    """Resolves a file's names to the tokens they will mean once it is imported, whatever the order of its rows."""

    def __init__(
        self,
        names: TokenResolver,
        file: PriceFile,
        hints: Hints,
        type_id: str | None,
        warn: Callable[[str], None],
    ) -> None:
        self._names = names
        self._file = file
        self._hints = hints
        self._type_id = None if type_id is None else token_ids.parse_type_id(type_id, "type")
        self._warn = warn

    def given(self, name: str) -> TokenId:
        """The priced token that a `--token` flag or a full id names."""
        token = self._names.priced_token(name, self._type_for(name.upper()))
        self._note_type(name, token)
        if conflict := self._type_conflict(name, token):
            raise InvalidInput(conflict, field="token")
        return self._warn_of_namesakes(name, token)

    def priced(self, written: str) -> TokenId:
        with suggesting_map_flag(written):
            name = name_to_resolve(written, self._hints)
            if self._file.one_token_per_name and name.upper() in self._mentions.bases:
                with suppress(UnknownToken):
                    if not (unit := self._names.base_unit(name)).minor:
                        return unit.token
            if ":" in name:
                return self.given(name)
            try:
                return self._by_symbol(name)
            except UnknownToken as error:
                if not self._file.is_wide:
                    raise
                raise UnknownToken(
                    f"Unknown token {quoted(name)}. If that heading is a ticker, give its type (--type crypto, "
                    "--type public-stock) to create it. If it is a series' code or a word, give --price-column with "
                    "it, --token with what is priced, and --base with the currency that the prices are in.",
                    **error.details,
                ) from None

    def base(self, written: str) -> Unit:
        with suggesting_map_flag(written):
            name = name_to_resolve(written, self._hints)
            try:
                return self._names.base_unit(name)
            except UnknownToken:
                if token := self._id_in_file(name.upper(), None):
                    return Unit(token)
                if name.upper() not in self._mentions.priced:
                    raise
            return Unit(self._by_symbol(name))

    def _by_symbol(self, name: str) -> TokenId:
        symbol = name.upper()
        type_id = self._type_for(symbol)
        try:
            token = self._names.priced_token(name, type_id)
        except UnknownToken:
            if found := self._id_in_file(symbol, None):
                return found
            raise
        self._note_type(name, token)
        is_new = not tokens.get_token(self._names.records, token)
        if is_new and token_ids.type_of(token) == FIAT and not _CURRENCY_CODE.fullmatch(symbol):
            raise UnreadableFile(
                f"{quoted(name)} is not a currency's code. Give --price-column with one column, --token with the "
                "currency that it prices, and --base with the one that its prices are in."
            )
        if self._type_id != CRYPTO and (conflict := self._type_conflict(name, token)):
            self._warn(conflict)
        if not is_new:
            return token
        if found := self._id_in_file(symbol, token_ids.type_of(token)):
            return found
        # Exchange rates often stand among the prices that `--type` is meant for. A share may be called JPY,
        # but a coin may not, and nor may anything in a file that also has prices in yen.
        is_coin = token_ids.type_of(token) == CRYPTO
        if symbol in UNAMBIGUOUS_CURRENCIES and (is_coin or symbol in self._mentions.bases):
            return f"{FIAT}:{symbol}"
        return self._warn_of_namesakes(name, token)

    def _note_type(self, name: str, token: TokenId) -> None:
        if ":" not in name and token_ids.type_of(token) == self._type_id:
            self._hints.used.add("--type")

    def _type_conflict(self, name: str, token: TokenId) -> str | None:
        """A message if a symbol resolved to another type than `--type`, as a hub's symbol always does."""
        # USD is also a fund's ticker, whose prices must not quietly become the dollar's.
        if ":" in name or self._type_id in (None, token_ids.type_of(token)):
            return None
        return (
            f"{name} always means {token}, whatever --type says. "
            f"If another asset is meant, name it by its full id, {self._type_id}:{name.upper()}."
        )

    def _type_for(self, symbol: str) -> str | None:
        is_currency = symbol in EXCHANGE_CURRENCIES or (is_fiat(symbol) and symbol not in ECB_CURRENCIES)
        return self._type_id or (CRYPTO if self._file.coins and not is_currency else None)

    def _id_in_file(self, symbol: str, type_id: str | None) -> TokenId | None:
        """The token with this symbol that the file names elsewhere by its full id, if there is one."""
        ids = sorted(
            each for each in self._mentions.ids[symbol] if type_id in (None, token_ids.type_of(each))
        )
        if len(ids) > 1:
            raise AmbiguousToken(f"{quoted(symbol)} may be {ids[0]} or {ids[1]}.", candidates=ids[:2])
        return self._names.priced_token(ids[0]) if ids else None

    def _warn_of_namesakes(self, name: str, token: TokenId) -> TokenId:
        if ":" not in name and tokens.get_token(self._names.records, token) is None:
            for other in tokens.symbol_candidates(self._names.records, token_ids.symbol_of(token)):
                self._warn(
                    f"{name} became the new token {token}. If {other} was meant, give --map {name}={other}."
                )
        return token

    @cached_property
    def _mentions(self) -> _Mentions:
        """Every name in the file. This reads the file again, so it is put off until a name is not a stored token's."""
        mentions = _Mentions()
        for label in self._file.rows.labels():
            for name, bare in ((label.token, mentions.priced), (label.base or label.unit, mentions.bases)):
                with suppress(InvalidInput):  # Reading the row reports this, with its line.
                    mentions.add(name_to_resolve(name, self._hints), bare)
        return mentions


def is_fiat(symbol: str) -> bool:
    return f"{FIAT}:{symbol}" in builtin_tokens()
