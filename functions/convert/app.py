"""Conversions, series and valuations. Its role can only read."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from pricecore.api import pricing
from pricecore.api.app import Api

api = Api(pricing.ROUTERS)


def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return api.resolve(event, context)
