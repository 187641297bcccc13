"""The options of a conversion, validated and with their defaults filled in."""

from dataclasses import dataclass
from enum import StrEnum

from pricecore.domain.builtin import DEFAULT_HUBS
from pricecore.domain.instants import DAY, Millis
from pricecore.domain.prices import Granularity
from pricecore.domain.token_ids import TokenId

# Thin pairs can go weeks between closes, so a question that prefers closes tolerates more.
DAILY_MAX_AGE = 45 * DAY
INTRADAY_MAX_AGE = 7 * DAY

MAX_DEPTH = 5
MAX_HUBS = 10


class Routing(StrEnum):
    AUTO = "auto"
    STRICT = "strict"

    @property
    def default_depth(self) -> int:
        return MAX_DEPTH if self is Routing.AUTO else 2


@dataclass(frozen=True, slots=True)
class Options:
    prefer: Granularity | None = None
    hubs: tuple[TokenId, ...] = DEFAULT_HUBS
    max_depth: int = MAX_DEPTH
    max_age: Millis = INTRADAY_MAX_AGE
    routing: Routing = Routing.AUTO
