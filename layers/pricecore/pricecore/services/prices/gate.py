"""The write gate: every write of a price is validated here, and updates the directory, stand-ins and cooldowns."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from pricecore.domain.prices import Origin, Price, PriceKey, check_price
from pricecore.domain.token_ids import MANUAL_TYPES, TokenId, type_of
from pricecore.graph.book import Bases
from pricecore.services.core import Core
from pricecore.services.prices import stand_ins
from pricecore.store.records import RecordWrite
from pricecore.store.repositories import directory
from pricecore.store.repositories.tokens import clear_unpriceable, get_tokens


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


def write_prices(core: Core, rows: Iterable[Price], *, dry_run: bool = False) -> WriteReport:
    """Write rows whose tokens exist. One bad row refuses them all; of two with one key, the last counts.

    Not atomic, but idempotent: after a failure, writing the same rows again completes the work.
    """
    now = core.now()
    distinct = {row.key: check_price(row, now) for row in rows}
    known = directory.entries_of(core.store.records, {row.token for row in distinct.values()})
    plan = _plan(core, distinct, known)
    if dry_run:
        return plan.report
    # Unchanged rows are registered too, so that importing a file again mends a lost directory entry.
    directory.register(core.store, distinct.values(), known)
    for guard, group in _by_guard(plan.rows).items():
        for refused in core.store.prices.put_many(group, guard):
            plan.report.protected += 1
            if refused.key in plan.replaced:
                plan.report.changed -= 1
            else:
                plan.report.added -= 1
    stand_ins.update_after_write(core, distinct)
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
    core.store.commit(changes, checked, deletions)
    stand_ins.update_after_write(core, [row.key for row in checked], deletions)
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
