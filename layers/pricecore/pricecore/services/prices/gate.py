"""The write gate. Every write of a price goes through here, and every rule on what may be written is applied here.

| Writer | Calls | An implausible row is |
|---|---|---|
| A person | `check_given` and `compare_given`, then `write_prices` | Refused, unless forced |
| A provider | `write_fetched` | Held |
| An index, a restore, the nightly run | `write_prices` | Not looked for: these rows derive from checked ones |
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from pricecore.domain.batching import in_batches
from pricecore.domain.errors import Conflict, InvalidInput
from pricecore.domain.instants import Millis
from pricecore.domain.price_edits import PriceEdit
from pricecore.domain.prices import Granularity, Origin, Pair, Price, PriceKey, check_price
from pricecore.domain.token_ids import MANUAL_TYPES, TokenId, type_of
from pricecore.graph.book import Bases
from pricecore.services.core import Core
from pricecore.services.prices import plausibility, stand_ins
from pricecore.services.prices.plausibility import Comparison
from pricecore.services.prices.screening import Screened, screen
from pricecore.store.book import StoreBook
from pricecore.store.record_access import retrying
from pricecore.store.records import MAX_COMMIT_ITEMS, RecordWrite
from pricecore.store.repositories import directory, held_prices, price_edits
from pricecore.store.repositories.held_prices import HeldPrice
from pricecore.store.repositories.tokens import clear_unpriceable, get_tokens

IMPORTED = "Imported from a file"


@dataclass(slots=True)
class WriteReport:
    """Row counts of a write. `protected` rows were not written, because a manual or imported row has their key."""

    added: int = 0
    changed: int = 0
    unchanged: int = 0
    protected: int = 0

    def __iadd__(self, other: "WriteReport") -> "WriteReport":
        self.added += other.added
        self.changed += other.changed
        self.unchanged += other.unchanged
        self.protected += other.protected
        return self


@dataclass(slots=True)
class _WritePlan:
    report: WriteReport = field(default_factory=WriteReport)
    rows: list[Price] = field(default_factory=list)
    replaced: set[PriceKey] = field(default_factory=set)


def check_given(pair: Pair, granularity: Granularity, *, is_bare_date: bool) -> None:
    """Refuse a kind of row that a person may not write, whatever its price."""
    if type_of(pair.base) in MANUAL_TYPES and type_of(pair.token) not in MANUAL_TYPES:
        raise InvalidInput(
            f"{pair.base} is priced by hand and every change is audited, but a price in it would price it too. "
            f"Price {pair.base} itself instead: with `pricecore prices set`, an import, or its price-edits route.",
            field="base",
        )
    if granularity is Granularity.TX_EXACT and is_bare_date:
        raise InvalidInput(
            "A tx-exact price needs its instant, and this one has only a date. Add its time, or call it daily.",
            field="timestamp",
        )


def compare_given(core: Core, samples: Iterable[Sequence[Price]]) -> list[list[Comparison]]:
    """For each pair's `plausibility.sample`, what the store answers. Call it before any of the rows is written."""
    book = StoreBook(core.store)
    return core.store.map(partial(plausibility.compare, book), samples)


def write_fetched(
    core: Core, rows: Iterable[Price], asked_at: Millis, wanted: Callable[[Price], bool] = lambda _: True
) -> tuple[Screened, WriteReport]:
    """Write a provider's plausible rows and hold the others. Rows that are not `wanted` serve only as neighbours."""
    screened = screen(core, rows, asked_at)
    screened.accepted = list(filter(wanted, screened.accepted))
    screened.held = [held for held in screened.held if wanted(held.row)]
    for held in screened.confirmed:
        release_held(core, held)
    report = write_prices(core, screened.accepted) if screened.accepted else WriteReport()
    held_prices.put_held(core.store, screened.held)
    return screened, report


def release_held(core: Core, held: HeldPrice) -> None:
    """End a hold and store its price, unless a row already has its key."""
    # Whoever else changed the hold has just released or renewed it.
    with suppress(Conflict):
        if writes := held_prices.release(core.store.records, held):
            taken = core.store.prices.get_many([held.row.key])
            commit_prices(core, writes, [] if taken else [held.row])


