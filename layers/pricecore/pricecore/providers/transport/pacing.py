"""Keeps this process within a provider's rate limit."""

from threading import Lock

from pricecore.domain.instants import MINUTE, SECOND, Clock, Millis
from pricecore.providers.outcomes import ProviderFailure, Unavailable
from pricecore.providers.transport.upstream import RateLimit, Sleep

# Long enough for the slowest plan's next turn (five calls a minute), and short of an API Gateway timeout.
_LONGEST_WAIT = 15 * SECOND


class RateLimiter:
    """Hands out turns: a burst at once, then evenly spaced."""

    def __init__(self, clock: Clock, sleep: Sleep) -> None:
        self._clock = clock
        self._sleep = sleep
        self._lock = Lock()
        self._booked_until: Millis = 0
        self._slept_until: Millis = 0

    def wait(self, pace: RateLimit) -> None:
        """Return when it is the caller's turn. A long queue is declined instead."""
        interval = MINUTE // pace.per_minute
        with self._lock:
            # A wall clock can step back, but time that was slept has passed.
            now = max(self._clock(), self._slept_until)
            booked = max(self._booked_until, now)
            delay = booked - (pace.burst - 1) * interval - now
            if delay > max(_LONGEST_WAIT, interval):
                raise ProviderFailure(Unavailable("has too many calls waiting for its rate limit", delay))
            self._booked_until = booked + interval
        if delay > 0:
            self._sleep(delay / SECOND)
            with self._lock:
                self._slept_until = max(self._slept_until, now + delay)
