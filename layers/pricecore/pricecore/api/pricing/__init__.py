"""The routes of the `convert` function, which only reads."""

from pricecore.api.pricing import convert

ROUTERS = (convert.router,)