def write_prices(
    core: Core, rows: Iterable[Price], *, editor: str | None = None, dry_run: bool = False
) -> WriteReport:
    """Write rows whose tokens exist. One bad row refuses them all; of two with one key, the last counts.

    Not atomic, but idempotent: after a failure, writing the same rows again completes the work. A person's write
    names its `editor`, under whom each new price of a private asset enters that asset's edit history.
    """
    now = core.now()
    distinct = {row.key: check_price(row, now) for row in rows}
    known = directory.entries_of(core.store.records, {row.token for row in distinct.values()})
    plan = _plan(core, distinct, known)
    if dry_run:
        return plan.report
    # Unchanged rows are registered too, so that importing a file again mends a lost directory entry.
    directory.register(core.store, distinct.values(), known)
    if editor:
        plan.rows = _write_audited(core, plan.rows, editor)
    for guard, group in _by_guard(plan.rows).items():
        for refused in core.store.prices.put_many(group, guard):
            plan.report.protected += 1
            if refused.key in plan.replaced:
                plan.report.changed -= 1
            else:
                plan.report.added -= 1
    stand_ins.update_after_write(core, distinct.values())
    _end_cooldowns(core, distinct.values())
    return plan.report


def commit_prices(
    core: Core, changes: Sequence[RecordWrite], rows: Sequence[Price], deletions: Sequence[PriceKey] = ()
) -> None:
    """Write rows over whatever is there, delete `deletions` and apply record `changes`, all in one transaction."""
    now = core.now()
    checked = [check_price(row, now) for row in rows]
    known = directory.entries_of(core.store.records, {row.token for row in rows})
    directory.register(core.store, checked, known)
    stand_ins.delete_copies_of(core, deletions)
    core.store.commit(changes, checked, deletions)
    stand_ins.update_after_write(core, checked, deletions)
    _end_cooldowns(core, checked)


def _plan(core: Core, rows: Mapping[PriceKey, Price], known: Mapping[TokenId, Bases]) -> _WritePlan:
    stored = core.store.prices.get_many(
        key for key in rows if key.granularity in known[key.token].get(key.base, ())
    )
    plan = _WritePlan()
    for key, row in rows.items():
        old = stored.get(key)
        if old is None:
            plan.report.added += 1
            plan.rows.append(row)
        elif old == row or (old.price == row.price and old.origin not in row.origin.overwrites):
            plan.report.unchanged += 1
        elif old.origin not in row.origin.overwrites:
            plan.report.protected += 1
        else:
            plan.report.changed += 1
            plan.rows.append(row)
            plan.replaced.add(key)
    return plan


def _write_audited(core: Core, rows: Sequence[Price], editor: str) -> list[Price]:
    """Write the rows of private assets, each in one transaction with its edit. Returns the other rows."""
    private = {token for token in {row.token for row in rows} if type_of(token) in MANUAL_TYPES}
    for token in sorted(private):
        own = sorted((row for row in rows if row.token == token), key=lambda row: (row.timestamp, row.key))
        for batch in in_batches(own, MAX_COMMIT_ITEMS // 2):
            retrying(partial(_commit_with_edits, core, batch, editor))
    return [row for row in rows if row.token not in private] if private else list(rows)


def _commit_with_edits(core: Core, rows: Sequence[Price], editor: str) -> None:
    # Read before the rows: an edit that lands after this takes the next number, and ours is tried again.
    last = price_edits.last_edit(core.store.records, rows[0].token)
    stored = core.store.prices.get_many(row.key for row in rows)
    edits = []
    for row in rows:
        old = stored.get(row.key)
        if old is None or old.origin in row.origin.overwrites:
            last = PriceEdit.after(last, row, (old,) if old else (), editor, core.now(), IMPORTED)
            edits.append(last)
    core.store.commit([price_edits.append(edit) for edit in edits], [edit.row for edit in edits])


def _by_guard(rows: Iterable[Price]) -> dict[frozenset[Origin] | None, list[Price]]:
    """Group rows by the origins that they may overwrite. The key is None for rows that need no such check."""
    kinds: dict[tuple[Origin, TokenId], list[Price]] = defaultdict(list)
    for row in rows:
        kinds[row.origin, row.token].append(row)
    groups: dict[frozenset[Origin] | None, list[Price]] = defaultdict(list)
    for (origin, token), some in kinds.items():
        highest = Origin.MANUAL if type_of(token) in MANUAL_TYPES else Origin.IMPORT
        groups[None if highest in origin.overwrites else origin.overwrites] += some
    return groups


def _end_cooldowns(core: Core, rows: Iterable[Price]) -> None:
    """End the cooldowns of these rows' tokens and bases, since a price proves that both can be priced."""
    ids = {token for row in rows for token in (row.token, row.base)}
    for token in get_tokens(core.store.records, ids).values():
        if token.unpriceable_until is not None:
            clear_unpriceable(core.store, token.id)
