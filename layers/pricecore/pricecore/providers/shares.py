"""What the providers of listed shares have in common."""

from decimal import Decimal

from pricecore.domain.builtin import builtin_tokens
from pricecore.domain.currencies import minor_unit
from pricecore.domain.instants import DAY, Millis
from pricecore.domain.token_ids import FIAT, TokenKey
from pricecore.providers.outcomes import Declined, NotCovered
from pricecore.providers.pricing import Reading

# Longer than any market's holidays.
SHARE_FROZEN_AFTER = 14 * DAY


def in_currency(code: str | None, at: Millis, price: Decimal | None) -> Reading:
    """A reading in a real currency, with pence and cents scaled. No currency is ever assumed."""
    if not code:
        raise Declined(NotCovered("names no currency, and the token's market segment does not settle it"))
    minor = minor_unit(code)
    base = TokenKey(FIAT, minor.currency if minor else code.upper()).id
    if base not in builtin_tokens():
        raise Declined(NotCovered("quotes it in a currency that is not in ISO 4217"))
    return Reading(base, at, minor.to_major(price) if minor and price else price)
