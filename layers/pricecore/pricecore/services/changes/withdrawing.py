"""Withdraw prices. They stop answering, stay away when their provider gives them again, and remain as versions."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby, islice
from typing import Any

from pricecore.domain.batching import in_batches
from pricecore.domain.errors import NotFound, TooLarge
from pricecore.domain.history.changes import ChangeKind, Effects, parse_author, required_reason
from pricecore.domain.history.versions import Action, Version, row_in_force
from pricecore.domain.prices import Pair, Price
from pricecore.services.core import Core
from pricecore.services.prices.gate import OpenChange, revise_keys
from pricecore.services.prices.selection import Selection
from pricecore.store.repositories import directory
from pricecore.store.repositories.changes import KEYS_PER_PART
from pricecore.store.repositories.versions import KeyHistory, Revision, histories_between

_SHOWN = ("sources", "pairCount", "pairs")


def withdraw_prices(
    core: Core,
    wanted: Selection,
    *,
    reason: object,
    author: str,
    dry_run: bool = False,
    most: int | None = None,
) -> dict[str, Any]:
    """Withdraw the selected prices, and return what went. More than `most` are refused before any is touched."""
    why = required_reason(reason)
    found, count = Effects(), 0
    for _, rows in groupby(islice(_rows(core, wanted), most and most + 1), lambda row: row.pair):
        for batch in in_batches(rows, KEYS_PER_PART):
            found.count("removed", batch)
            count += len(batch)
    if not count:
        raise NotFound(
            f"No stored price matches. `pricecore prices list {wanted.token}` shows what there is."
        )
    if most and count > most:
        raise TooLarge(
            f"More than {most:,} prices match. Narrow the range, or use `pricecore prices withdraw`."
        )
    with OpenChange(core, ChangeKind.WITHDRAWAL, parse_author(author), reason=why) as change:
        # Keys whose row is not in force are marked too, so that no undo brings one of them back.
        for histories in in_batches(() if dry_run else _histories(core, wanted), KEYS_PER_PART):
            version = change.version(Action.WITHDRAW, target=wanted.source)
            revise_keys(change, [each.key for each in histories], partial(_withdrawn, version))
            change.save()
    effects = found.to_json()
    return {
        "dryRun": dry_run,
        "changeId": change.id,
        "withdrawn": count,
        **{name: effects[name] for name in _SHOWN},
    }


def _withdrawn(version: Version, history: KeyHistory) -> Revision | None:
    return history.extended(version) if history.versions else None  # It may have just expired.


def _rows(core: Core, wanted: Selection) -> Iterator[Price]:
    rows = (row_in_force(each.versions) for each in _histories(core, wanted))
    return (row for row in rows if row and wanted.source in (None, row.source))


def _histories(core: Core, wanted: Selection) -> Iterator[KeyHistory]:
    token, base, start, end = wanted.resolve(core)
    assert token is not None, "every door asks for a token"
    for own in sorted(directory.bases_of(core.store.records, token)):
        for history in (
            histories_between(core.store, Pair(token, own), start, end) if base in (None, own) else ()
        ):
            if any(each.row and wanted.source in (None, each.row.source) for each in history.versions):
                yield history
