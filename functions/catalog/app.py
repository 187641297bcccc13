"""The Lambda that serves the HTTP routes for tokens, prices, jobs, markets, trades and status."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from pricecore.api import catalog
from pricecore.api.app import Api

api = Api(catalog.routers())


def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return api.resolve(event, context)
