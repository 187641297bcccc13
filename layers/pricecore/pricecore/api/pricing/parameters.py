"""The query parameters that `/v1/convert` and `/v1/series` share."""

from typing import Annotated

from aws_lambda_powertools.event_handler.openapi.params import Query

from pricecore.services.conversion.options import GivenOptions

_TOKEN = "A token's id, or its bare symbol in any letter case"
_TIME = "A date (its last millisecond, or now if it is today) or an instant. Default: now"

Amount = Annotated[str, Query(description="A decimal number", examples=["0.5"])]
From = Annotated[str, Query(alias="from", description=_TOKEN, examples=["BTC"])]
To = Annotated[str, Query(description=_TOKEN, examples=["fiat:EUR"])]
Start = Annotated[str, Query(description="A date or an instant", examples=["2024-06-01"])]
Time = Annotated[str | None, Query(description=_TIME, examples=["2024-06-03"])]
PreferGranularity = Annotated[
    str | None, Query(alias="preferGranularity", description="daily, intraday or tx-exact")
]
MaxDepth = Annotated[int | None, Query(alias="maxDepth", description="The most legs, 1 to 5")]
Hubs = Annotated[str | None, Query(description="Tokens to route through, in order. Default: USD,USDT,EUR")]
DisplayBase = Annotated[str | None, Query(alias="displayBase", description="One more hub")]
MaxAge = Annotated[str | None, Query(alias="maxAge", description="Older prices are stale: 90m, 36h, 10d")]
Routing = Annotated[str | None, Query(description="auto (the default) or strict")]
KnownAt = Annotated[
    str | None, Query(alias="knownAt", description="Answer from the prices as they stood then")
]
Rates = Annotated[str | None, Query(description="The rate set that gives every rate between currencies")]
RateRule = Annotated[
    str | None,
    Query(alias="rateRule", description="day (the default), day-before, month-average or year-average"),
]
Timezone = Annotated[str | None, Query(description="Whose day it is, as in Europe/Warsaw. Default: UTC")]


def given(
    prefer: str | None,
    depth: int | None,
    hubs: str | None,
    base: str | None,
    age: str | None,
    routing: str | None,
    known_at: str | None,
    rates: str | None,
    rate_rule: str | None,
    timezone: str | None,
) -> GivenOptions:
    return GivenOptions(
        prefer_granularity=prefer,
        max_depth=depth,
        hubs=hubs,
        display_base=base,
        max_age=age,
        routing=routing,
        known_at=known_at,
        rates=rates,
        rate_rule=rate_rule,
        timezone=timezone,
    )
