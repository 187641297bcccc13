"""The `/openapi.json` route, which describes the routes of both API functions."""

from functools import cache

from aws_lambda_powertools.event_handler.api_gateway import Router

from pricecore.api import catalog, pricing
from pricecore.api.app import build_resolver
from pricecore.api.replies import JSON, Reply, text_reply

router = Router()


@router.get("/openapi.json", summary="This description")
def openapi() -> Reply:
    return text_reply(_description(), JSON)


@cache
def _description() -> str:
    resolver = build_resolver([*pricing.ROUTERS, *catalog.routers()])
    return resolver.get_openapi_json_schema(title="pricecore", version="1")
