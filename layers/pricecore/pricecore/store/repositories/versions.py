"""The versions of each price key. A key that was written once has only its row; any other also has one record.

The record holds the key's whole history, and is committed together with the row that it leaves in force. So its
condition puts concurrent writers of a key in order, and none of their versions is lost.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby, islice
from operator import itemgetter
from typing import NamedTuple

from pricecore.domain.history.versions import Action, Provenance, Version, Versions, in_force
from pricecore.domain.instants import EARLIEST, LATEST, Millis, from_iso, iso
from pricecore.domain.prices import Granularity, Pair, Price, PriceKey
from pricecore.store.protocols import Store
from pricecore.store.records import Commit, Key, Put, Record, RecordWrite

# A pair with more keys than this is read with one query over their range, and not key by key.
_FEW_KEYS = 4
_FIRST_PAGE, _LARGEST_PAGE = 2, 5_000


class KeyHistory(NamedTuple):
    """A key's versions as they were read. `record` is the one that holds them, if there is more than the row."""

    key: PriceKey
    versions: Versions = ()
    record: Record | None = None

    def extended(self, version: Version, versions: Versions | None = None) -> "Revision":
        """The revision that adds a version to these, or to `versions`.

        The new one is never known before the last one, whatever a writer's clock says.
        """
        last = self.versions[-1].known_at if self.versions else None
        if last is not None and version.known_at is not None and version.known_at < last:
            version = version._replace(known_at=last)
        return Revision.of(self, (*(versions or self.versions), version))


class Revision(NamedTuple):
    """New versions for a key, with the version that was in force before them and the one that will be."""

    before: KeyHistory
    versions: Versions
    old: Version | None
    new: Version | None

    @classmethod
    def of(cls, before: KeyHistory, versions: Versions) -> "Revision":
        return cls(before, versions, in_force(before.versions), in_force(versions))

    @property
    def old_row(self) -> Price | None:
        return self.old and self.old.row

    @property
    def new_row(self) -> Price | None:
        return self.new and self.new.row


def histories_of(store: Store, keys: Collection[PriceKey]) -> dict[PriceKey, KeyHistory]:
    """The history of each of these keys that has one."""
    # Rows first: a record that is read later holds every row that was read before it.
    rows = store.prices.get_written(keys)
    by_pair: dict[Pair, list[PriceKey]] = defaultdict(list)
    for pair, own in groupby(keys, itemgetter(0, 1)):
        by_pair[Pair(*pair)] += own
    records: dict[PriceKey, Record] = {}
    unread = [key for own in by_pair.values() if len(own) <= _FEW_KEYS for key in own]

    def read_range(pair: Pair) -> None:
        times, wanted = [key.timestamp for key in by_pair[pair]], set(by_pair[pair])
        found = _records_between(store, pair, min(times), max(times))
        records.update(each for each in islice(found, _FEW_KEYS * len(wanted)) if each[0] in wanted)
        if next(found, None):  # The keys are a few among very many.
            unread.extend(key for key in wanted if key not in records)

    store.map(read_range, [pair for pair, own in by_pair.items() if len(own) > _FEW_KEYS])
    if names := {_record_key(key): key for key in unread}:
        records.update((names[name], record) for name, record in store.records.get_many(names).items())
    return {key: _history(key, rows.get(key), records.get(key)) for key in rows.keys() | records.keys()}


def histories_between(
    store: Store,
    pair: Pair,
    start: Millis = EARLIEST,
    end: Millis = LATEST,
    granularity: Granularity | None = None,
    *,
    descending: bool = False,
) -> Iterator[KeyHistory]:
    """The histories of a pair's keys from `start` to `end`, in order, fetched as they are consumed."""
    start, end, size = max(start, EARLIEST), min(end, LATEST), _FIRST_PAGE
    written = store.prices.written_between(pair, start, end, granularity, descending=descending)
    instants = (list(rows) for _, rows in groupby(written, lambda each: each[0].timestamp))
    while start <= end:
        page = list(islice(instants, size))
        edge = page[-1][0][0].timestamp if len(page) == size else start if descending else end
        rows = {each[0].key: each for instant in page for each in instant}
        span = (edge, end) if descending else (start, edge)
        waiting = sorted(rows, reverse=not descending)
        for key, record in _records_between(store, pair, *span, descending=descending):
            while waiting and (waiting[-1] > key if descending else waiting[-1] < key):
                yield _history(waiting[-1], rows[waiting.pop()], None)
            if waiting and waiting[-1] == key:
                waiting.pop()
            if granularity in (None, key.granularity):
                yield _history(key, rows.get(key), record)
        yield from (_history(key, rows[key], None) for key in reversed(waiting))
        start, end = (start, edge - 1) if descending else (edge + 1, end)
        size = min(20 * size, _LARGEST_PAGE)


def commit_for(revisions: Iterable[Revision], also: Sequence[RecordWrite] = ()) -> Commit:
    """What stores each key's new versions, and the row that they leave in force, if its history is still as read."""
    writes, rows, deletions, provenance = list(also), [], [], {}
    for before, versions, old, new in revisions:
        if len(versions) > 1:
            writes.append(Put(record_of(before.key, versions), before.record))
        if new and new.row and new != old:
            rows.append(new.row)
            provenance[before.key] = new.provenance
        elif old and not new:
            deletions.append(before.key)
    return Commit(writes, rows, deletions, provenance)


def record_of(key: PriceKey, versions: Versions) -> Record:
    """The record of a key's versions. It lasts as long as the last of their rows."""
    expiries = [each.row.expires_at for each in versions if each.row]
    expires_at = max(filter(None, expiries), default=None) if all(expiries) else None
    # A history only grows, so its length tells whether it has changed.
    return Record(
        _record_key(key), {"versions": [each.to_json() for each in versions]}, expires_at, str(len(versions))
    )


def _history(key: PriceKey, written: tuple[Price, Provenance] | None, record: Record | None) -> KeyHistory:
    versions = tuple([Version.from_json(key, each) for each in record.data["versions"]]) if record else ()
    if written:
        row, provenance = written
        # Only a key's first row is missing from its record, or one that something other than this release wrote.
        if not (versions and any(each.row == row and each[:2] == provenance for each in versions)):
            versions += (Version(*provenance, Action.WRITE, row),)
    return KeyHistory(key, versions, record)


def _record_key(key: PriceKey) -> Key:
    return Key(f"versions#{key.token}#{key.base}", _sort_key(key.timestamp, key.granularity))


@lru_cache(_LARGEST_PAGE)  # Many pairs have their closes at the same instants.
def _sort_key(at: Millis, granularity: Granularity) -> str:
    return f"{iso(at)}#{granularity}"


def _records_between(
    store: Store, pair: Pair, start: Millis, end: Millis, *, descending: bool = False
) -> Iterator[tuple[PriceKey, Record]]:
    after, until = iso(start), f"{iso(end)}#~"
    for record in store.records.query(
        f"versions#{pair.key}", after=after, until=until, descending=descending
    ):
        stamp, granularity = record.key.sort.split("#")
        yield PriceKey(*pair, from_iso(stamp), Granularity(granularity)), record
