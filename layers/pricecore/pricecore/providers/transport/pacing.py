"""A rate limiter that keeps this process within a provider's calls per minute."""

from threading import Lock

from pricecore.domain.instants import MINUTE, SECOND, Clock, Millis
from pricecore.providers.outcomes import ProviderFailure, Unavailable
from pricecore.providers.transport.upstream import RateLimit, Sleep

# Long enough for the slowest plan's next call (five calls a minute), and short of an API Gateway timeout.
_LONGEST_WAIT = 15 * SECOND


class RateLimiter:
    """Lets a burst of calls through at once, and spaces the rest evenly. Safe to share between threads."""

    def __init__(self, clock: Clock, sleep: Sleep) -> None:
        self._clock = clock
        self._sleep = sleep
        self._lock = Lock()
        self._booked_until: Millis = 0
        self._slept_until: Millis = 0

    def wait(self, limit: RateLimit) -> None:
        """Sleep until the next call is allowed. Raises `ProviderFailure` instead if the wait would be too long."""
        interval = MINUTE // limit.per_minute
        with self._lock:
            # A wall clock can step back, but time that was slept has passed.
            now = max(self._clock(), self._slept_until)
            booked = max(self._booked_until, now)
            delay = booked - (limit.burst - 1) * interval - now
            if delay > max(_LONGEST_WAIT, interval):
                raise ProviderFailure(Unavailable("has too many calls waiting for its rate limit", delay))
            self._booked_until = booked + interval
        if delay > 0:
            self._sleep(delay / SECOND)
            with self._lock:
                self._slept_until = max(self._slept_until, now + delay)
