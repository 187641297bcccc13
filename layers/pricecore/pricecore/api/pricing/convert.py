"""`GET /v1/convert`."""

from aws_lambda_powertools.event_handler.api_gateway import Router

from pricecore.api.pricing import schemas
from pricecore.api.pricing.parameters import DisplayBase, From, MaxAge, MaxDepth, PreferGranularity, given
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
    amount: str,
    source: From,
    to: str,
    at: str | None = None,
    prefer: PreferGranularity = None,
    max_depth: MaxDepth = None,
    hubs: str | None = None,
    display_base: DisplayBase = None,
    max_age: MaxAge = None,
    routing: str | None = None,
) -> Reply:
    options = given(prefer, max_depth, hubs, display_base, max_age, routing)
    return reply(Question(core(), amount, source, to, at, options).require_answer().to_json())
