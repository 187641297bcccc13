"""The routes of the `convert` function, which only reads: conversions, series and valuations. Start at `convert`."""

from pricecore.api.pricing import convert, series, valuations

ROUTERS = (convert.router, series.router, valuations.router)
