"""Restore a backup. It is checked whole before anything is written, and restoring again changes nothing."""

from collections.abc import Iterator

from pricecore.domain.batching import in_batches
from pricecore.domain.instants import Millis
from pricecore.domain.price_edits import PriceEdit
from pricecore.domain.prices import Origin, Price
from pricecore.files.layouts.backup import EntryKind, read_backup, read_price
from pricecore.files.parsing.input_files import InputFile
from pricecore.files.problems import SkippedRows
from pricecore.services.core import Core
from pricecore.services.prices.gate import commit_prices, write_prices
from pricecore.services.transfer.backup.checking import BackupContents, check_backup
from pricecore.services.transfer.importing.options import ImportOptions
from pricecore.services.transfer.importing.report import EXPIRED, FileReport, ImportReport
from pricecore.services.transfer.importing.writing import CHUNK_ROWS
from pricecore.store.repositories import contracts, markets, price_edits, token_types, tokens
from pricecore.store.repositories.provider_ids import get_provider_ids, put_provider_ids


def restore(core: Core, source: InputFile, options: ImportOptions) -> ImportReport:
    contents = check_backup(source, options, core.now())
    new_edits = _check_against_store(core, contents)
    entry = FileReport(SkippedRows(source.name), "pricecore backup", source.warnings)
    report = ImportReport(options.dry_run, [entry], restored=_counts(contents))
    _report_what_is_replaced(core, contents, new_edits, report)
    if not options.dry_run:
        for type_id, name in contents.types.items():
            token_types.put_type(core.store, type_id, name)
        _restore_tokens(core, contents)
        # The store's own provider ids are kept, so that rows it fetched under another id are still withdrawn.
        known = get_provider_ids(core.store.records, contents.provider_ids)
        missing = {token: ids for token, ids in contents.provider_ids.items() if token not in known}
        put_provider_ids(core.store, missing)
        # Manual prices come back only through their history, each in one commit with its edit.
        for edit in new_edits:
            commit_prices(core, [price_edits.append(edit)], [edit.row], edit.displaced)
    for chunk in in_batches(_prices(source, options, entry, core.now()), CHUNK_ROWS):
        report.written += write_prices(core, chunk, dry_run=options.dry_run)
        options.progress("Comparing" if options.dry_run else "Writing", entry.rows, contents.prices)
    if not options.dry_run:
        # Writing a price ends its token's cooldown, and the backup may hold one.
        _restore_tokens(core, contents)
        if contents.market_map:
            markets.put_map(core.store, contents.market_map)
    return report


def _check_against_store(core: Core, contents: BackupContents) -> list[PriceEdit]:
    """Refuse a backup that contradicts the store's contracts or history. Return the edits that the store lacks."""
    records = core.store.records
    for contract, owner in contracts.contract_owners(records, contents.contracts).items():
        if owner != contents.contracts[contract]:
            raise contracts.already_owned(contract, owner)
    edits = (edit for history in contents.edits.values() for edit in history)
    return [edit for edit in edits if not price_edits.is_stored(records, edit)]


def _report_what_is_replaced(
    core: Core, contents: BackupContents, new_edits: list[PriceEdit], report: ImportReport
) -> None:
    existing = tokens.get_tokens(core.store.records, contents.tokens)
    report.new_tokens = sorted(contents.tokens.keys() - existing.keys())
    stored = {token.id: token for token in tokens.stored_tokens(core.store.records)}
    differing = [name for name, token in contents.tokens.items() if stored.get(name, token) != token]
    warnings = report.files[0].warnings
    if differing:
        warnings.append(
            f"The backup's version replaces the store's of {len(differing):,} tokens, such as {differing[0]}."
        )
    new_map = contents.market_map
    if new_map and (old_map := markets.get_map(core.store.records)) and old_map.digest != new_map.digest:
        warnings.append("The backup's market map replaces the store's.")
    added = len(contents.manual_rows.keys() & {edit.row for edit in new_edits})
    report.written.added += added
    report.written.unchanged += len(contents.manual_rows) - added


def _counts(contents: BackupContents) -> dict[str, int]:
    return {
        "tokenTypes": len(contents.types),
        "tokens": len(contents.tokens),
        "priceEdits": sum(map(len, contents.edits.values())),
        "marketMaps": int(contents.market_map is not None),
    }


def _restore_tokens(core: Core, contents: BackupContents) -> None:
    existing = tokens.get_tokens(core.store.records, contents.tokens)
    for token in contents.tokens.values():
        if existing.get(token.id) != token:
            tokens.restore_token(core.store, token)


def _prices(source: InputFile, options: ImportOptions, entry: FileReport, now: Millis) -> Iterator[Price]:
    for _, kind, document in read_backup(source, options.hints.encoding):
        if kind is EntryKind.PRICE:
            row = read_price(document)
            if row.expires_at is not None and row.expires_at <= now:
                entry.skips.by_reason[EXPIRED] += 1
                continue
            entry.cover(1, row.timestamp, row.timestamp)
            if row.origin is not Origin.MANUAL:
                yield row
