"""The history of manual prices: a partition for each token, and a record for each edit, numbered from 1."""

from collections.abc import Iterator

from pricecore.domain.errors import Conflict
from pricecore.domain.history.price_edits import PriceEdit
from pricecore.domain.token_ids import TokenId
from pricecore.store.protocols import RecordReader
from pricecore.store.record_access import get
from pricecore.store.records import Key, Put, Record


def edits_of(
    records: RecordReader, token: TokenId, after: int = 0, page_size: int = 200
) -> Iterator[PriceEdit]:
    """A token's edits with a sequence number above `after`, in the order they were made."""
    start = _key(token, after)
    found = records.query(start.partition, after=start.sort, page_size=page_size)
    return (PriceEdit.from_json(record.data) for record in found)


def last_edit(records: RecordReader, token: TokenId) -> PriceEdit | None:
    record = next(records.query(_key(token, 0).partition, descending=True, page_size=1), None)
    return PriceEdit.from_json(record.data) if record else None


def append(edit: PriceEdit) -> Put:
    """The write that adds an edit. It commits only if the edit's number is free, which orders concurrent edits."""
    return Put(Record(_key(edit.row.token, edit.sequence), edit.to_json()), None)


def is_stored(records: RecordReader, edit: PriceEdit) -> bool:
    """Whether this very edit is stored. Raises `Conflict` if another holds its place in the history."""
    record = get(records, _key(edit.row.token, edit.sequence))
    if record and record.data != edit.to_json():
        raise Conflict(
            f"{edit.row.token} already has a different edit {edit.sequence}, and a history is never "
            "rewritten. Restore into an empty store."
        )
    return record is not None


def _key(token: TokenId, sequence: int) -> Key:
    return Key(f"price-edit#{token}", f"{sequence:012}")
