"""`/v1/prices`."""

from typing import Annotated

from aws_lambda_powertools.event_handler.api_gateway import Router
from aws_lambda_powertools.event_handler.openapi.params import Query

from pricecore.api.replies import Reply, Schema, documented, reply
from pricecore.api.request import core
from pricecore.api.schemas import PriceRow
from pricecore.domain.errors import AmbiguousToken, UnknownToken
from pricecore.domain.prices import Price
from pricecore.services.price_listing import list_prices

router = Router()


class PricePage(Schema):
    prices: list[PriceRow]
    next_cursor: str | None


@router.get(
    "/v1/prices", summary="List stored prices", responses=documented(PricePage, UnknownToken, AmbiguousToken)
)
def get_prices(
    token: str | None = None,
    base: str | None = None,
    type_id: Annotated[str | None, Query(alias="type")] = None,
    start: str | None = None,
    end: str | None = None,
    granularity: str | None = None,
    limit: int | None = None,
    cursor: str | None = None,
) -> Reply:
    page = list_prices(
        core(),
        token,
        base,
        type_id=type_id,
        start=start,
        end=end,
        granularity=granularity,
        limit=limit,
        cursor=cursor,
    )
    return reply(page.to_json("prices", Price.to_json))
