"""The `/v1/tokens/{id}/price-edits` routes: set a manual price, and list those that were set."""

from aws_lambda_powertools.event_handler.api_gateway import Router
from pydantic import Field

from pricecore.api.catalog.token_paths import TokenName, token_at, token_route
from pricecore.api.replies import Reply, Schema, documented, reply
from pricecore.api.request import caller, core
from pricecore.api.schemas import DecimalText, GivenNumber, InstantText, PriceRow
from pricecore.domain.errors import AmbiguousToken, Forbidden, UnknownToken
from pricecore.domain.history.price_edits import PriceEdit
from pricecore.domain.prices import Granularity
from pricecore.services.prices.manual import list_edits, set_price

router = Router()


class PriceEditSchema(Schema):
    token_id: str
    sequence: int
    new_price: DecimalText
    base_token_id: str
    timestamp: InstantText
    granularity: Granularity
    previous_price: DecimalText | None
    previous_base_token_id: str | None
    replaced: list[PriceRow]
    edited_by_user_id: str
    edited_at: InstantText
    reason: str | None
    source: str | None = Field(None, description="The row's label, if it was imported and not set by hand")
    change_id: str | None = None
    removed: PriceRow | None = Field(None, description="The row that an undo or a withdrawal took out")
    remaining: PriceRow | None = Field(None, description="The earlier row that then answers in its place")


class PriceEditPage(Schema):
    edits: list[PriceEditSchema]
    next_cursor: str | None


class NewPriceEdit(Schema):
    price: GivenNumber
    base_token_id: str = Field(examples=["fiat:USD"])
    at: str | None = Field(None, description="A date or an instant, to backdate the price. Default: now")
    reason: str | None = None


@token_route(
    router,
    "GET",
    "/price-edits",
    summary="A token's manual prices, in the order they were made",
    responses=documented(PriceEditPage, UnknownToken, AmbiguousToken),
)
def get_price_edits(id: TokenName, limit: int | None = None, cursor: str | None = None) -> Reply:
    page = list_edits(core(), token_at(id).id, limit, cursor)
    return reply(page.to_json("edits", PriceEdit.to_json))


@token_route(
    router,
    "POST",
    "/price-edits",
    summary="Price a private-company or other token by hand",
    responses=documented(PriceEditSchema, UnknownToken, AmbiguousToken, Forbidden, status=201),
)
def post_price_edit(id: TokenName, body: NewPriceEdit) -> Reply:
    token = token_at(id).id
    edit = set_price(
        core(), token, body.price, body.base_token_id, editor=caller(), at=body.at, reason=body.reason
    )
    return reply(edit.to_json(), 201)
