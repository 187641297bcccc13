"""What a fetch did, and what it could not get."""

from dataclasses import dataclass, field
from typing import Any

from pricecore.domain.jobs import FetchResult
from pricecore.domain.token_ids import TokenId


@dataclass(frozen=True, slots=True)
class Shortfall:
    """An asset or a rate set that still lacks prices. `detail` gives the cause and a way on."""

    asset: str
    result: FetchResult
    detail: str

    def to_json(self) -> dict[str, Any]:
        return {"asset": self.asset, "result": self.result.value, "detail": self.detail}


@dataclass(slots=True)
class FetchReport:
    """A fetch's result. `written` counts prices, and `change_id` is None if none was altered."""

    written: int = 0
    new_tokens: list[TokenId] = field(default_factory=list)
    missing: list[Shortfall] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    change_id: str | None = None

    def to_json(self) -> dict[str, Any]:
        return {
            "written": self.written,
            "newTokens": self.new_tokens,
            "missing": [each.to_json() for each in self.missing],
            "warnings": self.warnings,
            "changeId": self.change_id,
        }
