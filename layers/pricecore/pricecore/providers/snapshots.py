"""Daily closes from providers that sample a price, rather than keep candles."""

from collections.abc import Iterable

from pricecore.domain.instants import DAY, MINUTE, Millis, day_start
from pricecore.providers.pricing import Reading

# Samples drift off the hour. One further from midnight than this is no day's close.
MIDNIGHT_TOLERANCE = 30 * MINUTE


def midnight_closes(samples: Iterable[Reading], now: Millis) -> list[Reading]:
    """The sample nearest each midnight, stamped as the close of the day that ends there."""
    nearest: dict[Millis, Reading] = {}
    for sample in samples:
        midnight = day_start(sample.at + DAY // 2)
        distance = abs(sample.at - midnight)
        # Around midnight a chart ends with the live price, which is not the snapshot still to come.
        premature = distance and now <= midnight + MIDNIGHT_TOLERANCE
        if not sample.price or distance > MIDNIGHT_TOLERANCE or premature:
            continue
        if midnight not in nearest or distance < abs(nearest[midnight].at - midnight):
            nearest[midnight] = sample
    return [sample._replace(at=midnight - 1) for midnight, sample in nearest.items()]
