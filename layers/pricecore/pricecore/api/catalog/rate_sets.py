"""The `/v1/rate-sets` route: list the rate sets."""

from aws_lambda_powertools.event_handler.api_gateway import Router

from pricecore.api.replies import Reply, Schema, documented, reply
from pricecore.api.request import core
from pricecore.services.rate_sets.listing import list_rate_sets

router = Router()


class RateSetSchema(Schema):
    """A set that `rates` may name. Its first and last day are null while the store has none of its rates."""

    name: str
    publisher: str
    built_in: bool
    currency: str | None
    timezone: str
    first_day: str | None
    last_day: str | None
    currencies: list[str]


class RateSetList(Schema):
    rate_sets: list[RateSetSchema]


@router.get("/v1/rate-sets", summary="List rate sets", responses=documented(RateSetList))
def get_rate_sets() -> Reply:
    return reply({"rateSets": [each.to_json() for each in list_rate_sets(core())]})
