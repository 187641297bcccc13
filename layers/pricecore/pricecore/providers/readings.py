"""What the providers of listed shares have in common."""

from collections.abc import Iterable
from decimal import Decimal

from pricecore.domain.assets.builtin import builtin_tokens
from pricecore.domain.assets.currencies import minor_unit
from pricecore.domain.instants import DAY, MINUTE, Millis, day_start
from pricecore.domain.token_ids import FIAT, TokenKey
from pricecore.providers.adapter import PricePoint
from pricecore.providers.outcomes import NotCovered, ProviderFailure

# Longer than any market's holidays.
SHARE_FROZEN_AFTER = 14 * DAY


def in_currency(code: str | None, at: Millis, price: Decimal | None) -> PricePoint:
    """A reading in a real currency, with pence and cents scaled. No currency is ever assumed."""
    if not code:
        raise ProviderFailure(
            NotCovered("names no currency, and the token's market segment does not settle it")
        )
    minor = minor_unit(code)
    base = TokenKey(FIAT, minor.currency if minor else code.upper()).id
    if base not in builtin_tokens():
        raise ProviderFailure(NotCovered("quotes it in a currency that is not in ISO 4217"))
    return PricePoint(base, at, minor.to_major(price) if minor and price else price)


# Samples drift off the hour. One further from midnight than this is no day's close.
MIDNIGHT_TOLERANCE = 30 * MINUTE


def midnight_closes(samples: Iterable[PricePoint], now: Millis) -> list[PricePoint]:
    """The sample nearest each midnight, stamped as the close of the day that ends there."""
    nearest: dict[Millis, PricePoint] = {}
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
