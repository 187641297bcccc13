"""The options of a conversion, validated and with their defaults filled in."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from enum import StrEnum

from pricecore.domain.assets.builtin import DEFAULT_HUBS
from pricecore.domain.instants import Millis
from pricecore.domain.prices import Granularity
from pricecore.domain.settings import Settings
from pricecore.domain.token_ids import TokenId
from pricecore.graph.rate_sets.choice import RateChoice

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
    max_age: Millis = Settings().max_intraday_age
    routing: Routing = Routing.AUTO
    known_at: Millis | None = None
    rates: RateChoice | None = None
    # Of bare dates, times with no offset, and steps of days.
    zone: tzinfo = UTC

    @property
    def view(self) -> "Options":
        """The options that decide which rows there are, without those that only choose among the rows.

        Rows loaded for one view never answer for another. A new option is part of the view unless it is reset here.
        """
        return replace(self, prefer=None, hubs=(), max_depth=0, max_age=0, routing=Routing.AUTO, zone=UTC)
