"""One entry in a token's append-only history of manual prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

from pricecore.domain.decimals import plain
from pricecore.domain.history.changes import Change
from pricecore.domain.instants import Millis, from_iso, iso
from pricecore.domain.prices import Origin, Price, PriceKey
from pricecore.domain.token_ids import TokenId

MANUAL_SOURCE = "manual"


@dataclass(frozen=True, slots=True)
class PriceEdit:
    """One manual change of a token's price. `previous_price` and `previous_base` are those of edit `sequence - 1`.

    A backdated edit may supersede some other price, so `replaced` holds the rows that were in force at the
    new row's instant. Those stamped at that very instant were removed.

    An undo or a withdrawal may only take `row` out. That is a `removal`, and `remaining` is the earlier price, if
    there is one, that then answers in its place.
    """

    sequence: int
    row: Price
    previous_price: Decimal | None
    previous_base: TokenId | None
    replaced: tuple[Price, ...]
    edited_by: str
    edited_at: Millis
    reason: str | None
    removal: bool = False
    remaining: Price | None = None
    change_id: str | None = None

    @classmethod
    def after(
        cls,
        last: Self | None,
        row: Price,
        replaced: tuple[Price, ...],
        change: Change,
        now: Millis,
        reason: str | None,
    ) -> Self:
        """The edit that follows `last` in a token's history, or that starts the history."""
        price, base = (last.result.price, last.result.base) if last and last.result else (None, None)
        sequence = last.sequence + 1 if last else 1
        return cls(sequence, row, price, base, replaced, change.author, now, reason, change_id=change.id)

    @property
    def result(self) -> Price | None:
        """The price that the edit left in force at its instant."""
        return self.remaining if self.removal else self.row

    @property
    def displaced(self) -> list[PriceKey]:
        """The keys of replaced rows with the new row's timestamp, to delete: routing supersedes only older rows."""
        rivals = {old.key for old in self.replaced if old.timestamp == self.row.timestamp}
        return sorted(rivals if self.removal else rivals - {self.row.key})

    def to_json(self) -> dict[str, Any]:
        remaining = self.remaining and self.remaining.to_json()
        return {
            "tokenId": self.row.token,
            "sequence": self.sequence,
            # Programs expect a price here, so a removal that leaves none repeats the one that it took out.
            "newPrice": plain((self.result or self.row).price),
            "baseTokenId": (self.result or self.row).base,
            "timestamp": iso(self.row.timestamp),
            "granularity": self.row.granularity.value,
            "previousPrice": None if self.previous_price is None else plain(self.previous_price),
            "previousBaseTokenId": self.previous_base,
            "replaced": [row.to_json() for row in self.replaced],
            "editedByUserId": self.edited_by,
            "editedAt": iso(self.edited_at),
            "reason": self.reason,
            # An imported row keeps its own label, and so its rank below a price that was set by hand.
            **({} if self.row.origin is Origin.MANUAL else {"source": self.row.source}),
            **({"changeId": self.change_id} if self.change_id else {}),
            **({"removed": self.row.to_json(), "remaining": remaining} if self.removal else {}),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_json`, for documents that we wrote."""
        previous = data["previousPrice"]
        return cls(
            sequence=data["sequence"],
            row=_row(data.get("removed") or {"source": MANUAL_SOURCE, **data, "price": data["newPrice"]}),
            previous_price=None if previous is None else Decimal(previous),
            previous_base=data["previousBaseTokenId"],
            replaced=tuple(map(_row, data["replaced"])),
            edited_by=data["editedByUserId"],
            edited_at=from_iso(data["editedAt"]),
            reason=data["reason"],
            change_id=data.get("changeId"),
            removal="removed" in data,
            remaining=_row(data["remaining"]) if data.get("remaining") else None,
        )


def _row(data: Mapping[str, Any]) -> Price:
    return Price.from_json(data, Origin.MANUAL if data["source"] == MANUAL_SOURCE else Origin.IMPORT)
