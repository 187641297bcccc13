"""The SQLite file: its schema, its format version, and a connection that threads can share."""

import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pricecore.domain.errors import InvalidInput, StoreUnavailable
from pricecore.domain.instants import Clock
from pricecore.store.protocols import FORMAT_VERSION, check_format

_APPLICATION_ID = int.from_bytes(b"PrCo")
_BUSY_SECONDS = 60

_SCHEMA = (
    """CREATE TABLE prices (
        pair TEXT NOT NULL, timestamp INTEGER NOT NULL, granularity TEXT NOT NULL,
        price TEXT NOT NULL, source TEXT NOT NULL, origin TEXT NOT NULL, expires_at INTEGER,
        PRIMARY KEY (pair, timestamp, granularity)) WITHOUT ROWID""",
    "CREATE INDEX prices_by_lane ON prices (pair, granularity, timestamp) WHERE granularity != 'intraday'",
    "CREATE INDEX prices_by_expiry ON prices (expires_at) WHERE expires_at IS NOT NULL",
    """CREATE TABLE records (
        pk TEXT NOT NULL, sk TEXT NOT NULL, version TEXT NOT NULL, expires_at INTEGER, data TEXT NOT NULL,
        PRIMARY KEY (pk, sk))""",
    "CREATE INDEX records_by_expiry ON records (expires_at) WHERE expires_at IS NOT NULL",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    "PRAGMA user_version = 1",
)
# From format 1 to 2. Adding a column rewrites no row.
_UPGRADE = (
    "ALTER TABLE prices ADD COLUMN change_id TEXT",
    "ALTER TABLE prices ADD COLUMN known_at INTEGER",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)

# An SQL condition, whose parameter is the current time.
UNEXPIRED = "(expires_at IS NULL OR expires_at > ?)"


class Database:
    def __init__(self, path: Path, clock: Clock) -> None:
        self.now = clock
        self._path = path
        self._lock = threading.RLock()
        self._format = 0
        with self._guard():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(
                path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def rows(self, sql: str, parameters: Sequence[object] = ()) -> list[Any]:
        with self._guard():
            return self._connection.execute(sql, parameters).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Open a transaction, or join this thread's. It takes the write lock at once, so its reads stay true."""
        with self._guard():
            if self._connection.in_transaction:
                yield self._connection
                return
            if self._format:
                self.is_upgraded()
            self._connection.execute("BEGIN IMMEDIATE")
            with self._connection:
                # The first write upgrades the file, in its own transaction, so an interrupted upgrade leaves no trace.
                for statement in _UPGRADE if self._format and not self.is_upgraded() else ():
                    self._connection.execute(statement)
                yield self._connection

    def is_upgraded(self) -> bool:
        """Whether the file has today's format. Another process may upgrade it at any moment."""
        if self._format < FORMAT_VERSION:
            found: int = self.rows("PRAGMA user_version")[0][0]
            check_format(found, str(self._path))
            if self._connection.in_transaction:  # It may yet be rolled back.
                return found == FORMAT_VERSION
            self._format = found
        return self._format == FORMAT_VERSION

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    def _prepare(self) -> None:
        if self._is_empty():
            self._use_write_ahead_log()
            with self.transaction() as connection:
                # Another process may have got here first.
                for statement in (*_SCHEMA, *_UPGRADE) if self._is_empty() else ():
                    connection.execute(statement)
        if self.rows("PRAGMA application_id")[0][0] != _APPLICATION_ID:
            raise self._not_ours()
        self.is_upgraded()
        self.rows("PRAGMA synchronous = FULL")

    def _is_empty(self) -> bool:
        return not self.rows("SELECT 1 FROM sqlite_master LIMIT 1")

    def _use_write_ahead_log(self) -> None:
        """Switch to WAL, so readers never wait for a writer. It retries, as SQLite does not wait for this lock."""
        # Imported here because only a new file needs it.
        from tenacity import Retrying, retry_if_exception, stop_after_delay, wait_fixed

        busy = retry_if_exception(lambda error: getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_BUSY)
        stop = stop_after_delay(_BUSY_SECONDS)
        retry = Retrying(retry=busy, stop=stop, wait=wait_fixed(0.01), reraise=True)
        with self._guard():
            retry(self._connection.execute, "PRAGMA journal_mode = WAL")

    @contextmanager
    def _guard(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except (sqlite3.Error, OSError) as error:
                if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB:
                    raise self._not_ours() from error
                raise StoreUnavailable(f"Cannot use the store {self._path}: {error}.") from error

    def _not_ours(self) -> InvalidInput:
        return InvalidInput(f"{self._path} is not a pricecore store; it was left as it is.", field="store")
