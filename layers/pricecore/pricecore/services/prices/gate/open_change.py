"""A change while it is being made. It is stored only once it alters something."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from types import TracebackType
from typing import Self

from pricecore.domain.history.changes import Change, ChangeKind, Effects, merged_effects, new_change_id
from pricecore.domain.history.versions import Action, Provenance, Version
from pricecore.domain.instants import Millis
from pricecore.domain.prices import Price, PriceKey
from pricecore.services.core import Core
from pricecore.store.records import Record
from pricecore.store.repositories import changes

# The author of what no person asked for.
SERVICE = "pricecore"
# Syncs are kept for good, and a line for each of their pairs would take more room than their prices.
_ROUTINE_PAIRS_LISTED = 8


class OpenChange:
    """Use it as a context manager around the writes of one command, request or run.

    A person's change stores its keys before it writes them, so even half of it can be undone. A routine one costs a
    single record, written at the end.
    """

    def __init__(
        self,
        core: Core,
        kind: ChangeKind,
        author: str = SERVICE,
        *,
        reason: str | None = None,
        origin: str | None = None,
        expires_at: Millis | None = None,
    ) -> None:
        self.core = core
        self.change = Change(new_change_id(core.now()), kind, author, core.now(), reason, origin)
        self.effects = Effects()
        self.is_resumed = False
        # True of a backup that has no history, restored into an empty store.
        self.is_known_from_the_start = False
        self._expires_at = expires_at
        self._fingerprint: str | None = None
        self._is_started = False
        self._keys: set[PriceKey] = set()
        self._repeats: list[Record] = []

    @property
    def id(self) -> str | None:
        """None as long as nothing has been altered."""
        return self.change.id if self._is_started else None

    def resume(self, fingerprint: str) -> Self:
        """Go on with the interrupted change that the same work began, if there is one. The work starts over."""
        self._fingerprint = fingerprint
        if found := changes.unfinished_change(self.core.store.records, fingerprint):
            self._adopt(changes.update_change(self.core.store, found.id, _with_no_effects))
            self.is_resumed = True
        return self

    def join(self, change_id: str) -> Self:
        """Add to the change with this id, which several messages of one job share. One that is undone stays closed."""
        found = changes.get_change(self.core.store.records, change_id)
        if found is None:
            self.change = replace(self.change, id=change_id)
        elif not found.undone_by:
            self._adopt(found)
        return self

    @classmethod
    def of(cls, core: Core, stored: Change) -> Self:
        """Go on with a change that is stored."""
        change = cls(core, stored.kind)
        change._adopt(stored)
        return change

    def provenance(self) -> Provenance:
        return Provenance(self.change.id, None if self.is_known_from_the_start else self.core.now())

    def version(self, action: Action, row: Price | None = None, target: str | None = None) -> Version:
        return Version(*self.provenance(), action, row, target)

    def announce(self, keys: Collection[PriceKey]) -> None:
        """Call this before writing these keys."""
        if not keys:
            return
        if self.change.kind.is_routine:
            self._keys.update(keys)
        else:
            if not self._is_started:
                changes.start_change(self.core.store, self.change, self._fingerprint)
            changes.add_keys(self.core.store, self.change.id, keys)
        self._is_started = True

    def note_repeats(self, repeats: Mapping[PriceKey, tuple[int, int]]) -> None:
        """Remember rows that were already stored, so that they outlast an undo of the change that first wrote them."""
        if repeats and not self.change.kind.is_routine:
            self._repeats += changes.repeat_records(self.change.id, self.core.now(), repeats)

    def save(self, *, done: bool = False, position: str = "") -> None:
        """Store what a person's change has done so far."""
        if not self._is_started:
            return
        store, effects = self.core.store, self.effects.to_json()
        store.records.put_many(self._repeats)

        def revise(stored: Change) -> Change:
            total = merged_effects(stored.effects, effects)
            return replace(stored, effects=total, done=done or stored.done, position="" if done else position)

        self.change = changes.update_change(store, self.change.id, revise)
        self.effects, self._repeats = Effects(), []
        if done and self._fingerprint:
            changes.forget_fingerprint(store, self._fingerprint)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        try:
            if not self.change.kind.is_routine:
                self.save(done=error is None)
            elif self._is_started:
                effects = self.effects.to_json()
                effects["pairs"] = effects["pairs"][:_ROUTINE_PAIRS_LISTED]
                self.change = replace(self.change, effects=effects, done=error is None)
                changes.put_whole_change(self.core.store, self.change, self._keys, self._expires_at)
        except Exception:
            if error is None:  # Otherwise the first failure is the one to report.
                raise

    def _adopt(self, change: Change) -> None:
        self.change, self._is_started = change, True


def _with_no_effects(change: Change) -> Change:
    return replace(change, effects=Effects().to_json())
