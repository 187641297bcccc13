"""Which stored or held prices a command or request means."""

from typing import NamedTuple

from pricecore.domain.instants import Millis, parse_period
from pricecore.domain.token_ids import TokenId
from pricecore.services.core import Core
from pricecore.services.tokens.names import TokenResolver


class Selection(NamedTuple):
    """A selection as a caller gives it. `at` is one instant, or one whole day."""

    token: str | None = None
    base: str | None = None
    type_id: str | None = None
    at: str | None = None
    start: str | None = None
    end: str | None = None
    source: str | None = None

    def resolve(self, core: Core) -> tuple[TokenId | None, TokenId | None, Millis, Millis]:
        """The token, the base, and the first and last instant."""
        names = TokenResolver(core.store.records)
        token = None if self.token is None else names.token(self.token, "token", self.type_id)
        base = None if self.base is None else names.token(self.base, "base")
        return token, base, *parse_period(self.at, self.start, self.end, core.now())
