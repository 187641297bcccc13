"""The API schemas of a conversion and of its routing options."""

from typing import cast

from pydantic import Field, StrictInt

from pricecore.api.replies import Schema
from pricecore.api.schemas import DecimalText, InstantText, LinkSchema, PriceRow, SplitSchema
from pricecore.services.conversion.options import GivenOptions


class LegSplit(SplitSchema):
    token_id: str


class LegSchema(PriceRow):
    """One step of a route. Only a leg from a rate set has the members from `rateSet` on."""

    inverted: bool
    link: LinkSchema | None = Field(None, description="The link that this leg is")
    splits: list[LegSplit] | None = Field(None, description="The splits that `price` is scaled for")
    traded_price: DecimalText | None = Field(None, description="The price before that scaling")
    rate_set: str | None = None
    publisher: str | None = None
    rate_rule: str | None = None
    period: str | None = None
    first_day: str | None = None
    last_day: str | None = None
    table_number: str | None = None
    rate_count: int | None = None
    stale: bool | None = None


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
    rates: str | None = None
    rate_rule: str | None = None
    timezone: str | None = None

    def given(self) -> GivenOptions:
        return cast(GivenOptions, {name: getattr(self, name) for name in GivenOptions.__annotations__})
