"""A backfill job: what was requested, and the progress of each of its tokens."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, Self

from pricecore.domain.instants import DAY, Millis, from_iso, iso
from pricecore.domain.token_ids import TokenId


class FetchResult(StrEnum):
    """How one token fared, in a sync or a backfill. Only `pending` and `unavailable` are tried again."""

    PENDING = "pending"
    PRICED = "priced"
    HELD = "held"
    NO_DATA = "no-data"
    NOT_COVERED = "not-covered"
    COOLDOWN = "cooldown"
    UNAVAILABLE = "unavailable"
    NEEDS_SETUP = "needs-setup"

    @property
    def is_final(self) -> bool:
        return self not in (FetchResult.PENDING, FetchResult.UNAVAILABLE)

    @property
    def is_failure(self) -> bool:
        return self in (FetchResult.UNAVAILABLE, FetchResult.NEEDS_SETUP)


class JobStatus(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    WAITING = "waiting"
    DONE = "done"
    FAILED = "failed"


class Trigger(StrEnum):
    REQUEST = "request"
    NEW_TOKEN = "new-token"
    NIGHTLY = "nightly"


class JobPosition(NamedTuple):
    """Identifies the queue message that a job expects next. `hop` counts continuations, and `round` manual retries."""

    round: int = 0
    hop: int = 0


@dataclass(frozen=True, slots=True)
class TokenProgress:
    """One token's progress in a job. A `link` token was not requested, but is needed to convert those that were."""

    token: TokenId
    link: bool = False
    result: FetchResult = FetchResult.PENDING
    priced_days: int = 0
    missing_days: int = 0
    held_prices: int = 0
    price: Mapping[str, Any] | None = None
    detail: str | None = None

    def to_json(self) -> dict[str, Any]:
        return {
            "tokenId": self.token,
            "link": self.link,
            "result": self.result.value,
            "pricedDays": self.priced_days,
            "missingDays": self.missing_days,
            "heldPrices": self.held_prices,
            "price": self.price,
            "detail": self.detail,
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        rest = (data[name] for name in ("pricedDays", "missingDays", "heldPrices", "price", "detail"))
        return cls(data["tokenId"], data["link"], FetchResult(data["result"]), *rest)


@dataclass(frozen=True, slots=True)
class Job:
    """A backfill of daily closes from `start` to `end`. If `exact`, the two are equal, and it fetches that instant."""

    id: str
    trigger: Trigger
    steps: tuple[TokenProgress, ...]
    start: Millis
    end: Millis
    created_at: Millis
    updated_at: Millis
    exact: bool = False
    base: TokenId | None = None
    force: bool = False
    status: JobStatus = JobStatus.QUEUED
    error: str | None = None
    position: JobPosition = field(default_factory=JobPosition)
    requested_by: str | None = None
    change_id: str | None = None

    @property
    def first_close(self) -> Millis:
        """An instant in the first day whose close is needed. A job that starts mid-day needs the previous close."""
        return self.start - DAY if self.exact or self.start % DAY else self.start

    @property
    def steps_done(self) -> int:
        return sum(step.result.is_final for step in self.steps)

    def summary(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "status": self.status.value,
            "trigger": self.trigger.value,
            "firstTokenId": self.steps[0].token,
            "baseTokenId": self.base,
            "start": None if self.exact else iso(self.start),
            "end": None if self.exact else iso(self.end),
            "at": iso(self.end) if self.exact else None,
            "force": self.force,
            "progress": {"done": self.steps_done, "total": len(self.steps)},
            "error": self.error,
            "createdAt": iso(self.created_at),
            "updatedAt": iso(self.updated_at),
        }

    def to_json(self) -> dict[str, Any]:
        steps = [step.to_json() for step in self.steps]
        return {
            **self.summary(),
            "requestedBy": self.requested_by,
            "changeId": self.change_id,
            "tokens": steps,
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any], position: JobPosition) -> Self:
        return cls(
            id=data["id"],
            trigger=Trigger(data["trigger"]),
            steps=tuple(map(TokenProgress.from_json, data["tokens"])),
            start=from_iso(data["at"] or data["start"]),
            end=from_iso(data["at"] or data["end"]),
            created_at=from_iso(data["createdAt"]),
            updated_at=from_iso(data["updatedAt"]),
            exact=data["at"] is not None,
            base=data["baseTokenId"],
            force=data["force"],
            status=JobStatus(data["status"]),
            error=data["error"],
            position=position,
            requested_by=data.get("requestedBy"),
            change_id=data.get("changeId"),
        )
