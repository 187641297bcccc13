"""`GET /v1/convert`."""

from aws_lambda_powertools.event_handler.api_gateway import Router

from pricecore.api.pricing import parameters as query
from pricecore.api.pricing import schemas
from pricecore.api.replies import Reply, documented, reply
from pricecore.api.request import core
from pricecore.domain.errors import AmbiguousToken, NoRoute, UnknownToken
from pricecore.services.convert import Question

router = Router()


@router.get(
    "/v1/convert",
    summary="Convert an amount",
    responses=documented(schemas.Conversion, NoRoute, UnknownToken, AmbiguousToken),
)
def convert(
    amount: query.Amount,
    source: query.From,
    to: query.To,
    at: query.Time = None,
    prefer: query.PreferGranularity = None,
    max_depth: query.MaxDepth = None,
    hubs: query.Hubs = None,
    display_base: query.DisplayBase = None,
    max_age: query.MaxAge = None,
    routing: query.Routing = None,
) -> Reply:
    options = query.given(prefer, max_depth, hubs, display_base, max_age, routing)
    return reply(Question(core(), amount, source, to, at, options).require_answer().to_json())
