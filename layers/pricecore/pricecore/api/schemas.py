"""The API schemas and field types that several routes share."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field, PlainValidator, WithJsonSchema

from pricecore.api.replies import Schema
from pricecore.domain.prices import Granularity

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


ChangeId = Annotated[
    str | None, Field(description="The change that was made, or null if nothing was altered")
]
