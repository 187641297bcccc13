"""The API schemas and field types that several routes share."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field, PlainValidator, WithJsonSchema

from pricecore.api.replies import Schema
from pricecore.domain.prices import Granularity
from pricecore.domain.ratios.links import LinkKind

DecimalText = Annotated[str, Field(pattern=r"^-?[0-9]+(\.[0-9]+)?$", examples=["1234.56"])]
InstantText = Annotated[str, Field(json_schema_extra={"format": "date-time"})]

# A number in a request body, as a string or a JSON number. `parse_decimal` validates it later.
GivenNumber = Annotated[
    str | int | Decimal,
    PlainValidator(lambda value: value),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "number"}], "examples": ["1234.56"]}),
]


class PriceRow(Schema):
    token_id: str
    base_token_id: str
    price: DecimalText
    timestamp: InstantText
    granularity: Granularity
    source: str


class LinkSchema(Schema):
    token_id: str
    base_token_id: str
    kind: LinkKind
    ratio: str = Field(description="X:Y, where X of the token are Y of the base")
    from_: InstantText = Field(alias="from")
    until: InstantText | None
    built_in: bool


class SplitSchema(Schema):
    on: str = Field(description="The first day on the new basis")
    ratio: str = Field(description="New units to old")
    source: str


ChangeId = Annotated[
    str | None, Field(description="The change that was made, or null if nothing was altered")
]


class SelectionRequest(Schema):
    """A token's prices, narrowed by any of the optional members."""

    token: str = Field(examples=["crypto:BTC"])
    base: str | None = None
    type_id: str | None = Field(None, alias="type")
    at: str | None = Field(None, description="An instant, or a whole day")
    start: str | None = None
    end: str | None = None
    source: str | None = None
