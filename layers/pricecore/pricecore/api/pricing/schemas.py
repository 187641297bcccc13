"""The shapes of conversions."""

from pydantic import Field

from pricecore.api.replies import Schema
from pricecore.api.schemas import DecimalText, InstantText, PriceRow


class Leg(PriceRow):
    inverted: bool


class Conversion(Schema):
    amount: DecimalText
    rate: DecimalText
    from_: str = Field(alias="from")
    to: str
    at: InstantText
    effective_at: InstantText
    path: str
    stale: bool
    legs: list[Leg] | None = None
