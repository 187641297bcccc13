"""The entries that an import, a withdrawal or an undo adds to a private asset's edit history."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from pricecore.domain.history.changes import Change, ChangeKind
from pricecore.domain.history.price_edits import PriceEdit
from pricecore.domain.instants import Millis
from pricecore.domain.prices import Pair, Price
from pricecore.services.prices.gate.open_change import OpenChange
from pricecore.store.protocols import Store
from pricecore.store.repositories import directory
from pricecore.store.repositories.versions import Revision

IMPORTED = "Imported from a file"


def edits_for(change: OpenChange, last: PriceEdit | None, revisions: Sequence[Revision]) -> list[PriceEdit]:
    """The edits that follow `last` and describe these revisions of one token, which are in order of time."""
    core, edits = change.core, []
    by = change.change, core.now(), _reason(change.change)
    altered = [each for each in revisions if each.old_row != each.new_row]
    for at, group in groupby(altered, lambda each: each.before.key.timestamp):
        instant = list(group)
        removed = tuple(each.old_row for each in instant if each.old_row and not each.new_row)
        for each in instant:
            if each.new_row:
                last = PriceEdit.after(last, each.new_row, (*filter(None, [each.old_row]), *removed), *by)
                edits.append(last)
        if len(removed) == len(instant):
            remaining = _remaining(core.store, altered, at)
            last = replace(PriceEdit.after(last, removed[0], removed, *by), removal=True, remaining=remaining)
            edits.append(last)
    return edits


def _reason(change: Change) -> str | None:
    if change.undoes:
        return f"Undo of change {change.undoes}" + (f": {change.reason}" if change.reason else "")
    return IMPORTED if change.kind is ChangeKind.IMPORT else change.reason


def _remaining(store: Store, revisions: Sequence[Revision], at: Millis) -> Price | None:
    """The token's newest row at or before `at`, once these revisions are stored."""
    token, revised = revisions[0].before.key.token, {each.before.key for each in revisions}
    rows = [each.new_row for each in revisions if each.before.key.timestamp <= at]
    for base in directory.bases_of(store.records, token):
        stored = store.prices.between(Pair(token, base), end=at, descending=True)
        rows.append(next((row for row in stored if row.key not in revised), None))
    return max(filter(None, rows), key=lambda row: row.timestamp, default=None)
