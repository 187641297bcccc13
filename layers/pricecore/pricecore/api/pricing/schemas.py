"""The API schemas of a conversion and of its routing options."""

from typing import cast

from pydantic import Field, StrictInt

from pricecore.api.replies import Schema
from pricecore.api.schemas import DecimalText, InstantText, PriceRow
from pricecore.services.conversion.options import GivenOptions


class LegSchema(PriceRow):
    inverted: bool


class ConversionSchema(Schema):
    amount: DecimalText
    rate: DecimalText
    from_: str = Field(alias="from")
    to: str
    at: InstantText
    effective_at: InstantText
    path: str
    stale: bool
    legs: list[LegSchema] | None = None


class FailureSchema(Schema):
    """Why one item of a batch has no answer. The codes are those of problem documents."""

    status: int
    code: str
    detail: str


class RoutingOptions(Schema):
    prefer_granularity: str | None = None
    max_depth: StrictInt | None = None
    hubs: list[str] | str | None = None
    display_base: str | None = None
    max_age: str | None = None
    routing: str | None = None
    known_at: str | None = None

    def given(self) -> GivenOptions:
        return cast(GivenOptions, {name: getattr(self, name) for name in GivenOptions.__annotations__})
