"""What every provider's class starts from."""

from typing import ClassVar

from pricecore.domain.instants import Clock
from pricecore.domain.settings import Settings
from pricecore.providers.http import Http
from pricecore.providers.upstream import Upstream


class Adapter:
    """A subclass sets `UPSTREAM` and meets one or more of the protocols. Building one does no I/O."""

    UPSTREAM: ClassVar[Upstream]
    ON_BY_DEFAULT: ClassVar[bool] = True

    def __init__(self, http: Http, settings: Settings, clock: Clock) -> None:
        self.http = http
        self.clock = clock

    @classmethod
    def upstream(cls, settings: Settings) -> Upstream:
        """For providers whose host or limits depend on a plan."""
        return cls.UPSTREAM

    @property
    def name(self) -> str:
        return self.UPSTREAM.name
