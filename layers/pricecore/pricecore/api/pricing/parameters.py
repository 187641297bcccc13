"""The routing options as query parameters."""

from typing import Annotated

from aws_lambda_powertools.event_handler.openapi.params import Query

from pricecore.services.options import GivenOptions

From = Annotated[str, Query(alias="from")]
PreferGranularity = Annotated[str | None, Query(alias="preferGranularity")]
MaxDepth = Annotated[int | None, Query(alias="maxDepth")]
DisplayBase = Annotated[str | None, Query(alias="displayBase")]
MaxAge = Annotated[str | None, Query(alias="maxAge")]


def given(
    prefer: str | None,
    depth: int | None,
    hubs: str | None,
    base: str | None,
    age: str | None,
    routing: str | None,
) -> GivenOptions:
    return GivenOptions(
        prefer_granularity=prefer, max_depth=depth, hubs=hubs, display_base=base, max_age=age, routing=routing
    )
