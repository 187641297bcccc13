"""`/v1/convert`."""

from typing import Annotated

from aws_lambda_powertools.event_handler.api_gateway import Router
from aws_lambda_powertools.event_handler.openapi.params import Query

from pricecore.api.pricing import schemas
from pricecore.api.replies import Reply, documented, reply
from pricecore.api.request import core
from pricecore.domain.errors import AmbiguousToken, NoRoute, UnknownToken
from pricecore.services.convert import Question
from pricecore.services.options import GivenOptions

router = Router()


@router.get(
    "/v1/convert",
    summary="Convert an amount",
    responses=documented(schemas.Conversion, NoRoute, UnknownToken, AmbiguousToken),
)
def convert(
    amount: str,
    source: Annotated[str, Query(alias="from")],
    to: str,
    at: str | None = None,
    prefer_granularity: Annotated[str | None, Query(alias="preferGranularity")] = None,
    max_depth: Annotated[int | None, Query(alias="maxDepth")] = None,
    hubs: str | None = None,
    display_base: Annotated[str | None, Query(alias="displayBase")] = None,
    max_age: Annotated[str | None, Query(alias="maxAge")] = None,
    routing: str | None = None,
) -> Reply:
    options = GivenOptions(
        prefer_granularity=prefer_granularity,
        max_depth=max_depth,
        hubs=hubs,
        display_base=display_base,
        max_age=max_age,
        routing=routing,
    )
    return reply(Question(core(), amount, source, to, at, options).require_answer().to_json())
