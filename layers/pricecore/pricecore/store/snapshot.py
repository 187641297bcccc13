"""A view of the records that reads each key once."""

from collections.abc import Iterable, Iterator

from pricecore.store.protocols import RecordReader
from pricecore.store.records import Key, Record


class RecordSnapshot:
    """Lets one question fetch in a single round trip what several parts of it will ask for."""

    def __init__(self, records: RecordReader) -> None:
        self._records = records
        self._seen: dict[Key, Record | None] = {}
        self._frozen = False

    def freeze(self) -> None:
        """Keep what has been read, and read everything else afresh each time."""
        self._frozen = True

    def get_many(self, keys: Iterable[Key]) -> dict[Key, Record]:
        wanted = list(keys)
        missing = [key for key in wanted if key not in self._seen]
        found = self._records.get_many(missing) if missing else {}
        if not self._frozen:
            self._seen.update({key: found.get(key) for key in missing})
        return {key: record for key in wanted if (record := found.get(key) or self._seen.get(key))}

    def query(
        self,
        partition: str,
        *,
        prefix: str = "",
        after: str | None = None,
        until: str | None = None,
        descending: bool = False,
        page_size: int = 500,
    ) -> Iterator[Record]:
        return self._records.query(
            partition, prefix=prefix, after=after, until=until, descending=descending, page_size=page_size
        )
