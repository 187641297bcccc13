"""`GET /v1/series`."""

from aws_lambda_powertools.event_handler.api_gateway import Router
from pydantic import Field

from pricecore.api.pricing import schemas
from pricecore.api.pricing.bulk_replies import Format, documented_with_csv, json_or_csv, limits
from pricecore.api.pricing.parameters import DisplayBase, From, MaxAge, MaxDepth, PreferGranularity, given
from pricecore.api.replies import Reply, Schema
from pricecore.api.request import core
from pricecore.api.schemas import InstantText
from pricecore.services.series import series

router = Router()


class Series(Schema):
    """`points` has a conversion, or null where there is no route, for each of `times`."""

    from_: str = Field(alias="from")
    to: str
    times: list[InstantText]
    points: list[schemas.Conversion | None]


@router.get("/v1/series", summary="Convert an amount over time", responses=documented_with_csv(Series))
def get_series(
    source: From,
    to: str,
    start: str,
    end: str | None = None,
    step: str = "1d",
    amount: str = "1",
    legs: bool = False,
    output: Format = None,
    prefer: PreferGranularity = None,
    max_depth: MaxDepth = None,
    hubs: str | None = None,
    display_base: DisplayBase = None,
    max_age: MaxAge = None,
    routing: str | None = None,
) -> Reply:
    options = given(prefer, max_depth, hubs, display_base, max_age, routing)
    answer = series(core(), amount, source, to, start, end, step, options, limits=limits(legs=legs))
    return json_or_csv(output, lambda: answer.to_json(legs=legs), answer.to_table)
