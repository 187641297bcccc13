"""The routes of the `convert` function, which only reads."""

from pricecore.api.pricing import batches, convert, series, valuations

ROUTERS = (convert.router, batches.router, series.router, valuations.router)
