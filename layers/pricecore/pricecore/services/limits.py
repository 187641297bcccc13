"""How much one bulk call may ask for."""

from collections.abc import Callable
from dataclasses import dataclass

from pricecore.domain.errors import TooLarge
from pricecore.domain.instants import SECOND, Clock, Millis


@dataclass(frozen=True, slots=True)
class Limits:
    """The defaults only catch mistakes, such as a step of one second over ten years. HTTP's are tighter."""

    items: int = 100_000_000
    tokens: int = 100_000
    points: int = 1_000_000
    holding_days: int = 100_000_000
    duration: Millis | None = None

    def timer(self, clock: Clock) -> Callable[[], None]:
        """A check, to make before each step of the work, that `duration` has not passed since this call."""
        started = clock()

        def check() -> None:
            if self.duration is not None and clock() - started > self.duration:
                raise TooLarge(
                    f"This needs more than {self.duration // SECOND} seconds. Ask for less at a time."
                )

        return check


LOCAL_LIMITS = Limits()


def refuse_past(limit: int, count: int, what: str, field: str) -> None:
    if count > limit:
        raise TooLarge(
            f"This asks for {count:,} {what}; the limit is {limit:,}. Ask for less at a time.", field=field
        )
