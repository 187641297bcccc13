"""Export prices as pricecore's CSV, a Beancount or Ledger journal, or a backup of everything."""

from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from typing import Any

from pricecore.domain.assets.builtin import builtin_tokens
from pricecore.domain.instants import iso, parse_range
from pricecore.domain.prices import Price
from pricecore.files.layouts.backup import EntryKind, price_document, write_backup
from pricecore.files.layouts.long_tables import CSV_HEADER
from pricecore.files.output.csv import Writable, write_csv
from pricecore.files.output.journals import commodity_names, write_journal
from pricecore.services.core import Core
from pricecore.services.tokens.names import TokenResolver
from pricecore.store.repositories import directory, markets, price_edits, token_types, tokens
from pricecore.store.repositories.provider_ids import get_provider_ids, provider_ids_document


class Format(StrEnum):
    CSV = "csv"
    JSONL = "jsonl"
    BEANCOUNT = "beancount"
    LEDGER = "ledger"


class Export:
    """The prices that pass some filters. Making one checks the filters, before any output is opened."""

    def __init__(
        self,
        core: Core,
        token_names: Sequence[str] = (),
        base: str | None = None,
        *,
        type_id: str | None = None,
        start: str | None = None,
        end: str | None = None,
    ) -> None:
        self._store = core.store
        names = TokenResolver(core.store.records)
        self._wanted = {names.token(name, "token", type_id) for name in token_names}
        only_base = None if base is None else names.token(base, "base")
        self._span = parse_range(start, end, core.now())
        self._is_everything = not self._wanted and base is None
        every = list(directory.all_pairs(core.store.records))
        self._priced = {token for pair in every for token in pair}
        self._pairs = sorted(
            pair
            for pair in every
            if (pair.token in self._wanted or not self._wanted) and only_base in (None, pair.base)
        )
        self.count = 0

    def rows(self) -> Iterator[Price]:
        """Yield the matching rows, pair by pair and oldest first."""
        for pair in self._pairs:
            for row in self._store.prices.between(pair, *self._span):
                self.count += 1
                yield row

    def write(self, stream: Writable, file_format: Format) -> None:
        """Write the export to `stream`. Afterwards `count` is the number of prices written."""
        if file_format is Format.CSV:
            cells = (
                (*row.pair, iso(row.timestamp), row.price, row.granularity, row.source) for row in self.rows()
            )
            write_csv(stream, CSV_HEADER, cells)
        elif file_format is Format.JSONL:
            write_backup(stream, self._entries())
        else:
            # Names are chosen among all priced tokens, so that a filter never changes what one means.
            names = commodity_names(self._priced, file_format)
            used = {token: names[token] for pair in self._pairs for token in pair}
            self.count = write_journal(stream, self.rows(), used, file_format)

    def _entries(self) -> Iterator[tuple[EntryKind, Mapping[str, Any]]]:
        """Yield a backup's entries: types, tokens, provider ids, prices, price edits and the market map."""
        # Each part is read after those that refer to it, so a backup taken beside writers still restores.
        records = self._store.records
        market_map = markets.get_map(records) if self._is_everything else None
        chosen = self._wanted | {pair.token for pair in self._pairs}
        stored = list(tokens.stored_tokens(records))
        audited = [
            token.id
            for token in stored
            if token.is_priced_manually and (self._is_everything or token.id in chosen)
        ]
        if not self._is_everything:
            edits = (edit for token in audited for edit in price_edits.edits_of(records, token))
            chosen |= {row.base for edit in edits for row in (edit.row, *edit.replaced)}
            chosen |= {pair.base for pair in self._pairs}
            stored = [token for token in stored if token.id in chosen]
        for type_id, name in token_types.stored_types(records).items():
            yield EntryKind.TOKEN_TYPE, {"id": type_id, "name": name}
        yield from ((EntryKind.TOKEN, token.to_json()) for token in stored)
        listed = {*builtin_tokens(), *(token.id for token in stored)} if self._is_everything else chosen
        for token_id, ids in sorted(get_provider_ids(records, listed).items()):
            yield EntryKind.PROVIDER_IDS, provider_ids_document(token_id, ids)
        yield from ((EntryKind.PRICE, price_document(row)) for row in self.rows())
        for token_id in audited:
            for edit in price_edits.edits_of(records, token_id):
                yield EntryKind.PRICE_EDIT, edit.to_json()
        if market_map:
            yield EntryKind.MARKET_MAP, market_map.to_json()
