"""The median index's routes: `/v1/markets`, `/v1/index/prices`, and the same prices for Skip Connect's clients."""

from typing import Annotated, Any

from aws_lambda_powertools.event_handler.api_gateway import Router
from aws_lambda_powertools.event_handler.openapi.params import Body
from pydantic import Field

from pricecore.api.replies import Reply, Schema, documented, reply
from pricecore.api.request import core, event
from pricecore.api.schemas import DecimalText, InstantText
from pricecore.domain.errors import AmbiguousToken
from pricecore.domain.json_input import parse_json
from pricecore.services.indexes import median as median_index

router = Router()

ScaledText = Annotated[str, Field(pattern=r"^[0-9]+$", description="The price × 10^decimals, truncated.")]


class MarketTokens(Schema):
    base: str
    quote: str


class MarketMapReview(Schema):
    markets: dict[str, dict[str, Any]] = Field(
        description="In Connect's layout, so this body can be PUT again."
    )
    tokens: dict[str, MarketTokens]
    cycles: list[list[str]]
    skipped_providers: dict[str, int] = Field(description="How many configs each one has.")
    unsatisfiable: dict[str, str]
    warnings: list[str]


class MarketPath(Schema):
    provider: str
    ticker: str
    quote: DecimalText
    invert: bool
    normalize_by: str | None
    normalizer_price: DecimalText | None
    price: DecimalText


class DroppedPath(Schema):
    provider: str
    ticker: str
    reason: str


class MarketPrice(Schema):
    price: DecimalText
    scaled: ScaledText
    decimals: int
    spread: DecimalText = Field(description="The highest path less the lowest, as a fraction of the price.")
    paths: list[MarketPath]
    dropped: list[DroppedPath]


class IndexPrices(Schema):
    at: InstantText | None
    prices: dict[str, MarketPrice]
    missing: dict[str, str]


class ConnectPrices(Schema):
    prices: dict[str, ScaledText]
    timestamp: InstantText
    version: str


@router.get("/v1/markets", summary="The market map", responses=documented(MarketMapReview))
def get_markets() -> Reply:
    return reply(median_index.show_map(core()))


@router.put(
    "/v1/markets", summary="Replace the market map", responses=documented(MarketMapReview, AmbiguousToken)
)
def put_markets(
    market_map: Annotated[dict[str, Any], Body(description="A market map in Connect's JSON.")],
) -> Reply:
    # Read again, because a market given twice would otherwise lose one of its entries unnoticed.
    document = parse_json(event().decoded_body or "", "The body", refuse_repeats=True)
    return reply(median_index.set_map(core(), document))


@router.get("/v1/index/prices", summary="The median index, with its paths", responses=documented(IndexPrices))
def get_index_prices() -> Reply:
    return reply(median_index.current_prices(core()))


@router.get(
    "/connect/oracle/v2/prices",
    summary="The median index, as Connect serves it",
    responses=documented(ConnectPrices),
)
def get_connect_prices() -> Reply:
    return reply(median_index.connect_prices(core()))
