"""Products of prices can leave the range that a price row can hold."""

from decimal import Decimal

from pricecore.domain.decimals import MAX_MAGNITUDE

OUT_OF_RANGE = f"the price is outside 1e-{MAX_MAGNITUDE} to 1e{MAX_MAGNITUDE}"


def in_range(price: Decimal) -> bool:
    return -MAX_MAGNITUDE <= price.adjusted() < MAX_MAGNITUDE
