"""Each provider's health: its recent failures, and whether it is resting. One record for each provider."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from pricecore.domain.instants import Millis, from_iso_or_none, iso_or_none
from pricecore.store.protocols import RecordReader, Store
from pricecore.store.record_access import get, update
from pricecore.store.records import Key

_PARTITION = "provider"


@dataclass(frozen=True, slots=True)
class Health:
    """A provider's health. `failures` counts its rests since it last answered, and `reason` explains the last one."""

    failures: int = 0
    resting_until: Millis | None = None
    needs_setup: bool = False
    reason: str | None = None
    last_answer_at: Millis | None = None
    last_failure_at: Millis | None = None

    def rest_left(self, now: Millis) -> Millis:
        return 0 if self.resting_until is None else max(0, self.resting_until - now)

    def to_json(self) -> dict[str, Any]:
        return {
            "failures": self.failures,
            "restingUntil": iso_or_none(self.resting_until),
            "needsSetup": self.needs_setup,
            "reason": self.reason,
            "lastAnswerAt": iso_or_none(self.last_answer_at),
            "lastFailureAt": iso_or_none(self.last_failure_at),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            data["failures"],
            from_iso_or_none(data["restingUntil"]),
            data["needsSetup"],
            data["reason"],
            from_iso_or_none(data["lastAnswerAt"]),
            from_iso_or_none(data["lastFailureAt"]),
        )


def get_health(records: RecordReader, name: str) -> Health:
    record = get(records, Key(_PARTITION, name))
    return Health.from_json(record.data) if record else Health()


def all_health(records: RecordReader) -> dict[str, Health]:
    """The health of every provider that has been called, by name."""
    return {record.key.sort: Health.from_json(record.data) for record in records.query(_PARTITION)}


def update_health(store: Store, name: str, change: Callable[[Health], Health]) -> None:
    key = Key(_PARTITION, name)
    update(store, key, lambda data: change(Health.from_json(data) if data else Health()).to_json())
